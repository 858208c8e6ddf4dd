"""Generated fleets and micro-grids in the setting of the paper's Table I."""

from dataclasses import dataclass, replace

import numpy as np

from app.mechanisms.routing.schemas import Microgrid, RoutingProblem, Vehicle
from app.units import Floats

SIDE_KM = 20
BASE_PRICE = 0.3
KM_PER_KWH = 5
MEMORY, CRUISE_KMH, SCATTER_KMH = 0.75, 30, 10
"""The Gauss-Markov model's alpha, the length of its mu, and its sigma. The paper gives no values."""


@dataclass(frozen=True)
class Fleet:
    capacity_kwh: Floats
    level_kwh: Floats
    position_km: Floats
    velocity_kmh: Floats
    drift_kmh: Floats

    def after(self, hours: float, random: np.random.Generator) -> "Fleet":
        """One step of equation (10). Cars bounce off the edges, and their batteries pay for the distance."""
        noise = SCATTER_KMH * np.sqrt(1 - MEMORY**2) * random.standard_normal(self.velocity_kmh.shape)
        velocity = MEMORY * self.velocity_kmh + (1 - MEMORY) * self.drift_kmh + noise
        unfolded = (self.position_km + velocity * hours) % (2 * SIDE_KM)
        turn = np.where(unfolded > SIDE_KM, -1, 1)
        used_kwh = np.linalg.norm(velocity, axis=1) * hours / KM_PER_KWH
        return replace(
            self,
            level_kwh=np.maximum(self.level_kwh - used_kwh, 0),
            position_km=SIDE_KM - np.abs(SIDE_KM - unfolded),
            velocity_kmh=velocity * turn,
            drift_kmh=self.drift_kmh * turn,
        )

    def problem(self, microgrids: list[Microgrid]) -> RoutingProblem:
        cars = zip(
            self.position_km.tolist(), self.capacity_kwh.tolist(), self.level_kwh.tolist(), strict=True
        )
        vehicles = [
            Vehicle(
                id=f"car-{n}", x_km=x, y_km=y, capacity_kwh=capacity, level_kwh=level, km_per_kwh=KM_PER_KWH
            )
            for n, ((x, y), capacity, level) in enumerate(cars)
        ]
        return RoutingProblem(microgrids=microgrids, vehicles=vehicles)


def generated_fleet(random: np.random.Generator, cars: int) -> Fleet:
    """Batteries of 35 to 65 kWh that hold at least 10 kWh."""
    capacity = random.uniform(35, 65, cars)
    heading = random.uniform(0, 2 * np.pi, cars)
    drift = CRUISE_KMH * np.column_stack([np.cos(heading), np.sin(heading)])
    return Fleet(capacity, random.uniform(10, capacity), random.uniform(0, SIDE_KM, (cars, 2)), drift, drift)


def generated_microgrids(random: np.random.Generator, count: int, excess_kwh: float) -> list[Microgrid]:
    return [
        Microgrid(id=f"grid-{n}", x_km=x, y_km=y, excess_kwh=excess_kwh, base_price=BASE_PRICE)
        for n, (x, y) in enumerate(random.uniform(0, SIDE_KM, (count, 2)).tolist())
    ]


def generated_problem(
    seed: int, cars: int = 500, microgrids: int = 4, excess_kwh: float = 99
) -> RoutingProblem:
    random = np.random.default_rng(seed)
    return generated_fleet(random, cars).problem(generated_microgrids(random, microgrids, excess_kwh))
