"""What a charger should do now, and which chargers can no longer be told."""

from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, func, select, text

from app.errors import NotFound
from app.services.market import Market
from app.store.tables import contacts

SILENT_AFTER_SLOTS = 2
ASK_AGAIN = timedelta(seconds=10)
"""How long an answer holds while the running slot has not been cleared."""


class Setpoint(NamedTuple):
    power_w: int
    valid_until: datetime
    fallback_w: int
    session_id: int | None


_LATEST = text("""
    SELECT s.id AS session_id, s.delivered_wh < s.need_wh AS wants, d.start, d.power_w, d.until_s, d.fallback_w,
           EXISTS (SELECT FROM slots WHERE market_id = :market AND start = :start AND status = 'cleared') AS cleared
    FROM chargers c
    LEFT JOIN sessions s ON s.charger_id = c.id AND s.connector = :connector AND s.ended_at IS NULL
    LEFT JOIN LATERAL (
        SELECT * FROM dispatch WHERE session_id = s.id AND start <= :start AND origin <> 'meter'
        ORDER BY start DESC LIMIT 1
    ) d ON true
    WHERE c.id = :charger AND c.market_id = :market AND c.connectors >= :connector
""")
# Writes once a slot at most, unless the fallback changes.
_HEARD = text("""
    INSERT INTO contacts AS c (charger_id, connector, market_id, seen_at, possible_w)
    SELECT :charger, :connector, :market, :now, :possible_w
    WHERE NOT EXISTS (
        SELECT FROM contacts WHERE charger_id = :charger AND connector = :connector
        AND seen_at >= :start AND possible_w = :possible_w AND fault IS NULL
    )
    ON CONFLICT (charger_id, connector) DO UPDATE SET seen_at = :now, possible_w = :possible_w, fault = NULL
""")


def current_setpoint(
    db: Connection, market: Market, charger_id: int, connector: int, now: datetime
) -> Setpoint:
    if market.on_test_clock:
        now = market.next_slot - market.slot
    start = market.slot_at(now)
    place = {"market": market.id, "charger": charger_id, "connector": connector, "start": start}
    row = db.execute(_LATEST, place).first()
    if row is None:
        raise NotFound(f"market {market.id} has no charger {charger_id} with a connector {connector}")
    return _setpoint(row, start, start + market.slot, now, stalled=not (row.cleared or market.on_test_clock))


def note_contact(
    db: Connection, market: Market, charger_id: int, connector: int, now: datetime, possible_w: int
) -> None:
    """The connector follows its setpoints, and will draw at most `possible_w` if it hears no more."""
    place = {"market": market.id, "charger": charger_id, "connector": connector, "start": market.slot_at(now)}
    db.execute(_HEARD, {**place, "now": now, "possible_w": possible_w})


def out_of_reach(market: Market) -> ColumnElement[bool]:
    """The condition on `contacts` for connectors that are silent or do not follow their setpoints."""
    lost: ColumnElement[bool] = contacts.c.fault.is_not(None)
    if not market.on_test_clock:
        lost |= contacts.c.seen_at < market.next_slot - SILENT_AFTER_SLOTS * market.slot
    return (contacts.c.market_id == market.id) & lost


def reserved_w(db: Connection, market: Market) -> int:
    """What the connectors that are out of reach may be drawing."""
    return int(db.scalar(select(func.sum(contacts.c.possible_w)).where(out_of_reach(market))) or 0)


def _setpoint(row: Any, start: datetime, end: datetime, now: datetime, *, stalled: bool) -> Setpoint:
    if row.start == start:
        until = start + timedelta(seconds=row.until_s)
        if now < until:
            return Setpoint(row.power_w, until, row.fallback_w, row.session_id)
        return Setpoint(0, end, row.fallback_w, row.session_id)
    if stalled:
        fallback_w = row.fallback_w if row.start and row.wants else 0
        return Setpoint(fallback_w, min(end, now + ASK_AGAIN), fallback_w, row.session_id)
    return Setpoint(0, end, 0, row.session_id)
