"""Step 6 of a slot: energy from the grid, at k and within the limit."""

from collections.abc import Iterator

import numpy as np

from app.mechanisms.internal.bids import hours_left
from app.mechanisms.internal.fleet import HOUR
from app.mechanisms.internal.hub import room_for_cars
from app.mechanisms.internal.setting import Setting
from app.mechanisms.internal.trade import Trade, trade
from app.mechanisms.shares import with_minimums
from app.units import Bools, Ints

_REMATCHES = 6


def trade_within_minimums(setting: Setting) -> Trade:
    """Trade, then again without any car left under its minimum power with no room to raise it."""
    admitted = np.ones(len(setting.most_wh), bool)
    for _ in range(_REMATCHES):
        result = trade(setting, admitted)
        dropped = _cars_to_drop(setting, result)
        if not dropped.any():
            return result
        admitted = admitted & ~dropped
    # A floor already holds a car's minimum, so these can never be left under it.
    return trade(setting, (setting.floor_wh > 0) | (setting.min_room_wh <= 1))


def top_up(setting: Setting, traded: Trade) -> Ints:
    """Each car's whole energy for the slot."""
    energy_wh = _running_wh(setting, traded)
    room_wh = room_for_cars(setting, traded)
    for wish_wh in _wishes(setting, traded, energy_wh):
        if (wish_wh > energy_wh).any():
            energy_wh = raise_toward(setting, energy_wh, wish_wh, room_wh)
    return energy_wh


def raise_toward(setting: Setting, energy_wh: Ints, wish_wh: Ints, room_wh: int) -> Ints:
    """Share the free room pro rata. Where minimum powers do not all fit, the least slack starts first."""
    wish_wh = np.maximum(np.minimum(wish_wh, setting.most_wh), energy_wh)
    held_wh = setting.room_of(energy_wh)
    claim_wh = setting.room_of(wish_wh) - held_wh
    to_start_wh = setting.min_room_wh * ((held_wh == 0) & (claim_wh > 0))
    granted_wh = with_minimums(claim_wh, to_start_wh, setting.by_slack, room_wh - int(held_wh.sum()))
    raised_wh: Ints = np.minimum(held_wh + granted_wh, setting.most_wh)
    return raised_wh


def _running_wh(setting: Setting, traded: Trade) -> Ints:
    """Swaps and trades, made up to the floors and the minimum powers."""
    energy_wh = np.maximum(traded.car_wh, setting.floor_wh)
    return np.maximum(energy_wh, setting.least_wh) * (energy_wh > 0)


def _cars_to_drop(setting: Setting, traded: Trade) -> Bools:
    """The fewest cars, most slack first, without which the rest fit."""
    held_wh = setting.room_of(_running_wh(setting, traded))
    over_wh = held_wh.sum() - room_for_cars(setting, traded)
    dropped = np.zeros(len(held_wh), bool)
    if over_wh > 0:
        under = (held_wh > traded.car_wh) & (setting.floor_wh == 0)
        order = setting.by_slack[under[setting.by_slack]][::-1]
        dropped[order[: np.searchsorted(np.cumsum(held_wh[order]), over_wh) + 1]] = True
    return dropped


def _wishes(setting: Setting, traded: Trade, running_wh: Ints) -> Iterator[Ints]:
    """What the cars would have in all, in the order in which the room is given out."""
    cars, bids = setting.inputs.cars, traded.bids
    if not setting.has_price:
        yield setting.most_wh * setting.hurried
        return
    yield (setting.rules.trickle_w * setting.inputs.outlook.seconds_now // HOUR) * (running_wh == 0)
    yield (traded.swaps.car_wh + bids.open_wh) * (bids.price >= setting.grid_price) * _insists(setting)
    shortfall_wh = cars.wanted_wh - setting.promised_wh
    yield (setting.floor_wh + shortfall_wh) * (shortfall_wh > 0)
    if setting.plan:
        yield setting.plan.top_up_wh * setting.automatic
    elif setting.is_direct:
        pace_wh = np.ceil(cars.wanted_wh * setting.hours / hours_left(setting) - 1e-6).astype(np.int64)
        yield pace_wh * setting.automatic


def _insists(setting: Setting) -> Bools | bool:
    """Whose bid at k calls on the grid. A plan makes its own call for the cars that follow it."""
    return setting.plan is None or ~setting.automatic | setting.hurried
