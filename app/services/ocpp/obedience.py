"""Finds, from its meter, a connector that accepts its profile and draws more all the same."""

from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Row, select, text, update

from app.services.ocpp import reach
from app.services.ocpp.metering import latest_reading
from app.services.ocpp.stations import Notice, Visit
from app.store.ocpp import connectors
from app.units import to_kilo

MARGIN = 1.1
"""A limit in amps gives more power when the voltage is high."""
ALLOWANCE_W = 300
REACTION = timedelta(seconds=15)
"""How long a car may take to follow a lower limit."""
SHORTEST = timedelta(seconds=60)
"""A register is judged over at least this long."""

_ALLOWED = text("""
    SELECT s.start, coalesce(d.power_w, 0) AS power_w FROM slots s
    LEFT JOIN dispatch d ON d.start = s.start AND d.session_id = :session
    WHERE s.market_id = :market AND s.status = 'cleared' AND s.start > :after AND s.start < :before
""")


def watch(
    visit: Visit, transaction: Row[Any], at: datetime, register_wh: int | None, power_w: int | None
) -> None:
    """Flags the connector, or clears its flag. Without evidence either way, nothing changes."""
    this = {"charger_id": visit.charger.id, "connector": transaction.connector}
    state = visit.db.execute(select(connectors).filter_by(**this)).first()
    if state is None or state.first_w is None or state.trouble not in (None, reach.IGNORES):
        return
    verdicts = []
    if power_w is not None:
        verdicts.append(_excess_power_w(visit, transaction, state, at, power_w))
    if register_wh is not None:
        verdicts.append(_excess_energy_w(visit, transaction, state, at, register_wh))
    if known := [excess_w for excess_w in verdicts if excess_w is not None]:
        if ignores := max(known) > 0:
            detail = f"connector {state.connector} drew over {to_kilo(max(known)):g} kW more than its limit"
            visit.note([Notice("over_limit", detail)])
        if ignores != (state.trouble == reach.IGNORES):
            set_ignoring(visit, state.connector, ignores=ignores)


def set_ignoring(visit: Visit, connector: int, *, ignores: bool) -> None:
    reach.lock_connectors(visit.db, visit.market)
    this = update(connectors).filter_by(charger_id=visit.charger.id, connector=connector)
    this = this if ignores else this.filter_by(trouble=reach.IGNORES)
    visit.db.execute(
        this.values(trouble=reach.IGNORES if ignores else None, revision=connectors.c.revision + 1)
    )
    reach.publish(visit.db, visit.market, visit.now, [visit.charger.id])


def _excess_power_w(
    visit: Visit, transaction: Row[Any], state: Row[Any], at: datetime, power_w: int
) -> int | None:
    allowed = _allowed_w(visit, transaction, state, at - REACTION, at)
    if allowed is None:
        return None
    # A stamp on the edge of a slot may show either side of it.
    return round(power_w - MARGIN * int(max(state.first_w, *allowed.values())) - ALLOWANCE_W)


def _excess_energy_w(
    visit: Visit, transaction: Row[Any], state: Row[Any], at: datetime, register_wh: int
) -> int | None:
    before = latest_reading(visit, state.connector, at - SHORTEST)
    if before is None or before.at < transaction.started_at or register_wh < before.register_wh:
        return None
    if (allowed := _allowed_w(visit, transaction, state, before.at, at)) is None:
        return None
    slot, seconds = visit.market.slot, (at - before.at).total_seconds()
    allowed_ws = visit.charger.max_w * REACTION.total_seconds() + sum(
        power_w * (min(at, start + slot) - max(before.at, start)).total_seconds()
        for start, power_w in allowed.items()
    )
    mean_w = (register_wh - before.register_wh) * 3600 / seconds
    if mean_w > 2 * visit.charger.max_w:
        return None  # The meter jumped.
    return round(float(mean_w - MARGIN * allowed_ws / seconds - ALLOWANCE_W))


def _allowed_w(
    visit: Visit, transaction: Row[Any], state: Row[Any], since: datetime, until: datetime
) -> dict[datetime, int] | None:
    """By slot. None if the connector may have been on another limit than the dispatched one."""
    market = visit.market
    if since < state.steady_since:
        return None
    scope = {"market": market.id, "session": transaction.session_id}
    rows = visit.db.execute(_ALLOWED, {**scope, "after": since - market.slot, "before": until}).all()
    slots = -((market.slot_at(since) - until) // market.slot)
    return {row.start: row.power_w for row in rows} if len(rows) == slots else None
