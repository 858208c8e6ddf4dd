"""The plugged-in cars as the planner sees them: one by one or, in a large fleet, in groups of like cars."""

from dataclasses import dataclass

import numpy as np

from app.mechanisms.internal.fleet import HOUR, Fleet
from app.mechanisms.internal.setting import Setting
from app.mechanisms.internal.swaps import Swaps
from app.mechanisms.internal.top_up import raise_toward
from app.mechanisms.shares import total_by
from app.units import Bools, Floats, Ints

MAX_SINGLE_CARS = 150
_STAY_CLASSES_PER_DOUBLING = 6
_TIGHTNESS_CLASSES = 8


@dataclass(frozen=True)
class Demand:
    """One entry per group, but for the three that say otherwise. Energies are kWh."""

    group: Ints
    """By car."""
    settled_wh: Ints
    """By car: what it gets now whatever the plan says."""
    open_wh: Ints
    """By car: what the plan may add to that."""
    wanted_kwh: Floats
    settled_kwh: Floats
    open_kwh: Floats
    slot_kwh: Floats
    """The most in one slot."""
    slots: Ints
    hurried: Bools

    def __len__(self) -> int:
        return len(self.slots)

    def by_car(self, now_kwh: Floats, by_slack: Ints) -> Ints:
        """Each car's part of its group's energy for this slot, least slack first."""
        extra_wh = np.round((now_kwh - self.settled_kwh) * 1000).astype(np.int64)
        order = by_slack[np.argsort(self.group[by_slack], kind="stable")]
        group, open_wh = self.group[order], self.open_wh[order]
        before_wh = np.cumsum(open_wh) - open_wh
        before_wh -= before_wh[np.searchsorted(group, group)]
        energy_wh = self.settled_wh.copy()
        energy_wh[order] += np.minimum(np.maximum(extra_wh[group] - before_wh, 0), open_wh)
        return energy_wh


def demand_of(setting: Setting, fleet: Fleet, swaps: Swaps) -> Demand:
    settled_wh = _settled_wh(setting, swaps)
    open_wh = (setting.most_wh - settled_wh) * setting.automatic
    slots = np.maximum(fleet.slots, 1)
    wanted_wh = setting.inputs.cars.wanted_wh - _later_swaps_wh(setting, swaps, slots)
    wanted_wh = np.clip(wanted_wh, settled_wh, settled_wh + open_wh + fleet.max_wh * (slots - 1))
    group = _groups(wanted_wh / np.maximum(fleet.max_wh * slots, 1), slots, setting.hurried)
    groups = int(group.max(initial=-1)) + 1

    def total_kwh(energy_wh: Ints) -> Floats:
        return total_by(group, energy_wh, groups) / 1000

    slot_wh = np.maximum(fleet.max_wh, 1)
    return Demand(
        group=group,
        settled_wh=settled_wh,
        open_wh=open_wh,
        wanted_kwh=total_kwh(wanted_wh),
        settled_kwh=total_kwh(settled_wh),
        open_kwh=total_kwh(open_wh),
        slot_kwh=total_kwh(fleet.max_wh),
        slots=total_by(group, slots * slot_wh, groups) // total_by(group, slot_wh, groups),
        hurried=total_by(group, setting.hurried.astype(np.int64), groups) > 0,
    )


def _settled_wh(setting: Setting, swaps: Swaps) -> Ints:
    """Floors, swaps, and what drivers insist on: a bid of their own at k, or charging now."""
    bids = setting.inputs.bids
    at_grid_price_wh = setting.of_bids(bids.energy_wh * (bids.price >= setting.grid_price))
    wish_wh = np.where(setting.automatic & setting.hurried, setting.most_wh, swaps.car_wh + at_grid_price_wh)
    energy_wh = np.maximum(setting.floor_wh, swaps.car_wh)
    if not (wish_wh > energy_wh).any():
        return energy_wh
    return raise_toward(setting, energy_wh, wish_wh, setting.supply.room_wh + setting.supply.renewables_wh)


def _later_swaps_wh(setting: Setting, swaps: Swaps, slots: Ints) -> Ints | int:
    """Free energy that a car can count on from its home, and so need not buy."""
    cars, homes = setting.inputs.cars, setting.inputs.homes
    if not swaps.car_wh.any():
        return 0
    home = np.minimum(np.searchsorted(homes.member_id, cars.member_id), len(homes) - 1)
    level_wh = (homes.level_wh - swaps.home_wh)[home] * swaps.car_wh // np.maximum(swaps.home_wh[home], 1)
    later_wh: Ints = np.minimum(cars.swap_w * (slots - 1) * setting.rules.slot_minutes * 60 // HOUR, level_wh)
    return later_wh


def _groups(tightness: Floats, slots: Ints, hurried: Bools) -> Ints:
    """Cars are alike if they stay about as long and need about the same share of that time."""
    if len(slots) <= MAX_SINGLE_CARS:
        return np.arange(len(slots))
    stay = np.round(np.log2(slots) * _STAY_CLASSES_PER_DOUBLING).astype(np.int64)
    need = (np.sqrt(tightness) * _TIGHTNESS_CLASSES).astype(np.int64)
    return np.unique((stay * (_TIGHTNESS_CLASSES + 1) + need) * 2 + hurried, return_inverse=True)[1]
