"""What needs attention: figures for monitoring, and alerts for the operator."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple

import numpy as np
from sqlalchemy import Connection, Row, func, select, text

from app.clock import stamp
from app.services.market import Market
from app.services.mechanism import mechanism_of
from app.services.promises import CutCause, at_risk
from app.services.series import conditions
from app.services.setpoints import out_of_reach
from app.store.tables import chargers, contacts, meters, promise_cuts, readings, sessions, slots
from app.units import to_kilo

RECENT = timedelta(hours=24)
PRICES_NEEDED = timedelta(hours=6)
ALERTS_PER_KIND = 20
BEHIND_AFTER = timedelta(seconds=60)

GAUGES = {
    "clearing_seconds": "How long the last slot took to clear.",
    "clearing_lag_seconds": "How long the next slot has been due without being cleared.",
    "fallback_slots": "Slots of the last 24 hours that a fallback rule served.",
    "missed_slots": "Slots of the last 24 hours that were missed.",
    "unbilled_slots": "Slots that wait for their price.",
    "promises_at_risk": "Cars that draw too little to reach their promise.",
    "promises_cut": "Sessions whose promise was cut in the last 24 hours.",
}
_GAUGES = text("""
    SELECT m.id,
        (SELECT clearing_seconds FROM slots WHERE market_id = m.id ORDER BY start DESC LIMIT 1) AS clearing_seconds,
        CASE WHEN NOT m.on_test_clock THEN greatest(0,
            date_part('epoch', :now - m.next_slot) + CAST(m.settings ->> 'gate_seconds' AS int)) END
            AS clearing_lag_seconds,
        troubled.*,
        (SELECT count(*) FROM slots WHERE market_id = m.id AND unbilled) AS unbilled_slots,
        (SELECT count(DISTINCT session_id) FROM promise_cuts WHERE market_id = m.id AND start >= m.next_slot - :recent)
            AS promises_cut,
        (SELECT count(*) FROM sessions WHERE market_id = m.id AND ended_at IS NULL
            AND slow_w * greatest(0, date_part('epoch', departure - m.next_slot)) / 3600 < promised_wh - delivered_wh)
            AS promises_at_risk
    FROM markets m CROSS JOIN LATERAL (
        SELECT count(fallback) AS fallback_slots, count(*) FILTER (WHERE status = 'missed') AS missed_slots
        FROM slots WHERE market_id = m.id AND start >= m.next_slot - :recent
            AND (fallback IS NOT NULL OR status = 'missed')
    ) troubled
    WHERE m.retired_at IS NULL
""")

AlertKind = Literal[
    "clearing_behind",
    "promise_at_risk",
    "promise_cut",
    "charger_out_of_reach",
    "prices_missing",
    "slots_unbilled",
    "slots_missed",
    "fallback",
    "reading_flagged",
]
_CUT_CAUSES: dict[CutCause, str] = {
    "limit_lowered": "the limit was lowered",
    "car_not_drawing": "the car drew less than planned",
    "charger_silent": "its charger is out of reach",
    "service_down": "the service was down",
}


class Alert(NamedTuple):
    kind: AlertKind
    detail: str
    at: datetime | None = None
    session_id: int | None = None
    charger_id: int | None = None
    member_id: int | None = None


def market_health(db: Connection, now: datetime) -> list[Row[Any]]:
    return list(db.execute(_GAUGES, {"now": now, "recent": RECENT}))


def alerts(db: Connection, market: Market, now: datetime) -> Iterator[Alert]:
    """The most pressing kinds first."""
    if market.retired_at is None and now - market.next_slot > BEHIND_AFTER:
        yield Alert(
            "clearing_behind", f"No slot has been cleared since {stamp(market.next_slot)}.", market.next_slot
        )
    yield from _promise_alerts(db, market)
    lost = select(contacts, chargers.c.name).join(chargers).where(out_of_reach(market))
    for row in db.execute(lost.order_by(contacts.c.seen_at.desc()).limit(ALERTS_PER_KIND)):
        reserved = f"; {to_kilo(row.possible_w):g} kW stays reserved for it" if row.possible_w else ""
        detail = f"{row.name} {row.fault or 'is silent'}{reserved}."
        yield Alert("charger_out_of_reach", detail, row.seen_at, charger_id=row.charger_id)
    yield from _slot_alerts(db, market)
    flagged = select(meters, readings).join(readings).where(meters.c.market_id == market.id)
    flagged = flagged.where(readings.c.flag.is_not(None), readings.c.at >= now - RECENT)
    for row in db.execute(flagged.order_by(readings.c.at.desc()).limit(ALERTS_PER_KIND)):
        fault = "is lower than the one before" if row.flag == "lower" else "rose faster than is possible"
        detail = f"A reading of {to_kilo(row.register_wh)} kWh {fault}, and is not billed."
        charger_id, member_id = (row.owner_id, None) if row.register == "charger" else (None, row.owner_id)
        yield Alert("reading_flagged", detail, row.at, charger_id=charger_id, member_id=member_id)


def _promise_alerts(db: Connection, market: Market) -> Iterator[Alert]:
    slow = select(sessions).where(sessions.c.market_id == market.id, at_risk(market))
    for row in db.execute(slow.order_by(sessions.c.departure).limit(ALERTS_PER_KIND)):
        detail = f"The car draws only {to_kilo(row.slow_w):g} kW, too little to reach its promise."
        yield Alert("promise_at_risk", detail, row.departure, row.id, row.charger_id, row.member_id)
    cut = promise_cuts.c
    cuts = select(sessions, cut.cause, func.sum(cut.cut_wh).label("cut_wh"), func.max(cut.start).label("at"))
    cuts = cuts.join(promise_cuts).where(cut.market_id == market.id, cut.start >= market.next_slot - RECENT)
    for row in db.execute(
        cuts.group_by(sessions.c.id, cut.cause).order_by(text("at DESC")).limit(ALERTS_PER_KIND)
    ):
        detail = f"A promise was cut by {to_kilo(float(row.cut_wh)):g} kWh: {_CUT_CAUSES[row.cause]}."
        yield Alert("promise_cut", detail, row.at, row.id, row.charger_id, row.member_id)


def _slot_alerts(db: Connection, market: Market) -> Iterator[Alert]:
    if market.retired_at is None and mechanism_of(market).needs_prices:
        ahead = conditions(db, market, market.edges(market.next_slot, PRICES_NEEDED // market.slot))
        if len(unknown := np.flatnonzero(np.isnan(ahead.grid_price))):
            first = market.next_slot + int(unknown[0]) * market.slot
            yield Alert("prices_missing", f"{len(unknown)} slots of the next six hours have no price.", first)
    counted = select(func.count(), func.min(slots.c.start)).where(slots.c.market_id == market.id)
    recent = slots.c.start >= market.next_slot - RECENT
    kinds: list[tuple[AlertKind, str, Any]] = [
        ("slots_unbilled", "Slots that wait for their price to be billed", slots.c.unbilled),
        ("slots_missed", "Slots missed in the last 24 hours", recent & (slots.c.status == "missed")),
        (
            "fallback",
            "Slots that a fallback rule served in the last 24 hours",
            recent & slots.c.fallback.is_not(None),
        ),
    ]
    for kind, what, condition in kinds:
        count, first = db.execute(counted.where(condition)).one()
        if count:
            yield Alert(kind, f"{what}: {count}.", first)
