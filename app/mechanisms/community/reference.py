"""The model as the paper writes it, flow by flow, in cvxpy. The fast ways are tested against it.

Only tests import this. It shares no code with the rest, and takes only wishes and limits that can be met.
Every flow is energy in a slot at the home's wiring, and is named by its source and its sink.
"""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from app.mechanisms.community.problem import Appliance, Car, CommunityProblem, Customer, Scheme, Storage
from app.units import Floats

GRID, COMMUNITY, SOLAR, STORAGE, CAR, LOAD = "m", "c", "r", "s", "e", "d"
OUTSIDE = (GRID, COMMUNITY)
FLOWS = [
    (source, sink)
    for source in (GRID, COMMUNITY, SOLAR, STORAGE, CAR)
    for sink in (GRID, COMMUNITY, STORAGE, CAR, LOAD)
    if source != sink and not (source in OUTSIDE and sink in OUTSIDE)
]


def least_cost(problem: CommunityProblem, scheme: Scheme, ranks: Sequence[int] = ()) -> float | None:
    """The least value of (12), or None if a wish or a limit cannot be met. `subsidised` needs ranks."""
    homes = [_Home(problem, customer) for customer in problem.customers]
    constraints = [constraint for home in homes for constraint in home.constraints]
    buy, sell = np.array(problem.buy_price), np.array(problem.sell_price or [0.0] * problem.slots)
    closed = np.full(problem.slots, scheme == Scheme.ALONE) | (sell > buy)
    lowest, highest = (sell + share * (buy - sell) for share in problem.price_band)
    costs = []
    for index, home in enumerate(homes):
        trade_buy = trade_sell = (buy + sell) / 2
        if scheme == Scheme.SUBSIDISED:
            trade_sell = lowest + ranks[index] / len(homes) * (highest - lowest)  # (9)
            trade_buy = highest - ranks[index] / len(homes) * (highest - lowest)  # (10)
            constraints += home.published_rules()
        constraints += home.without_trade(closed, one_way=sell > buy)
        bought = buy @ home.out_of(GRID) + trade_buy @ home.out_of(COMMUNITY)
        sold = sell @ home.into(GRID) + trade_sell @ home.into(COMMUNITY)
        costs.append(bought - sold + home.wear)  # (13)-(16)
    constraints.append(sum(home.into(COMMUNITY) - home.out_of(COMMUNITY) for home in homes) == 0)  # (21)
    if scheme != Scheme.ALONE:
        constraints += _limits(problem, homes)
    model = cp.Problem(cp.Minimize(sum(costs)), constraints)
    model.solve(solver=cp.HIGHS, threads=1, mip_rel_gap=1e-7, mip_feasibility_tolerance=1e-8)
    return float(model.value) if model.status == cp.OPTIMAL else None


class _Home:
    def __init__(self, problem: CommunityProblem, customer: Customer) -> None:
        self.customer, self.slots, self.hours = customer, problem.slots, problem.slot_hours
        self.flow = {pair: cp.Variable(self.slots, nonneg=True) for pair in FLOWS}
        self.constraints: list[Any] = []
        load = self._energy(customer.load_kw) + sum(map(self._appliance, customer.appliances))
        self.constraints.append(self.into(LOAD) == load)  # (17)
        self.constraints.append(self.out_of(SOLAR) <= self._energy(customer.generation_kw))  # (19)
        self._battery(STORAGE, customer.storage)
        self._battery(CAR, customer.ev)
        self.wear = customer.ev.wear_price * cp.sum(self.out_of(CAR)) if customer.ev else 0
        self.imported = self.out_of(GRID) + self.out_of(COMMUNITY)
        self.exported = self.into(GRID) + self.into(COMMUNITY)

    def into(self, sink: str) -> Any:
        return sum(flow for (_, to), flow in self.flow.items() if to == sink)

    def out_of(self, source: str) -> Any:
        return sum(flow for (origin, _), flow in self.flow.items() if origin == source)

    def without_trade(self, closed: Any, one_way: Any) -> list[Any]:
        """No trade in the `closed` slots; no importing while exporting in the `one_way` slots."""
        customer = self.customer
        devices = [customer.storage, customer.ev, *customer.appliances]
        most = self._energy(customer.load_kw) + self._energy(customer.generation_kw)
        most += self.hours * sum(device.power_kw for device in devices if device)
        importing = cp.Variable(self.slots, boolean=True)
        return [
            cp.multiply(closed, self.into(COMMUNITY) + self.out_of(COMMUNITY)) == 0,
            cp.multiply(one_way, self.imported) <= cp.multiply(most, importing),
            cp.multiply(one_way, self.exported) <= cp.multiply(most, 1 - importing),
        ]

    def published_rules(self) -> list[Any]:
        rules = [self.flow[SOLAR, COMMUNITY] <= self.out_of(COMMUNITY)]  # (20)
        before = np.tri(self.slots, k=-1)
        for name, battery in ((STORAGE, self.customer.storage), (CAR, self.customer.ev)):
            if battery:
                green = battery.efficiency * (self.flow[SOLAR, name] + self.flow[COMMUNITY, name])
                sold = self.flow[name, COMMUNITY] / battery.efficiency
                rules.append(before @ (green - sold) - sold >= 0)  # (25), (29)
        return rules

    def _energy(self, power_kw: list[float]) -> Floats:
        return np.array([self.hours * kw for kw in power_kw or [0.0] * self.slots])

    def _between(self, first: int, end: int) -> Floats:
        return np.array([float(first <= slot < end) for slot in range(self.slots)])

    def _appliance(self, appliance: Appliance) -> Any:
        running = cp.Variable(self.slots, boolean=True)
        self.constraints.append(running <= self._between(appliance.earliest, appliance.latest))
        self.constraints.append(cp.sum(running) == appliance.slots)  # (1), (2)
        if appliance.slots and not appliance.interruptible:
            start = cp.Variable(self.slots, boolean=True)
            self.constraints.append(
                start <= self._between(appliance.earliest, appliance.latest - appliance.slots + 1)
            )
            self.constraints.append(cp.sum(start) == 1)  # (3)
            covers = np.tri(self.slots) - np.tri(self.slots, k=-appliance.slots)
            self.constraints.append(running >= covers @ start)  # (5)
        return appliance.power_kw * self.hours * running

    def _battery(self, name: str, battery: Storage | Car | None) -> None:
        charge, discharge = self.into(name), self.out_of(name)
        if battery is None:
            self.constraints += [charge == 0, discharge == 0]
            return
        car = battery if isinstance(battery, Car) else None
        rate = battery.power_kw * self.hours * (self._between(car.arrival, car.departure) if car else 1)
        level = battery.level_kwh + cp.cumsum(
            battery.efficiency * charge - discharge / battery.efficiency
        )  # (22), (34)
        charging = cp.Variable(self.slots, boolean=True)
        below, above = battery.min_kwh - battery.level_kwh, battery.level_kwh - battery.capacity_kwh
        self.constraints += [
            charge <= cp.multiply(rate, charging),  # (32)
            discharge <= cp.multiply(rate * (car is None or car.v2g), 1 - charging),  # (33)
            level >= battery.min_kwh - max(below, 0) * charging,  # (23), (30)
            level <= battery.capacity_kwh + max(above, 0) * (1 - charging),  # (24), (31)
            level[-1] >= (battery.level_kwh if battery.target_kwh is None else battery.target_kwh),  # (27)
        ]


def _limits(problem: CommunityProblem, homes: list[_Home]) -> list[Any]:
    def at_most(energy: Any, limit_kw: Any) -> list[Any]:
        limits = limit_kw if isinstance(limit_kw, list) else [limit_kw] * problem.slots
        return [energy[slot] <= kw * problem.slot_hours for slot, kw in enumerate(limits) if kw is not None]

    total = sum(home.imported - home.exported for home in homes)  # (11)
    constraints = at_most(total, problem.max_import_kw) + at_most(-total, problem.max_export_kw)  # (42)
    for line, limit_kw in problem.line_limit_kw.items():
        if flows := [home.imported - home.exported for home in homes if home.customer.line == line]:
            constraints += at_most(sum(flows), limit_kw) + at_most(-sum(flows), limit_kw)  # (18)
    return constraints
