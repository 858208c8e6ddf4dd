"""Turns a problem into arrays."""

from dataclasses import dataclass, fields

import numpy as np

from app.mechanisms.community.arrays import Appliances, Batteries, Homes, Plan
from app.mechanisms.community.grid import Grid
from app.mechanisms.community.problem import Appliance, CommunityProblem, Customer, Limit
from app.units import Floats


@dataclass(frozen=True)
class Day:
    """A problem as arrays. Homes are sorted by line and id, so the order they came in changes nothing."""

    customers: list[Customer]
    line_names: list[str]
    homes: Homes
    grid: Grid

    @classmethod
    def of(cls, problem: CommunityProblem) -> "Day":
        names, slots = sorted(problem.line_limit_kw), problem.slots
        rows: dict[str | None, int] = {name: row for row, name in enumerate(names)}
        customers = sorted(
            problem.customers, key=lambda home: (rows.get(home.line, len(names)), str(home.id))
        )
        batteries = np.array([_batteries(home, problem) for home in customers], dtype=np.float64)
        homes = Homes(
            problem.slot_hours,
            np.array([rows.get(home.line, len(names)) for home in customers], dtype=np.int64),
            _by_slot([home.load_kw for home in customers], slots),
            _by_slot([home.generation_kw for home in customers], slots),
            Batteries(*np.moveaxis(batteries.reshape(-1, 2, len(fields(Batteries))), 2, 0)),
            _appliances(customers),
        )
        grid = Grid(
            _by_slot([problem.buy_price], slots)[0],
            _by_slot([problem.sell_price], slots)[0],
            np.array([_limit_kw(problem.line_limit_kw.get(name or ""), slots) for name in [*names, None]]),
            _limit_kw(problem.max_import_kw, slots),
            _limit_kw(problem.max_export_kw, slots),
        )
        return cls(customers, names, homes, grid)

    def cost(self, plan: Plan) -> float:
        """The community's true cost."""
        net_kwh = self.homes.net_kw(plan) * self.homes.hours
        return self.grid.pooled_cost(net_kwh) + float(self.homes.wear(plan).sum())

    def excess_kw(self, plan: Plan) -> float:
        """How far the plan passes the limits, summed over them and over the slots."""
        return round(float(self.grid.excess_kw(self.homes.line, self.homes.net_kw(plan)).sum()), 4)


def _by_slot(series: list[list[float]], slots: int) -> Floats:
    return np.array([values or [0.0] * slots for values in series], dtype=np.float64).reshape(-1, slots)


def _limit_kw(limit: Limit, slots: int) -> Floats:
    values = limit if isinstance(limit, list) else [limit] * slots
    return np.array([np.inf if value is None else value for value in values], dtype=np.float64)


def _batteries(home: Customer, problem: CommunityProblem) -> list[tuple[float, ...]]:
    rows: list[tuple[float, ...]] = []
    for battery in (home.storage, home.ev):
        if battery is None:
            rows.append((0, 0, 0, 0, 0, 0, 1, 0, 0, 0))
            continue
        car = home.ev if battery is home.ev else None
        first, end = (car.arrival, car.departure) if car else (0, problem.slots)
        level = battery.level_kwh
        reach = level + (end - first) * problem.slot_hours * battery.power_kw * battery.efficiency
        wish = level if battery.target_kwh is None else battery.target_kwh
        levels = (
            battery.capacity_kwh,
            battery.min_kwh,
            level,
            min(wish, reach, max(battery.capacity_kwh, level)),
        )
        powers = battery.power_kw, 0 if car and not car.v2g else battery.power_kw
        rows.append((*levels, *powers, battery.efficiency, car.wear_price if car else 0, first, end))
    return rows


def _appliances(customers: list[Customer]) -> Appliances:
    owned = [(home, each) for home, customer in enumerate(customers) for each in customer.appliances]
    return Appliances(
        np.array([home for home, _ in owned], dtype=np.int64),
        np.array([each.power_kw for _, each in owned], dtype=np.float64),
        np.array([_possible_slots(each) for _, each in owned], dtype=np.int64),
        np.array([each.earliest for _, each in owned], dtype=np.int64),
        np.array([each.latest for _, each in owned], dtype=np.int64),
        np.array([each.interruptible for _, each in owned], dtype=np.bool_),
    )


def _possible_slots(appliance: Appliance) -> int:
    """A run that may not be interrupted is not begun if it cannot finish."""
    window = appliance.latest - appliance.earliest
    return appliance.slots if appliance.slots <= window else window * appliance.interruptible
