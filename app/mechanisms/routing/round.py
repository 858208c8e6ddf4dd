"""One live round of routing: a checked result, as terms in whole Wh that can be held and billed."""

import math
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from app.mechanisms.money import Line
from app.mechanisms.routing.check import best_gain, broken_limits
from app.mechanisms.routing.game import PROMISED_GAIN
from app.mechanisms.routing.schemas import RoutingProblem, RoutingResult, Scheme
from app.mechanisms.routing.solve import route, route_safely
from app.units import cost_of, to_price, to_wh

RULES_VERSION = 1


class Grant(NamedTuple):
    """What a car is given. In a live problem, a micro-grid's id is its member's."""

    microgrid_id: int
    energy_wh: int
    price: Decimal
    premium: Decimal
    cost_price: Decimal
    load_wh: int
    """The micro-grid's load with this car and the others of its round."""
    excess_wh: int
    distance_km: float


def play(problem: RoutingProblem, scheme: Scheme) -> RoutingResult:
    """The equilibrium, or for `nearest` the safe rule. Raises ArithmeticError if it fails its check."""
    result = route(problem) if scheme is Scheme.EQUILIBRIUM else route_safely(problem)
    faults = broken_limits(problem, result)
    if scheme is Scheme.EQUILIBRIUM and not (gain := best_gain(problem, result)) <= PROMISED_GAIN:
        faults.append(f"a car would gain {gain} by deviating")
    if faults:
        raise ArithmeticError("; ".join(faults))
    return result


def grants(problem: RoutingProblem, result: RoutingResult) -> dict[int, Grant | None]:
    """By the cars' ids. Amounts are rounded down, so they fit wherever the result did."""
    grids = {grid.id: (grid, sold) for grid, sold in zip(problem.microgrids, result.microgrids, strict=True)}
    granted: dict[int, Grant | None] = dict.fromkeys(int(car.id) for car in result.vehicles)
    for car in result.vehicles:
        if car.microgrid and (energy_wh := math.floor(car.energy_kwh * 1000 + 1e-4)):
            grid, sold = grids[car.microgrid]
            granted[int(car.id)] = Grant(
                microgrid_id=int(grid.id),
                energy_wh=energy_wh,
                price=to_price(sold.price),
                premium=to_price(sold.premium),
                cost_price=to_price(grid.cost_price),
                load_wh=to_wh(sold.load_kwh),
                excess_wh=to_wh(grid.excess_kwh),
                distance_km=car.distance_km or 0,
            )
    return granted


class Delivery(NamedTuple):
    """What one car drew in one slot, under its hold."""

    member_id: int
    session_id: int
    microgrid_id: int
    drawn_wh: int
    price: Decimal
    cost_price: Decimal

    def lines(self) -> Iterator[Line]:
        """The driver pays the micro-grid. The micro-grid's saving is its profit, equation (22)."""
        amount, profit = (cost_of(self.drawn_wh, rate) for rate in (self.price, self.price - self.cost_price))
        yield Line("member", self.member_id, self.session_id, "purchase", self.drawn_wh, self.price, -amount)
        yield Line(
            "member", self.microgrid_id, self.session_id, "sale", self.drawn_wh, self.price, amount, profit
        )
