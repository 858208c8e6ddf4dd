"""Starts a car that plugs in after its slot was cleared, from the room that the slot left."""

import math
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, insert, select, update

from app.services.market import Market
from app.services.settlement import settle
from app.store.tables import dispatch, sessions, slots


def start_at_once(db: Connection, market: Market, session: Row[Any], now: datetime) -> None:
    """Serves the running slot and any later one whose gate has closed. The energy is billed at k."""
    ahead = (
        select(slots)
        .filter_by(market_id=market.id, status="cleared")
        .where(slots.c.start > now - market.slot)
    )
    served = select(dispatch.c.start).filter_by(session_id=session.id)
    wanted_wh = session.need_wh - session.delivered_wh
    for slot in db.execute(ahead.where(slots.c.start.not_in(served)).order_by(slots.c.start)).all():
        from_s = max(0, math.ceil((now - slot.start).total_seconds()))
        seconds = market.slot_seconds - from_s
        if seconds <= 0:
            continue
        power_w = min(session.max_w, slot.spare_w, max(session.min_w, math.ceil(wanted_wh * 3600 / seconds)))
        energy_wh = min(wanted_wh, power_w * seconds // 3600)
        if power_w < session.min_w or energy_wh <= 0:
            continue
        wanted_wh -= energy_wh
        row = {
            "session_id": session.id,
            "start": slot.start,
            "market_id": market.id,
            "member_id": session.member_id,
            "origin": "plug_in",
            "energy_wh": energy_wh,
            "drawn_wh": energy_wh,
            "power_w": power_w,
            "from_s": from_s,
            "until_s": from_s + (seconds if wanted_wh else math.ceil(energy_wh * 3600 / power_w)),
            "fallback_w": 0,
        }
        db.execute(insert(dispatch), row)
        added = {"plug_in_wh": energy_wh, "plug_in_w": power_w}
        summary = slot.summary | {name: slot.summary.get(name, 0) + more for name, more in added.items()}
        taken = update(slots).filter_by(market_id=market.id, start=slot.start)
        db.execute(taken.values(spare_w=slot.spare_w - power_w, summary=summary))
        db.execute(update(sessions).filter_by(id=session.id).values(delivered_wh=session.need_wh - wanted_wh))
        settle(db, market, slot.start, [session.member_id], now)
