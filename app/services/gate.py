"""The gate: an order that is accepted is in its slot's clearing, and a later one is refused.

An order holds the gate's lock, shared, until it commits. Closing takes the lock alone, so it waits for the orders
in flight, and every later order sees the gate closed.
"""

from datetime import datetime

from sqlalchemy import Connection, func, select, text, update

from app.clock import Clock, stamp
from app.errors import BadInput, Conflict, GateClosed
from app.limits import HORIZON
from app.services.market import Market
from app.store import locks
from app.store.tables import gates

_IS_OPEN = text("SELECT gate_is_open(:key, :market, :start)")


def hold_gate(db: Connection, market: Market, start: datetime, clock: Clock) -> None:
    """Keep a slot's gate open until this transaction ends, or refuse."""
    market.need_running()
    market.need_slot_start(start)
    if start > market.now(clock) + HORIZON:
        raise BadInput(f"must be within {HORIZON.days} days", field="start")
    slot = {"key": market.key, "market": market.id, "start": start}
    if _due(market, start, clock) or not db.scalar(_IS_OPEN, slot):
        raise GateClosed(f"the gate of slot {stamp(start)} has closed", field="start")


def close_gate(db: Connection, market: Market, start: datetime) -> None:
    """Close this slot and all before it."""
    locks.take(db, locks.Lock.GATE, market.key)
    later = func.greatest(gates.c.open_from, start + market.slot)
    db.execute(update(gates).filter_by(market_id=market.id).values(open_from=later))


def close_on_request(db: Connection, market: Market, start: datetime) -> None:
    market.need_running()
    market.need_slot_start(start)
    if not market.on_test_clock:
        raise Conflict(f"market {market.id} runs on the wall clock and clears by itself")
    first_open = first_open_slot(db, market)
    if not market.first_slot <= start <= first_open:
        raise Conflict(f"slots clear in order, and the next is {stamp(first_open)}", field="start")
    close_gate(db, market, start)


def first_open_slot(db: Connection, market: Market, clock: Clock | None = None) -> datetime:
    """The first slot whose gate is not closed; with a clock, the first that still takes orders."""
    start: datetime = db.execute(select(gates.c.open_from).filter_by(market_id=market.id)).scalar_one()
    if clock is None or market.on_test_clock:
        return start
    gate_passed = clock() + (start - market.gate_of(start))
    return max(start, market.slot_at(gate_passed) + market.slot)


def _due(market: Market, start: datetime, clock: Clock) -> bool:
    return not market.on_test_clock and clock() >= market.gate_of(start)
