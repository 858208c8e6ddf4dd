"""How a household runs its storage."""

import numpy as np

from app.studies.backtest.scenario import Households
from app.units import Ints

_DAYS_RECALLED = 3


def levels_without_market(households: Households) -> tuple[Ints, Ints]:
    """By slot and household: the level after the slot, and what is bought or, if negative, fed in."""
    levels_wh, grid_wh = np.zeros_like(households.surplus_wh), np.zeros_like(households.surplus_wh)
    level_wh = households.level_wh
    for slot, surplus_wh in enumerate(households.surplus_wh):
        level_wh, grid_wh[slot] = settled(households, level_wh + surplus_wh)
        levels_wh[slot] = level_wh
    return levels_wh, grid_wh


def settled(households: Households, balance_wh: Ints) -> tuple[Ints, Ints]:
    """The storage holds what it can of a balance; the grid supplies a lack and takes an overflow."""
    level_wh = np.minimum(np.maximum(balance_wh, 0), households.capacity_wh)
    return level_wh, level_wh - balance_wh


def own_needs_wh(surplus_wh: Ints, capacity_wh: Ints, slot_minutes: int) -> Ints:
    """By slot and household: the reserve that covers its own load, judged only by the days before.

    It is the most that the storage had to hold at this hour on any of the last days for the following day
    to need no more from the grid. Until a day has been seen, everything is kept.
    """
    per_hour = 60 // slot_minutes
    hourly_wh = np.add.reduceat(surplus_wh, np.arange(0, len(surplus_wh), per_hour))
    days_seen = max(len(hourly_wh) - 24, 0)
    need_wh = np.zeros_like(hourly_wh[:days_seen])
    for ahead in range(23, 0, -1):
        need_wh = np.clip(need_wh - hourly_wh[ahead : ahead + days_seen], 0, capacity_wh)
    reserve_wh = np.zeros_like(hourly_wh)
    reserve_wh[:24] = capacity_wh
    for day in range(1, _DAYS_RECALLED + 1):
        recalled_wh = reserve_wh[24 * day :]
        np.maximum(recalled_wh, need_wh[: len(recalled_wh)], out=recalled_wh)
    return np.repeat(reserve_wh, per_hour, axis=0)[: len(surplus_wh)]
