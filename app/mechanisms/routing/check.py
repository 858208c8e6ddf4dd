"""Checks a result against its problem by plain arithmetic, sharing no mathematics with the search."""

import math
from collections import defaultdict

import numpy as np

from app.mechanisms.routing.places import distances_km
from app.mechanisms.routing.schemas import RoutingProblem, RoutingResult
from app.units import Floats

_SLACK_KWH = 1e-6
_BISECTIONS = 40


def broken_limits(problem: RoutingProblem, result: RoutingResult) -> list[str]:
    """Every physical limit or sum that the result breaks; none for a sound one."""
    if [car.id for car in problem.vehicles] != [car.id for car in result.vehicles]:
        return ["the result does not list the problem's vehicles"]
    if [grid.id for grid in problem.microgrids] != [grid.id for grid in result.microgrids]:
        return ["the result does not list the problem's micro-grids"]
    return _broken_by_cars(problem, result) + _broken_by_microgrids(problem, result)


def _broken_by_cars(problem: RoutingProblem, result: RoutingResult) -> list[str]:
    column = {grid.id: index for index, grid in enumerate(problem.microgrids)}
    distance = distances_km(problem.vehicles, problem.microgrids)
    faults = []
    for row, (car, route) in enumerate(zip(problem.vehicles, result.vehicles, strict=True)):
        room = 0 if route.microgrid is None else car.capacity_kwh - car.level_kwh + _SLACK_KWH
        if not 0 <= route.energy_kwh <= room:
            faults.append(f"vehicle {car.id} cannot take {route.energy_kwh} kWh")
        if route.microgrid is not None and (
            route.microgrid not in column or distance[row, column[route.microgrid]] > car.range_km + 1e-9
        ):
            faults.append(f"vehicle {car.id} cannot reach {route.microgrid}")
    return faults


def _broken_by_microgrids(problem: RoutingProblem, result: RoutingResult) -> list[str]:
    amounts = defaultdict(list)
    for route in result.vehicles:
        amounts[route.microgrid].append(route.energy_kwh)
    faults = []
    for grid, stated in zip(problem.microgrids, result.microgrids, strict=True):
        load = grid.taken_kwh + math.fsum(amounts[grid.id])
        if not load <= grid.excess_kwh + 1e-9:
            faults.append(f"micro-grid {grid.id} is oversold: {load} of {grid.excess_kwh} kWh")
        if not abs(load - stated.load_kwh) <= _SLACK_KWH:
            faults.append(f"micro-grid {grid.id} states a load that its cars do not add up to")
        price = grid.cost_price + grid.base_price * stated.load_kwh / (grid.excess_kwh or 1) + stated.premium
        if stated.premium < 0 or not math.isclose(price, stated.price, abs_tol=1e-9):
            faults.append(f"micro-grid {grid.id} states a price that does not follow from its load")
    return faults


def best_gain(problem: RoutingProblem, result: RoutingResult) -> float:
    """The most that any one car gains by another place or amount, were the energy there at these premiums."""
    grids = problem.microgrids
    capacity, level, range_km = (
        np.array([[car.capacity_kwh, car.level_kwh, car.range_km] for car in problem.vehicles])
        .reshape(-1, 3)
        .T[:, :, None]
    )
    taken = np.array(
        [[route.energy_kwh * (route.microgrid == grid.id) for grid in grids] for route in result.vehicles]
    ).reshape(len(level), len(grids))
    slope = np.array([grid.base_price / (grid.excess_kwh or 1) for grid in grids])
    price_without = np.array([grid.price for grid in result.microgrids]) - slope * taken
    distance = distances_km(problem.vehicles, grids)

    def utility(energy: Floats) -> Floats:
        angle = np.arctan((level + energy) / capacity) - np.arctan(level / capacity)
        cost = (price_without + slope * energy) * energy + problem.travel_cost * distance
        return np.asarray(problem.energy_value * capacity * angle - cost)

    low, high = np.zeros_like(taken), capacity - level + np.zeros_like(taken)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        worth = problem.energy_value / (1 + ((level + middle) / capacity) ** 2)
        wants_more = worth > price_without + 2 * slope * middle
        low, high = np.where(wants_more, middle, low), np.where(wants_more, high, middle)
    has_energy = np.array([grid.excess_kwh - grid.taken_kwh >= 0.001 for grid in grids], dtype=bool)
    best = utility(low).max(axis=1, where=has_energy & (distance <= range_km), initial=0)
    return float((best - utility(taken).sum(axis=1, where=taken > 0)).max(initial=0))
