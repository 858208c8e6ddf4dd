"""Takes a car back in when its charger is in reach again, without waiting for the next clearing."""

from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, select, text, update

from app.services.market import Market, load_market, lock_market
from app.services.mechanism import mechanism_of
from app.services.ocpp import reach
from app.services.ocpp.targets import running_slot
from app.services.quick_start import start_at_once
from app.store.tables import sessions, slots

_BACK = text("""
    WITH back AS (
        SELECT k.charger_id, k.connector, k.lost_at, k.reserved_w
        FROM ocpp_connectors k LEFT JOIN contacts t USING (charger_id, connector)
        WHERE k.market_id = :market AND k.lost_at IS NOT NULL AND t.fault IS NULL
    ), done AS (
        UPDATE ocpp_connectors k SET lost_at = NULL, reserved_w = 0, revision = revision + 1
        FROM back WHERE (k.charger_id, k.connector) = (back.charger_id, back.connector)
    )
    SELECT back.lost_at, back.reserved_w, s.id AS session_id FROM back JOIN sessions s USING (charger_id, connector)
    WHERE s.ended_at IS NULL AND s.delivered_wh < s.need_wh ORDER BY s.departure, s.id
""")


def resume(db: Connection, market_id: str, now: datetime) -> None:
    """A car that a clearing left out gets the room that was reserved for it, and its promise grows back."""
    market = lock_market(db, load_market(db, market_id))
    reach.lock_connectors(db, market)
    cars = db.execute(_BACK, {"market": market.id}).all()
    # Between clearings only a grid can give a car energy. Without one, nobody has sold it.
    if mechanism_of(market).needs_prices:
        for car in cars:
            _restart(db, market, car, now)
    if cars and market.retired_at is None:
        mechanism_of(market).review_promises(db, market, market.now(lambda: now), None)


def _restart(db: Connection, market: Market, car: Row[Any], now: datetime) -> None:
    start = running_slot(market, now)
    in_force = select(slots).filter_by(market_id=market.id, status="cleared").where(slots.c.start >= start)
    missed = db.execute(in_force.where(slots.c.cleared_at >= car.lost_at)).all()
    session = db.execute(select(sessions).filter_by(id=car.session_id)).one()
    since = start if market.on_test_clock else now
    if not missed or session.arrival > since:
        return
    for slot in missed:
        freed_w = min(car.reserved_w, slot.summary.get("reserved_w", 0))
        if freed_w:
            summary = slot.summary | {"reserved_w": slot.summary["reserved_w"] - freed_w}
            this = update(slots).filter_by(market_id=market.id, start=slot.start)
            db.execute(this.values(spare_w=slot.spare_w + freed_w, summary=summary))
    start_at_once(db, market, session, since)
