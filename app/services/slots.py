"""Slots as they are shown: the stored ones with their results, and the coming ones with what is known."""

from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, select

from app.clock import Clock
from app.services.gate import first_open_slot
from app.services.market import Market
from app.services.series import conditions
from app.store.tables import slots
from app.units import known_price

_SHOWN = (
    "status",
    "grid_price",
    "feed_in_price",
    "limit_w",
    "method",
    "fallback",
    "unbilled",
    "rules_version",
    "cleared_at",
)


def describe_slots(
    db: Connection, market: Market, first: datetime, count: int, clock: Clock
) -> list[dict[str, Any]]:
    span = slots.c.start.between(first, first + (count - 1) * market.slot)
    stored = db.execute(
        select(slots).where(slots.c.market_id == market.id, span).order_by(slots.c.start)
    ).all()
    described = [_stored(slot, market) for slot in stored]
    if coming := count - len(stored):
        first += len(stored) * market.slot
        known = conditions(db, market, market.edges(first, coming))
        open_from = first_open_slot(db, market, clock)
        for index in range(coming):
            start = first + index * market.slot
            described.append(
                {
                    "start": start,
                    "end": start + market.slot,
                    "status": "open" if start >= open_from else "closed",
                    "grid_price": known_price(known.grid_price[index]),
                    "feed_in_price": known_price(known.feed_in_price[index]),
                    "limit_w": int(known.limit_w[index]),
                }
            )
    return described


def _stored(slot: Row[Any], market: Market) -> dict[str, Any]:
    results = dict(slot.summary)
    if "plug_in_wh" in results:
        late = {
            "import_wh": results["plug_in_wh"],
            "grid_wh": results["plug_in_wh"],
            "peak_w": results.pop("plug_in_w"),
        }
        results |= {name: results.get(name, 0) + more for name, more in late.items()}
    return results | {
        "start": slot.start,
        "end": slot.start + market.slot,
        **{name: getattr(slot, name) for name in _SHOWN},
    }
