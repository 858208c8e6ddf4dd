"""From a hold to a charging session: taking it up, what the car is promised, and its bill."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
from sqlalchemy import Connection, select, text, update

from app.mechanisms.money import Line
from app.mechanisms.routing.round import Delivery
from app.services.market import Market
from app.services.promises import CutCause, store_promises
from app.store.arrays import fetch_columns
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
_STAYS = text("""
    SELECT s.id, greatest(0, s.promised_wh - s.delivered_wh),
           greatest(0, least(s.need_wh, coalesce(h.energy_wh, 0)) - s.delivered_wh),
           greatest(0, floor(date_part('epoch', s.departure - :start))), s.max_w
    FROM sessions s LEFT JOIN holds h ON h.session_id = s.id AND h.status = 'charging'
    WHERE s.market_id = :market AND s.ended_at IS NULL AND (CAST(:ids AS bigint[]) IS NULL OR s.id = ANY(:ids))
    ORDER BY s.id
""")


def take_up_holds(db: Connection, market: Market, now: datetime) -> list[int]:
    """A member who is plugged in where it has a hold takes the oldest up. Gives the sessions that did."""
    hold_of: dict[int, int] = {}
    for match in db.execute(_PLUGGED_IN_WITH_A_HOLD, {"market": market.id, "now": now}).all():
        if match.session_id not in hold_of and match.hold_id not in hold_of.values():
            hold_of[match.session_id] = match.hold_id
            taken_up = {"status": "charging", "session_id": match.session_id, "billed_from": market.next_slot}
            db.execute(update(holds).filter_by(id=match.hold_id).values(taken_up))
    return list(hold_of)


def promise(
    db: Connection, market: Market, start: datetime, cause: CutCause | None, session_ids: Sequence[int] | None
) -> None:
    """Promise these sessions, or all, as much of their holds as they can draw from `start` until they leave."""
    scope = {"market": market.id, "start": start, "ids": session_ids}
    columns = dict.fromkeys(("id", "promised_wh", "held_wh", "seconds", "max_w"), np.int64)
    stay = fetch_columns(db, _STAYS, scope, **columns)
    # Each slot's energy is rounded down by itself, as the dispatch does.
    slots, rest_s = np.divmod(stay["seconds"], market.slot_seconds)
    drawable_wh = slots * (stay["max_w"] * market.slot_seconds // 3600) + stay["max_w"] * rest_s // 3600
    store_promises(
        db, market, stay["id"], stay["promised_wh"], np.minimum(stay["held_wh"], drawable_wh), cause
    )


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
