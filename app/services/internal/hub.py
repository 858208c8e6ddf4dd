"""The hub's state between slots: its battery, the areas' totals and the planner's history."""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
from sqlalchemy import Connection, select, update
from sqlalchemy.dialects.postgresql import insert

from app.mechanisms.internal.history import History
from app.mechanisms.internal.values import State
from app.services.market import Market
from app.store.internal import hubs
from app.store.packing import pack, unpack
from app.units import Floats, to_wh


@dataclass(frozen=True)
class Carried:
    """A slot's state, with what is needed to tell when each part runs out."""

    local_date: str = ""
    area_wh: dict[str, int] = field(default_factory=dict)
    month_peak_w: int = 0
    iterates: Floats = field(default_factory=lambda: np.zeros(0))


def set_battery(db: Connection, market: Market) -> None:
    battery = market.settings.battery
    level = {"battery_wh": to_wh(battery.level_kwh) if battery else 0}
    new = insert(hubs).values(market_id=market.id, **level)
    db.execute(new.on_conflict_do_update(index_elements=["market_id"], set_=level))


def load_state(db: Connection, market: Market, start: datetime, areas: list[str]) -> tuple[State, list[str]]:
    """The state as a slot finds it, and its areas: those given, then those that have given energy today and left."""
    hub = db.execute(select(hubs.c.battery_wh, hubs.c.carried).filter_by(market_id=market.id)).one()
    carried = unpack(hub.carried, Carried) if hub.carried else Carried()
    today = _local_date(market, start)
    taken_wh = carried.area_wh if carried.local_date == today else {}
    areas = [*areas, *sorted(taken_wh.keys() - set(areas))]
    state = State(
        battery_wh=hub.battery_wh,
        area_wh=np.array([taken_wh.get(area, 0) for area in areas], dtype=np.int64),
        month_peak_w=carried.month_peak_w if carried.local_date[:7] == today[:7] else 0,
        iterates=carried.iterates,
    )
    return state, areas


def load_history(db: Connection, market: Market) -> History:
    packed = db.scalar(select(hubs.c.history).filter_by(market_id=market.id))
    return unpack(packed, History) if packed else History()


def store_state(
    db: Connection, market: Market, start: datetime, state: State, areas: list[str], history: History
) -> None:
    taken_wh = {
        area: energy_wh for area, energy_wh in zip(areas, state.area_wh.tolist(), strict=True) if energy_wh
    }
    carried = Carried(_local_date(market, start), taken_wh, state.month_peak_w, state.iterates)
    values = {"battery_wh": int(state.battery_wh), "carried": pack(carried), "history": pack(history)}
    db.execute(update(hubs).filter_by(market_id=market.id).values(values))


def _local_date(market: Market, start: datetime) -> str:
    return start.astimezone(market.zone).date().isoformat()
