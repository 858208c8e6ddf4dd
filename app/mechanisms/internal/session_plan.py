"""What one driver can expect: energy and price for each slot until the car is full or leaves."""

from dataclasses import dataclass

import numpy as np

from app.errors import NotFound
from app.mechanisms.internal.fleet import Fleet, most_wh
from app.mechanisms.internal.forecasts import price_forecast
from app.mechanisms.internal.history import History
from app.mechanisms.internal.values import SlotInputs
from app.mechanisms.shares import in_turn, total_by
from app.units import Floats, Ints


@dataclass(frozen=True)
class SessionPlan:
    energy_wh: Ints
    price: Floats
    """The grid price, known or forecast: the most that a kWh will cost. NaN if there is nothing to go on."""


def plan_for(inputs: SlotInputs, history: History, session_id: int) -> SessionPlan:
    """An estimate that needs no solver: the promise, laid into the car's share of the slots it prefers."""
    cars = inputs.cars
    car = int(np.searchsorted(cars.session_id, session_id))
    if car == len(cars) or cars.session_id[car] != session_id:
        raise NotFound("the session is not charging")
    fleet = Fleet.of(cars, inputs.outlook, inputs.rules)
    overdue = fleet.slots[car] == 0
    slots = len(inputs.outlook.limit_w) if overdue else int(fleet.slots[car])
    price = price_forecast(history, inputs.outlook, slots)
    alone_wh, share_wh = _room_for(inputs, fleet, car, slots)
    wanted_wh = int(cars.wanted_wh[car] if overdue else fleet.owed_wh[car])
    order = np.arange(slots)
    if not (overdue or cars.charge_now[car]):
        if inputs.rules.strategy == "planner":
            order = np.argsort(price, kind="stable")
        else:
            share_wh = np.minimum(share_wh, max(-(-wanted_wh // slots), int(fleet.min_wh[car])))
    energy_wh = np.zeros(slots, np.int64)
    energy_wh[order] = in_turn(share_wh[order], wanted_wh)
    # The promise holds whatever the others do, so it may take more than the car's share.
    owed_wh = int(fleet.owed_wh[car] - energy_wh.sum())
    energy_wh[order] += in_turn((alone_wh - energy_wh)[order], owed_wh)
    used = int(np.flatnonzero(energy_wh).max(initial=0)) + 1 if overdue else slots
    return SessionPlan(energy_wh[:used], price[:used])


def _room_for(inputs: SlotInputs, fleet: Fleet, car: int, slots: int) -> tuple[Ints, Ints]:
    """Per slot: what the car could take alone, and its share of the limit by the pace that each car needs."""
    room_wh = most_wh(np.maximum(inputs.outlook.limit_w[:slots], 0), inputs.rules.slot_minutes * 60)
    alone_wh = np.minimum(room_wh, fleet.max_wh[car]) * (room_wh >= fleet.min_wh[car])
    alone_wh[0] = min(fleet.room_wh[0], fleet.max_now_wh[car]) * (fleet.room_wh[0] >= fleet.min_now_wh[car])
    pace_wh = np.minimum(-(-inputs.cars.wanted_wh // np.maximum(fleet.slots, 1)), fleet.max_wh)
    stay = np.maximum(fleet.slots, 1)
    stay[car] = slots
    present_wh = pace_wh.sum() - np.cumsum(total_by(stay, pace_wh, slots + 1))[:slots]
    share_wh = room_wh * pace_wh[car] // np.maximum(present_wh, 1)
    return alone_wh, np.minimum(np.maximum(share_wh, fleet.min_wh[car]), alone_wh)
