"""What the market expects of slots that it has not cleared yet."""

from datetime import datetime
from functools import cache, cached_property, partial

import numpy as np
from sqlalchemy import Connection, select

from app.mechanisms.internal.decide import preview_quote
from app.mechanisms.internal.history import History
from app.mechanisms.internal.session_plan import SessionPlan, plan_for
from app.mechanisms.internal.values import SlotInputs
from app.services.internal.hub import load_history
from app.services.internal.inputs import load_inputs
from app.services.market import Market, load_market
from app.store.tables import slots


class Previews:
    """Of one market in one snapshot. Each needs the whole market, which is loaded once for all who ask."""

    def __init__(self, db: Connection, market_id: str) -> None:
        self.market = load_market(db, market_id)
        self.quote = cache(partial(_quote, db, self.market))
        self._db = db

    def session_plan(self, session_id: int) -> SessionPlan:
        """From the first uncleared slot on. Empty for a car that wants nothing or cannot be told."""
        return plan_for(*self._known, session_id)

    @cached_property
    def _known(self) -> tuple[SlotInputs, History]:
        inputs, _, _ = load_inputs(self._db, self.market, self.market.next_slot)
        return inputs, load_history(self._db, self.market)


def _quote(db: Connection, market: Market, start: datetime) -> dict[str, object]:
    """The quote that a cleared slot used, or the one that an open slot would give as things stand."""
    if slot := db.execute(select(slots).filter_by(market_id=market.id, start=start)).first():
        return {
            "base_energy_wh": slot.summary.get("base_energy_wh", 0),
            "base_price": slot.summary.get("base_price", slot.grid_price),
            "grid_price": slot.grid_price,
            "feed_in_price": slot.feed_in_price,
        }
    inputs, _, _ = load_inputs(db, market, start)
    preview = preview_quote(inputs)
    prices = {
        "base_price": preview.base_price,
        "grid_price": inputs.outlook.grid_price[0],
        "feed_in_price": inputs.outlook.feed_in_price[0],
    }
    known = {name: None if np.isnan(price) else round(float(price), 6) for name, price in prices.items()}
    return {"base_energy_wh": int(preview.base_energy_wh), **known}
