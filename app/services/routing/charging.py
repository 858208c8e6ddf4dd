"""From a hold to a charging session: taking it up, and its bill."""

from datetime import datetime

from sqlalchemy import Connection, select, text, update

from app.mechanisms.money import Line
from app.mechanisms.routing.round import Delivery
from app.services.market import Market
from app.store.routing import holds
from app.store.tables import dispatch

_PLUGGED_IN_WITH_A_HOLD = text("""
    SELECT h.id AS hold_id, s.id AS session_id FROM holds h
    JOIN sessions s ON s.member_id = h.member_id AND s.ended_at IS NULL AND s.departure > :now
    JOIN microgrid_chargers c ON (c.charger_id, c.microgrid_id) = (s.charger_id, h.microgrid_id)
    WHERE h.market_id = :market AND h.status = 'held' AND h.expires_at > :now
      AND NOT EXISTS (SELECT FROM holds WHERE session_id = s.id)
    ORDER BY s.id, h.id
""")


def take_up_holds(db: Connection, market: Market, now: datetime) -> list[int]:
    """A member who is plugged in where it has a hold takes the oldest up. Gives the sessions that did."""
    session_ids: set[int] = set()
    hold_ids: set[int] = set()
    for match in db.execute(_PLUGGED_IN_WITH_A_HOLD, {"market": market.id, "now": now}).all():
        if match.session_id not in session_ids and match.hold_id not in hold_ids:
            session_ids.add(match.session_id)
            hold_ids.add(match.hold_id)
            taken_up = {"status": "charging", "session_id": match.session_id, "billed_from": market.next_slot}
            db.execute(update(holds).filter_by(id=match.hold_id).values(taken_up))
    return sorted(session_ids)


def lines_of(db: Connection, market: Market, start: datetime) -> list[Line]:
    """Whatever a car drew under its hold is billed at the hold's price."""
    drawn, hold = dispatch.c, holds.c
    deliveries = (
        select(
            drawn.member_id, drawn.session_id, hold.microgrid_id, drawn.drawn_wh, hold.price, hold.cost_price
        )
        .join_from(dispatch, holds, (hold.session_id == drawn.session_id) & (hold.billed_from <= drawn.start))
        .where(drawn.market_id == market.id, drawn.start == start, drawn.drawn_wh > 0)
        .order_by(drawn.session_id)
    )
    return [line for row in db.execute(deliveries) for line in Delivery(*row).lines()]
