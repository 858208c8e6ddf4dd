"""A car's stay at a charger: plugging in, changing one's mind, and leaving."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, Select, func, select, update

from app.clock import Clock, stamp
from app.errors import BadInput, Conflict, NotFound
from app.limits import HORIZON
from app.services import readings
from app.services.chargers import get_chargers, need_connector
from app.services.market import Market, lock_market
from app.services.mechanism import mechanism_of
from app.services.members import get_member, get_members, need_storage
from app.services.promises import at_risk
from app.services.quick_start import start_at_once
from app.services.setpoints import out_of_reach
from app.store.arrays import among, insert_rows
from app.store.tables import contacts, sessions
from app.units import to_kilo


@dataclass(frozen=True)
class PlugIn:
    member_id: int
    charger_id: int
    energy_wh: int
    """Into the car's battery."""
    departure: datetime
    connector: int | None = None
    """None takes the first that is free."""
    max_w: int | None = None
    efficiency: float = 1
    swap_w: int = 0
    charge_now: bool = False


def plug_in(db: Connection, market: Market, wish: PlugIn, clock: Clock) -> Row[Any]:
    """Open a session, start it from unused room, and promise it what the limit allows."""
    return plug_in_all(db, market, [wish], clock)[0]


def plug_in_all(db: Connection, market: Market, wishes: Sequence[PlugIn], clock: Clock) -> Sequence[Row[Any]]:
    """As if they had come one after another."""
    market = lock_market(db, market)
    market.need_running()
    now = market.now(clock)
    drivers = get_members(db, market, {wish.member_id for wish in wishes}, active=True)
    bays = get_chargers(db, market, {wish.charger_id for wish in wishes}, active=True)
    in_use = select(sessions).where(among(sessions.c.charger_id, bays), sessions.c.ended_at.is_(None))
    taken: dict[tuple[int, int], Row[Any] | None] = {
        (row.charger_id, row.connector): row for row in db.execute(in_use)
    }
    rows, left = [], []
    for wish in wishes:
        charger = bays[wish.charger_id]
        row = _new_session(wish, drivers[wish.member_id], charger, now)
        connector = _free_connector(charger, wish.connector, taken, now)
        if overdue := taken.get((charger.id, connector)):
            left.append(overdue)
        taken[charger.id, connector] = None
        rows.append(row | {"market_id": market.id, "connector": connector})
    for session in sorted(
        left, key=lambda row: (row.charger_id, row.connector)
    ):  # The order in which meters lock.
        _end(db, market, session, now)
    opened = insert_rows(db, sessions, rows)
    if now < market.next_slot:
        lost = select(contacts.c.charger_id, contacts.c.connector).where(out_of_reach(market))
        untold = set(map(tuple, db.execute(lost.where(among(contacts.c.charger_id, bays)))))
        for session in opened:
            if (session.charger_id, session.connector) not in untold:
                start_at_once(db, market, session, now)
    claims = dict.fromkeys((session.id for session in opened), 0)
    mechanism_of(market).review_promises(db, market, now, None, claims)
    return db.execute(sessions_of(market).where(among(sessions.c.id, claims)).order_by(sessions.c.id)).all()


def sessions_of(market: Market) -> Select[*tuple[Any, ...]]:
    return select(sessions, func.coalesce(at_risk(market), False).label("at_risk")).where(
        sessions.c.market_id == market.id
    )


def get_session(db: Connection, market: Market, session_id: int) -> Row[Any]:
    session = db.execute(sessions_of(market).where(sessions.c.id == session_id)).first()
    if session is None:
        raise NotFound(f"market {market.id} has no session {session_id}", field="session_id")
    return session


def need_open(session: Row[Any]) -> None:
    if session.ended_at is not None:
        raise Conflict(f"session {session.id} ended at {stamp(session.ended_at)}", field="session_id")


def change_session(
    db: Connection, market: Market, session_id: int, changes: Mapping[str, Any], clock: Clock
) -> Row[Any]:
    """The promise follows the new wish as far as that leaves every other promise whole."""
    market = lock_market(db, market)
    now = market.now(clock)
    session = get_session(db, market, session_id)
    need_open(session)
    if "departure" in changes:
        _check_departure(changes["departure"], now)
    if changes.get("swap_w"):
        need_storage(get_member(db, market, session.member_id), "swap_kw")
    need_wh = _at_the_plug(changes.get("energy_wh", session.energy_wh), session.efficiency)
    db.execute(
        update(sessions).filter_by(id=session_id).values(**changes, need_wh=need_wh, promised_wh=need_wh)
    )
    sooner = changes.get("departure", session.departure) < session.departure
    secure_wh = 0 if sooner else max(0, min(session.promised_wh, need_wh) - session.delivered_wh)
    mechanism = mechanism_of(market)
    mechanism.review_promises(db, market, now, None, {session_id: secure_wh})
    if need_wh < session.need_wh or changes.get("departure", session.departure) > session.departure:
        mechanism.review_promises(db, market, now, None)
    return get_session(db, market, session_id)


def end_session(
    db: Connection, market: Market, session_id: int, clock: Clock, *, left_at: datetime | None = None
) -> Row[Any]:
    """The car leaves, and its room goes to those who are short. Ending a session twice changes nothing.

    `left_at` is for a charger that reports the end late.
    """
    market = lock_market(db, market)
    session = get_session(db, market, session_id)
    if session.ended_at is None:
        _end(db, market, session, left_at or market.now(clock))
        mechanism_of(market).review_promises(db, market, market.now(clock), None)
    return get_session(db, market, session_id)


def _end(db: Connection, market: Market, session: Row[Any], now: datetime) -> None:
    db.execute(update(sessions).filter_by(id=session.id).values(ended_at=now))
    if now < market.next_slot:
        # Energy that was dispatched for after this moment has been billed, and is now owed back.
        readings.ask_for_correction(
            db, market, readings.Meter("charger", session.charger_id, session.connector), now
        )


def _new_session(wish: PlugIn, member: Row[Any], charger: Row[Any], now: datetime) -> dict[str, Any]:
    _check_departure(wish.departure, now)
    if wish.swap_w:
        need_storage(member, "swap_kw")
    max_w = min(wish.max_w or charger.max_w, charger.max_w)
    if max_w < charger.min_w:
        raise BadInput(f"is below the charger's minimum of {to_kilo(charger.min_w)} kW", field="max_kw")
    need_wh = _at_the_plug(wish.energy_wh, wish.efficiency)
    # It claims all that it needs. The review of promises then makes that what it can have.
    return vars(wish) | {
        "arrival": now,
        "need_wh": need_wh,
        "promised_wh": need_wh,
        "max_w": max_w,
        "min_w": charger.min_w,
    }


def _free_connector(
    charger: Row[Any], asked: int | None, taken: Mapping[tuple[int, int], Row[Any] | None], now: datetime
) -> int:
    """A connector without a session, or else one whose driver is past the departure and may have left."""
    need_connector(charger, asked or 1)
    choices = [asked] if asked else range(1, charger.connectors + 1)
    free = [connector for connector in choices if (charger.id, connector) not in taken]
    overdue = [each for each in choices if (car := taken.get((charger.id, each))) and car.departure <= now]
    if not free + overdue:
        raise Conflict(f"charger {charger.id} is in use", field="charger_id")
    return (free + overdue)[0]


def _check_departure(departure: datetime, now: datetime) -> None:
    if departure <= now:
        raise BadInput(f"must be after the market's time, {stamp(now)}", field="departure")
    if departure > now + HORIZON:
        raise BadInput(f"must be within {HORIZON.days} days", field="departure")


def _at_the_plug(energy_wh: int, efficiency: float) -> int:
    return math.ceil(energy_wh / efficiency - 1e-6)
