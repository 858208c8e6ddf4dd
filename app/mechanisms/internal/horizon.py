"""The planner's view of the future: periods that lengthen with distance, and what each one offers."""

from dataclasses import dataclass

import numpy as np

from app.mechanisms.internal.forecasts import (
    arrivals_forecast_kwh,
    price_forecast,
    renewables_forecast_w,
    supply_forecast_w,
)
from app.mechanisms.internal.history import History
from app.mechanisms.internal.setting import Setting
from app.units import Floats, Ints

_LEAST_HOURS = 24
_STEPS = ((0.25, 1), (0.5, 15), (48, 60), (96, 240), (np.inf, 720))
"""Up to so many hours ahead, periods of so many minutes."""
_DETAIL_COLUMNS = 1000
"""Hours are split where the price or limit changes inside them, as far ahead as about this many columns go."""


@dataclass(frozen=True)
class Horizon:
    """One entry per period. Period 0 is this slot. Energies are kWh."""

    edges: Ints
    """The first slot of each period, and the end of the last."""
    hours: Floats
    hours_ahead: Floats
    price: Floats
    feed_in_price: Floats
    room_kwh: Floats
    renewables_kwh: Floats
    supply_kwh: Floats
    arrivals_kwh: Floats
    """The three curves of the cars yet to come, at each period's end."""

    def __len__(self) -> int:
        return len(self.hours)


def horizon_of(setting: Setting, history: History, stay_slots: Ints) -> Horizon:
    """From now to the last departure, and a day at least."""
    outlook, slot_minutes = setting.inputs.outlook, setting.rules.slot_minutes
    slots = min(int(stay_slots.max(initial=_LEAST_HOURS * 60 // slot_minutes)), len(outlook.limit_w))
    price = price_forecast(history, outlook, slots)
    edges = _edges(setting, price, stay_slots)
    lengths = np.diff(edges)
    hours = lengths * slot_minutes / 60
    hours[0] = setting.hours

    def mean(values: Floats | Ints) -> Floats:
        return np.add.reduceat(values[:slots], edges[:-1]) / lengths

    room_kwh = mean(np.maximum(outlook.limit_w, 0)) * hours / 1000
    renewables_kwh = mean(renewables_forecast_w(history, outlook, slots, slot_minutes)) * hours / 1000
    room_kwh[0], renewables_kwh[0] = setting.supply.room_wh / 1000, setting.supply.renewables_wh / 1000
    next_minute = int(outlook.minute_of_week[0]) + slot_minutes
    return Horizon(
        edges=edges,
        hours=hours,
        hours_ahead=edges[:-1] * slot_minutes / 60,
        price=mean(price),
        feed_in_price=np.nan_to_num(mean(outlook.feed_in_price), nan=setting.feed_in_price),
        room_kwh=room_kwh,
        renewables_kwh=renewables_kwh,
        supply_kwh=mean(supply_forecast_w(history, outlook, slots)) * hours / 1000,
        arrivals_kwh=arrivals_forecast_kwh(
            history, next_minute, slot_minutes, (edges[1:] - 1) * slot_minutes / 60
        ),
    )


def _edges(setting: Setting, price: Floats, stay_slots: Ints) -> Ints:
    outlook, slots = setting.inputs.outlook, len(price)
    hours_ahead = np.arange(slots) * setting.rules.slot_minutes / 60
    until, minutes = np.array(_STEPS).T
    step_minutes = minutes[np.searchsorted(until, hours_ahead)]
    is_edge = outlook.minute_of_week[:slots] % step_minutes < setting.rules.slot_minutes
    limit_w = outlook.limit_w[:slots]
    changes = np.flatnonzero((price[1:] != price[:-1]) | (limit_w[1:] != limit_w[:-1])) + 1
    changes = changes[~is_edge[changes]]
    # Each further period costs a column for every car that is still there, and a few for the hub.
    columns = 8 + len(stay_slots) - np.searchsorted(np.sort(stay_slots), changes, side="right")
    is_edge[changes[np.cumsum(columns) <= _DETAIL_COLUMNS]] = True
    is_edge[:2] = True
    return np.append(np.flatnonzero(is_edge), slots)
