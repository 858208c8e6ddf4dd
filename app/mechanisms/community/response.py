"""What every home would do if it could buy and sell freely at one price a slot. No solver is needed for that.

At such prices each device decides on its own, so all of them are worked out at once, in arrays.
"""

from dataclasses import replace

import numpy as np

from app.mechanisms.community.arrays import CAR, Appliances, Batteries, Homes, Plan
from app.units import Bools, Floats

TIERS = 6
"""A battery's need is cut into this many parts. The more of it is missing, the dearer the next part is."""

_WORTH = np.linspace(2, 1, TIERS)
_CELLS_A_BATCH = 60_000


def respond(homes: Homes, price: Floats, wish_price: float) -> tuple[Plan, Floats]:
    """The best plan at `price` (by home and slot), and how far above the true best each home's part may be.

    A wish goes unserved only if a kWh of it costs more than `wish_price`.
    """
    present = homes.batteries.charge_kw > 0
    power_kw, doubt = np.zeros((len(homes), 2, homes.slots)), np.zeros((len(homes), 2))
    home, kind = np.nonzero(present)
    # Batches keep the working arrays inside the processor's cache.
    size = max(_CELLS_A_BATCH // (2 * homes.slots), 64)
    for first in range(0, len(home), size):
        batch = home[first : first + size], kind[first : first + size]
        worth = np.where(batch[1] == CAR, wish_price, wish_price / 4)
        power_kw[batch], doubt[batch] = _run_batteries(
            homes.batteries[batch], price[batch[0]], worth, homes.hours
        )
    running = _run_appliances(homes.appliances, price[homes.appliances.home], wish_price)
    return Plan(power_kw, np.where(price < 0, homes.solar_kw, 0), running), doubt.sum(axis=1)


def unserved_cost(homes: Homes, plan: Plan, wish_price: float) -> Floats:
    """The penalty that `respond` puts on what each home goes without."""
    battery_kwh, appliance_kwh = homes.missing_kwh(plan)
    cost = wish_price * np.bincount(homes.appliances.home, appliance_kwh, len(homes))
    if battery_kwh.any():
        cost = cost + _missing_cost(homes.batteries, battery_kwh) @ np.array([wish_price / 4, wish_price])
    return np.asarray(cost, dtype=np.float64)


def _missing_cost(batteries: Batteries, missing_kwh: Floats) -> Floats:
    part_kwh = batteries.need_kwh[..., None] / TIERS
    cost: Floats = np.clip(missing_kwh[..., None] - part_kwh * np.arange(TIERS), 0, part_kwh) @ _WORTH[::-1]
    return cost


def _run_appliances(appliances: Appliances, price: Floats, wish_price: float) -> Bools:
    slots = price.shape[1]
    running = np.zeros(price.shape, dtype=np.bool_)
    free = appliances.interruptible
    allowed = np.where(appliances[free].window(slots), price[free], np.inf)
    order = np.argsort(allowed, axis=1, kind="stable")
    chosen = np.zeros(allowed.shape, dtype=np.bool_)
    np.put_along_axis(chosen, order, np.arange(slots) < appliances.slots[free, None], axis=1)
    running[free] = chosen & (allowed < wish_price)

    whole, slot = appliances[~free], np.arange(slots)
    length = whole.slots[:, None]
    before = np.pad(price[~free].cumsum(axis=1), ((0, 0), (1, 0)))
    costs = np.take_along_axis(before, np.minimum(slot + length, slots), axis=1) - before[:, :-1]
    costs = np.where(whole.starts(slots), costs, np.inf)
    start = costs.argmin(axis=1)[:, None]
    running[~free] = (
        (start <= slot) & (slot < start + length) & (costs.min(axis=1)[:, None] < wish_price * length)
    )
    return running


def _run_batteries(batteries: Batteries, price: Floats, worth: Floats, hours: float) -> tuple[Floats, Floats]:
    """Solve a relaxation exactly, then mend the batteries that it lets stray from their bounds."""
    plugged = batteries.plugged_in(price.shape[1])
    low_kwh = np.broadcast_to(np.minimum(batteries.min_kwh, batteries.level_kwh)[:, None], price.shape)
    power_kw, bound = _best_levels(batteries, price, worth, hours, plugged, plugged, low_kwh)
    outside = (batteries.level_kwh < batteries.min_kwh) | (batteries.level_kwh > batteries.capacity_kwh)
    outside &= np.asarray((power_kw < 0).any(axis=1))
    if outside.any() and (stray := outside & batteries.strays(power_kw, hours)).any():
        some = batteries[stray]
        reserve_kwh = some.min_kwh[:, None]
        inside = np.maximum.accumulate(some.levels_kwh(power_kw[stray], hours) >= reserve_kwh, axis=1)
        may_charge = plugged[stray] & (some.level_kwh <= some.capacity_kwh)[:, None]
        low_kwh = np.where(inside, reserve_kwh, low_kwh[stray])
        some = replace(some, target_kwh=np.maximum(some.target_kwh, low_kwh[:, -1]))
        limits = may_charge, plugged[stray] & inside, low_kwh
        power_kw[stray], _ = _best_levels(some, price[stray], worth[stray], hours, *limits)
    paid = hours * (price * power_kw + batteries.wear_price[:, None] * np.maximum(-power_kw, 0)).sum(axis=1)
    missing_kwh = batteries.target_kwh - batteries.levels_kwh(power_kw, hours)[:, -1]
    return power_kw, np.maximum(paid + worth * _missing_cost(batteries, missing_kwh) - bound, 0)


def _best_levels(
    batteries: Batteries,
    price: Floats,
    worth: Floats,
    hours: float,
    may_charge: Bools,
    may_discharge: Bools,
    low_kwh: Floats,
) -> tuple[Floats, Floats]:
    """The cheapest path of each battery's level, as power by slot, and a lower bound on its cost.

    The least cost of reaching a level is convex in that level. Its slope is v at the level of a
    battery that has charged whenever a stored kWh cost less than v and discharged whenever one earned more.
    Running that rule forward, for the two values of each slot, gives the levels between which the slot rests;
    the best path then follows backward from the end.
    """
    slots, efficiency = price.shape[1], batteries.efficiency
    price, low_kwh = np.ascontiguousarray(price.T), low_kwh.T
    up_kwh = may_charge.T * (hours * batteries.charge_kw * efficiency)
    down_kwh = may_discharge.T * (hours * batteries.discharge_kw / efficiency)
    costs, earns = price / efficiency, (price - batteries.wear_price) * efficiency
    # At a negative price the two are in the wrong order. The chord between full charge and full discharge
    # never costs more than the truth, so it gives the bound.
    bent = earns > costs
    chord = (costs * up_kwh + earns * down_kwh) / np.maximum(up_kwh + down_kwh, 1e-12)
    offset = np.where(bent, (costs - chord) * up_kwh, 0)
    costs, earns = np.where(bent, chord, costs), np.where(bent, chord, earns)

    values = np.vstack(
        [np.stack([earns, costs], axis=1).reshape(2 * slots, -1), _WORTH[:, None] * worth, 0 * worth]
    )
    reached = np.tile(batteries.level_kwh, (len(values), 1))
    high_kwh = np.maximum(batteries.capacity_kwh, batteries.level_kwh)
    for slot in range(slots):
        later, value = reached[2 * slot + 2 :], values[2 * slot + 2 :]
        later += (value > costs[slot]) * up_kwh[slot]
        later -= (value < earns[slot]) * down_kwh[slot]
        np.minimum(np.maximum(later, low_kwh[slot], out=later), high_kwh, out=later)

    tier_kwh = batteries.target_kwh - batteries.need_kwh * np.arange(TIERS)[::-1, None] / TIERS
    level = np.maximum(np.minimum(reached[2 * slots : -1], tier_kwh).max(axis=0), reached[-1])
    level = np.maximum(level, np.minimum(batteries.target_kwh, batteries.level_kwh))
    missing_cost = worth * _missing_cost(batteries, batteries.target_kwh - level)
    step_kwh = np.empty_like(price)
    for slot in reversed(range(slots)):
        resting = np.minimum(np.maximum(level, reached[2 * slot]), reached[2 * slot + 1])
        step_kwh[slot] = np.minimum(np.maximum(level - resting, -down_kwh[slot]), up_kwh[slot])
        level = level - step_kwh[slot]
    bound = (step_kwh * np.where(step_kwh > 0, costs, earns) + offset).sum(axis=0) + missing_cost
    return np.where(step_kwh > 0, step_kwh / efficiency, step_kwh * efficiency).T / hours, bound
