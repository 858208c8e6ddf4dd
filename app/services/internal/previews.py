"""What the market expects of slots that it has not cleared yet."""

from dataclasses import replace
from datetime import datetime

import numpy as np
from sqlalchemy import Connection, select

from app.mechanisms.internal.decide import preview_quote
from app.mechanisms.internal.session_plan import SessionPlan, plan_for
from app.services.internal.hub import load_history
from app.services.internal.inputs import load_inputs
from app.services.market import Market
from app.store.tables import slots


def quote(db: Connection, market: Market, start: datetime) -> dict[str, object]:
    """The quote that a cleared slot used, or the one that an open slot would give as things stand."""
    if slot := db.execute(select(slots).filter_by(market_id=market.id, start=start)).first():
        return {
            "base_energy_wh": slot.summary.get("base_energy_wh", 0),
            "base_price": slot.summary.get("base_price", slot.grid_price),
            "grid_price": slot.grid_price,
            "feed_in_price": slot.feed_in_price,
        }
    inputs, _, _ = load_inputs(db, market, start)
    if start > market.next_slot:
        # Promises are for the slots before this one too, which would make it look as if they all fell due in it.
        inputs = replace(inputs, cars=replace(inputs.cars, promised_wh=0 * inputs.cars.promised_wh))
    preview = preview_quote(inputs, load_history(db, market))
    prices = {
        "base_price": preview.base_price,
        "grid_price": inputs.outlook.grid_price[0],
        "feed_in_price": inputs.outlook.feed_in_price[0],
    }
    known = {name: None if np.isnan(price) else round(float(price), 6) for name, price in prices.items()}
    return {"base_energy_wh": int(preview.base_energy_wh), **known}


def session_plan(db: Connection, market: Market, session_id: int) -> SessionPlan:
    """From the first uncleared slot on. Empty for a car that wants nothing or cannot be told."""
    inputs, _, _ = load_inputs(db, market, market.next_slot)
    if session_id not in inputs.cars.session_id:
        return SessionPlan(np.zeros(0, dtype=np.int64), np.zeros(0))
    return plan_for(inputs, load_history(db, market), session_id)
