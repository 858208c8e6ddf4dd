"""The fairness index (6)(7), the ranks, and the prices that they earn (9)(10)."""

import math
from collections.abc import Sequence

import numpy as np

from app.mechanisms.community.grid import Grid
from app.mechanisms.community.problem import Appliance, Car, Household
from app.mechanisms.community.result import Fairness
from app.units import Floats, Ints

FIXED_WEIGHT, UNINTERRUPTIBLE_WEIGHT, INTERRUPTIBLE_WEIGHT = 3, 2, 1
LEAST_LOAD_KW = 0.1
LEAST_LOAD_SHARE = 0.25
"""Of the home's mean load. Without a floor, one near-zero hour would take the top rank."""


def fairness(customer: Household, slots: int, hours: float) -> Fairness:
    """Time is counted in hours and energy in kWh, so that the length of a slot does not change a rank."""
    load_kw = np.array(customer.load_kw or [0.0] * slots)
    floor_kw = max(LEAST_LOAD_KW, LEAST_LOAD_SHARE * load_kw.mean())
    terms = {
        "fixed_load": float((hours / (FIXED_WEIGHT * np.maximum(load_kw, floor_kw))).sum()),
        "interruptible": _leeway([each for each in customer.appliances if each.interruptible])
        / INTERRUPTIBLE_WEIGHT,
        "uninterruptible": _leeway([each for each in customer.appliances if not each.interruptible])
        / UNINTERRUPTIBLE_WEIGHT,
        "ev": _car_leeway(customer.ev, hours) / INTERRUPTIBLE_WEIGHT,
    }
    generation_kwh = math.fsum(customer.generation_kw) * hours
    figures = {"index": generation_kwh * sum(terms.values()), "generation_kwh": generation_kwh, **terms}
    # Rounded, so that indexes which differ only by the order of a sum are equal.
    return Fairness(**{name: float(f"{value:.9g}") for name, value in figures.items()})


def ranks_of(indexes: Sequence[float]) -> Ints:
    """One more than the number of homes with a lower index, so equal indexes share a rank."""
    return np.searchsorted(np.sort(indexes), indexes).astype(np.int64) + 1


def rank_prices(grid: Grid, band: tuple[float, float], standing: Floats) -> tuple[Floats, Floats]:
    """Each home's buy and sell price for community energy. `standing` is rank / N."""
    spread = grid.buy_price - grid.sell_price
    lowest, highest = grid.sell_price + band[0] * spread, grid.sell_price + band[1] * spread
    reward = standing[:, None] * (highest - lowest)
    return np.where(grid.shared, highest - reward, grid.buy_price), np.where(
        grid.shared, lowest + reward, grid.sell_price
    )


def _leeway(appliances: list[Appliance]) -> float:
    """Spare hours for each kWh."""
    spare = sum(
        max(each.latest - each.earliest - each.slots, 0) for each in appliances if each.slots * each.power_kw
    )
    energy = math.fsum(each.power_kw * each.slots for each in appliances)
    return spare / energy if energy > 1e-6 else 0.0


def _car_leeway(car: Car | None, hours: float) -> float:
    if car is None or car.power_kw < 1e-6 or (need_kwh := car.target_kwh - car.level_kwh) < 1e-6:
        return 0.0
    spare_slots = car.departure - car.arrival - math.ceil(need_kwh / (car.power_kw * hours) - 1e-9)
    return max(spare_slots, 0) * hours / need_kwh
