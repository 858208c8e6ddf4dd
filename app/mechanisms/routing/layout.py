"""Turns a problem into a game, in an order of its own, and the game's standing into a result."""

from dataclasses import dataclass

import numpy as np

from app.mechanisms.routing.game import AWAY, Cars, Game
from app.mechanisms.routing.places import distances_km
from app.mechanisms.routing.schemas import (
    Microgrid,
    MicrogridResult,
    Route,
    RoutingProblem,
    RoutingResult,
    Scheme,
    Vehicle,
)
from app.mechanisms.routing.standing import Standing
from app.units import Floats

# A micro-grid with less than a Wh to spare takes no part.
_LEAST_KWH = 0.000999


@dataclass(frozen=True)
class Layout:
    problem: RoutingProblem
    vehicles: list[Vehicle]
    microgrids: list[Microgrid]
    distance_km: Floats
    game: Game

    def result(self, standing: Standing, scheme: Scheme) -> RoutingResult:
        """The standing, listed in the problem's own order."""
        routes = dict(zip((vehicle.id for vehicle in self.vehicles), self._routes(standing), strict=True))
        sales = zip(standing.load_kwh.tolist(), standing.premium.tolist(), strict=True)
        sold = dict(zip((grid.id for grid in self.microgrids), sales, strict=True))
        return RoutingResult(
            scheme=scheme,
            vehicles=[routes[vehicle.id] for vehicle in self.problem.vehicles],
            microgrids=[_sales(grid, *sold.get(grid.id, (0, 0))) for grid in self.problem.microgrids],
            max_gain=round(standing.max_gain(), 9),
        )

    def _routes(self, standing: Standing) -> list[Route]:
        routes = []
        for car, (place, energy, utility) in enumerate(
            zip(
                standing.choice.tolist(), standing.energy_kwh.tolist(), standing.utility.tolist(), strict=True
            )
        ):
            away = place == AWAY
            routes.append(
                Route(
                    id=self.vehicles[car].id,
                    microgrid=None if away else self.microgrids[place].id,
                    energy_kwh=energy,
                    distance_km=None if away else round(float(self.distance_km[car, place]), 6),
                    utility=round(utility, 9),
                )
            )
        return routes


def lay_out(problem: RoutingProblem) -> Layout:
    vehicles = sorted(
        problem.vehicles, key=lambda car: (car.level_kwh, car.capacity_kwh, car.coordinates, car.id)
    )
    grids = [grid for grid in problem.microgrids if grid.excess_kwh - grid.taken_kwh >= _LEAST_KWH]
    grids.sort(key=lambda grid: (grid.coordinates, grid.id))
    distance = distances_km(vehicles, grids)
    reachable = distance <= np.array([car.range_km for car in vehicles])[:, None]
    game = Game(
        Cars(
            np.array([car.capacity_kwh for car in vehicles], dtype=np.float64),
            np.array([car.level_kwh for car in vehicles], dtype=np.float64),
            problem.energy_value,
        ),
        excess_kwh=np.array([grid.excess_kwh - grid.taken_kwh for grid in grids], dtype=np.float64),
        cost_price=np.array([grid.price_at(grid.taken_kwh, 0) for grid in grids]),
        slope=np.array([grid.base_price / grid.excess_kwh for grid in grids]),
        travel=np.where(reachable, problem.travel_cost * distance, np.inf),
    )
    return Layout(problem, vehicles, grids, distance, game)


def _sales(grid: Microgrid, sold_kwh: float, premium: float) -> MicrogridResult:
    load = min(round(grid.taken_kwh + sold_kwh, 9), grid.excess_kwh)
    price = grid.price_at(load, premium)
    profit = (price - grid.cost_price) * load
    return MicrogridResult(id=grid.id, load_kwh=load, price=price, premium=premium, profit=round(profit, 9))
