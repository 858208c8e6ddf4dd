"""Clears a market's next slot, once."""

import math
from dataclasses import asdict
from datetime import datetime

import structlog
from sqlalchemy import Connection, Engine, case, insert, update

from app.clock import Clock, stamp
from app.services import gate
from app.services.corrections import correct_from_meters
from app.services.market import Market, load_market, lock_market
from app.services.mechanism import Turn, mechanism_of
from app.services.series import conditions
from app.services.settlement import settle
from app.store import locks
from app.store.tables import gates, markets, slot_inputs, slots
from app.units import known_price

ON_TIME_S = 5
"""A slot that is cleared at most this late counts as whole."""
WORTH_CLEARING_S = 10
"""A slot with less than this left is missed."""
MISSED_PER_BATCH = 5000

log = structlog.get_logger()


def clear_next_slot(engine: Engine, market_id: str, clock: Clock, solver_seconds: float) -> bool:
    """Clear or miss the next slot if it is due. Says whether it did.

    Results, state and money commit together, so a worker that dies here leaves the slot as it found it.
    """
    with engine.begin() as db:
        if not locks.try_take(db, locks.Lock.CLEAR_JOB, load_market(db, market_id).key):
            return False
        market = load_market(db, market_id)
        if not _is_due(db, market, clock):
            return False
        attempt = _begin_attempt(engine, market)
        if attempt == 1:
            _correct_first(engine, market, clock)
        market = lock_market(db, market)
        late_s = (market.now(clock) - market.next_slot).total_seconds()
        if late_s > market.slot_seconds - WORTH_CLEARING_S:
            _miss(db, market, int(late_s + WORTH_CLEARING_S) // market.slot_seconds, clock())
        else:
            turn = Turn(
                market.next_slot, math.ceil(late_s) if late_s > ON_TIME_S else 0, attempt, solver_seconds
            )
            _clear(db, market, turn, clock)
    return True


def _is_due(db: Connection, market: Market, clock: Clock) -> bool:
    return market.retired_at is None and market.next_slot < gate.first_open_slot(db, market, clock)


def _begin_attempt(engine: Engine, market: Market) -> int:
    """Close the gate and count the attempt. This commits by itself, so that the count outlives a crash."""
    with engine.begin() as db:
        gate.close_gate(db, market, market.next_slot)
        attempts = case((gates.c.attempted_slot == market.next_slot, gates.c.attempts + 1), else_=1)
        counted = (
            update(gates)
            .filter_by(market_id=market.id)
            .values(attempted_slot=market.next_slot, attempts=attempts)
        )
        return int(db.execute(counted.returning(gates.c.attempts)).scalar_one())


def _correct_first(engine: Engine, market: Market, clock: Clock) -> None:
    """Plan on what the meters have shown. Trouble with a meter must not hold up the slot."""
    try:
        with engine.begin() as db:
            correct_from_meters(db, market, clock)
    except Exception:
        log.exception("meter corrections failed", market=market.id)


def _clear(db: Connection, market: Market, turn: Turn, clock: Clock) -> None:
    began = clock()
    mechanism = mechanism_of(market)
    record = asdict(mechanism.clear(db, market, turn))
    this_slot = {"market_id": market.id, "start": turn.start}
    db.execute(insert(slot_inputs), {**this_slot, "packed": record.pop("packed_inputs")})
    record |= {"status": "cleared", "cleared_at": began, "rules_version": mechanism.rules_version}
    db.execute(insert(slots), this_slot | record)
    db.execute(update(markets).filter_by(id=market.id).values(next_slot=turn.start + market.slot))
    settle(db, market, turn.start, None, market.now(clock))
    ended = clock()
    seconds = (ended - began).total_seconds()
    db.execute(update(slots).filter_by(**this_slot).values(cleared_at=ended, clearing_seconds=seconds))
    report = log.warning if record["fallback"] else log.info
    report(
        "slot cleared", market=market.id, slot=stamp(turn.start), seconds=seconds, fallback=record["fallback"]
    )


def _miss(db: Connection, market: Market, count: int, now: datetime) -> None:
    """The past is not dispatched. Its prices are kept, since meters may show that cars drew their fallback."""
    count = min(count, MISSED_PER_BATCH)
    past = conditions(db, market, market.edges(market.next_slot, count))
    rows = [
        {
            "market_id": market.id,
            "start": market.next_slot + index * market.slot,
            "status": "missed",
            "cleared_at": now,
            "grid_price": known_price(past.grid_price[index]),
            "feed_in_price": known_price(past.feed_in_price[index]),
            "limit_w": int(past.limit_w[index]),
        }
        for index in range(count)
    ]
    db.execute(insert(slots), rows)
    db.execute(
        update(markets).filter_by(id=market.id).values(next_slot=market.next_slot + count * market.slot)
    )
    mechanism_of(market).review_promises(db, load_market(db, market.id), now, "service_down")
    log.warning("slots missed", market=market.id, first=stamp(market.next_slot), count=count)
