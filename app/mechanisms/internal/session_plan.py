"""What one driver can expect: energy and price for each slot until the car is full or leaves."""

from dataclasses import dataclass

import numpy as np

from app.mechanisms.internal.fleet import Fleet, most_wh
from app.mechanisms.internal.forecasts import price_forecast
from app.mechanisms.internal.history import History
from app.mechanisms.internal.setting import Supply
from app.mechanisms.internal.values import SlotInputs
from app.mechanisms.shares import in_turn, total_by
from app.units import Floats, Ints


@dataclass(frozen=True)
class SessionPlan:
    energy_wh: Ints
    price: Floats
    """What a kWh is expected to cost, free swaps and the market's usual saving included. NaN without any price."""


def plan_for(inputs: SlotInputs, history: History, session_id: int) -> SessionPlan:
    """An estimate that needs no solver. Empty for a session that is not among the cars."""
    cars = inputs.cars
    if session_id not in cars.session_id:
        return SessionPlan(np.zeros(0, np.int64), np.zeros(0))
    car = int(np.searchsorted(cars.session_id, session_id))
    fleet = Fleet.of(cars, inputs.outlook, inputs.rules)
    overdue = fleet.slots[car] == 0
    slots = len(inputs.outlook.limit_w) if overdue else int(fleet.slots[car])
    grid_price = price_forecast(history, inputs.outlook, slots)
    energy_wh, swap_wh = _laid_out(inputs, fleet, car, grid_price)
    price = history.purchases.usual_price(grid_price) * (1 - swap_wh / np.maximum(energy_wh, 1))
    used = int(np.flatnonzero(energy_wh).max(initial=0)) + 1 if overdue else slots
    return SessionPlan(energy_wh[:used], price[:used])


def _laid_out(inputs: SlotInputs, fleet: Fleet, car: int, grid_price: Floats) -> tuple[Ints, Ints]:
    """Per slot: the car's energy, and the part that is swapped.

    Swaps run from the start. The rest of the promise goes into the car's share of the slots that it prefers.
    """
    cars, slots, overdue = inputs.cars, len(grid_price), fleet.slots[car] == 0
    alone_wh, share_wh = _room_for(inputs, fleet, car, slots)
    wanted_wh = int(cars.wanted_wh[car] if overdue else fleet.owed_wh[car])
    hurried, planned = overdue or cars.charge_now[car], inputs.rules.strategy == "planner"
    # A car in a hurry swaps only until it is full, which its whole share decides.
    swap_wh = _swaps_wh(inputs, car, in_turn(share_wh, wanted_wh) if hurried else share_wh, grid_price)
    swap_wh = in_turn(swap_wh, wanted_wh)
    if not (hurried or planned):
        pace_wh = max(-(-wanted_wh // slots), int(fleet.min_wh[car]))
        share_wh = np.maximum(np.minimum(share_wh, pace_wh), swap_wh)
    order = np.argsort(grid_price, kind="stable") if planned and not hurried else np.arange(slots)
    energy_wh = swap_wh.copy()
    energy_wh[order] += in_turn((share_wh - energy_wh)[order], wanted_wh - int(energy_wh.sum()))
    # The promise holds whatever the others do, so it may take more than the car's share.
    energy_wh[order] += in_turn((alone_wh - energy_wh)[order], int(fleet.owed_wh[car] - energy_wh.sum()))
    return energy_wh, swap_wh


def _swaps_wh(inputs: SlotInputs, car: int, room_wh: Ints, grid_price: Floats) -> Ints:
    """Per slot: what the car's home can give it, in the slots in which members trade, until the storage is empty."""
    cars, homes, rules = inputs.cars, inputs.homes, inputs.rules
    stored_wh = int(homes.level_wh[homes.member_id == cars.member_id[car]].sum())
    rate_wh = int(most_wh(cars.swap_w, rules.slot_minutes * 60)[car])
    if rules.delivery == "buffered":
        rate_wh = min(rate_wh, Supply.of(inputs).hub_wh)
    trading = grid_price >= inputs.outlook.feed_in_price[: len(grid_price)]
    return in_turn(np.minimum(room_wh, rate_wh) * trading, stored_wh)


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
