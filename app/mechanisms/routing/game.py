"""The game that cars play: what energy is worth to each, and what it would take at a price."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.units import Floats, Ints

AWAY = -1
"""The choice of a car that does not charge."""

PROMISED_GAIN = 0.01
"""No car can gain more than this by choosing differently."""

_MAX_NEWTON_STEPS = 60


@dataclass(frozen=True)
class Cars:
    """Batteries, as arrays that broadcast against the prices they are asked about."""

    capacity_kwh: Floats
    level_kwh: Floats
    energy_value: float

    def __getitem__(self, index: Ints) -> "Cars":
        return Cars(self.capacity_kwh[index], self.level_kwh[index], self.energy_value)

    @cached_property
    def as_column(self) -> "Cars":
        return Cars(self.capacity_kwh[:, None], self.level_kwh[:, None], self.energy_value)

    @cached_property
    def room_kwh(self) -> Floats:
        return self.capacity_kwh - self.level_kwh

    @cached_property
    def soc(self) -> Floats:
        return self.level_kwh / self.capacity_kwh

    def worth(self, energy_kwh: Floats) -> Floats:
        """What the energy is worth to each car. The first kWh of an empty battery is worth `energy_value`."""
        added = energy_kwh / self.capacity_kwh
        # The difference of two arctangents as one, which stays exact for small amounts.
        angle = np.arctan(added / (1 + self.soc * (self.soc + added)))
        return self.energy_value * self.capacity_kwh * angle

    def demand_kwh(self, price: Floats, slope: Floats) -> Floats:
        """The amount d at which one more kWh is worth `price + slope * d`, within the battery's room."""
        value = self.energy_value
        # Ignoring the slope gives too much. From there Newton's method descends a convex cubic to its root.
        flat_soc = np.sqrt(np.maximum(value / np.maximum(price, value / 2) - 1, 0))
        energy = np.clip((flat_soc - self.soc) * self.capacity_kwh, 0, self.room_kwh)
        for _ in range(_MAX_NEWTON_STEPS):
            soc = self.soc + energy / self.capacity_kwh
            cost, spread = price + slope * energy, 1 + soc * soc
            rise = 2 * soc / self.capacity_kwh * cost + spread * slope
            step = np.minimum(np.maximum(spread * cost - value, 0) / np.maximum(rise, 1e-100), energy)
            energy = energy - step
            if step.max(initial=0) < 1e-7:
                break
        return energy

    def elasticity(self, energy_kwh: Floats, slope: Floats) -> Floats:
        """The kWh by which `demand_kwh` falls for each unit that the price rises."""
        soc = self.soc + energy_kwh / self.capacity_kwh
        bend = 2 * self.energy_value * soc / (self.capacity_kwh * (1 + soc * soc) ** 2) + slope
        return ((energy_kwh > 0) & (energy_kwh < self.room_kwh)) / np.maximum(bend, 1e-100)


@dataclass(frozen=True)
class Game:
    """Cars, and the micro-grids that have energy to sell."""

    cars: Cars
    excess_kwh: Floats
    """X: what each micro-grid can sell; above 0."""
    cost_price: Floats
    """The price at no load."""
    slope: Floats
    """How far a kWh of load lifts the price: `base_price` / X."""
    travel: Floats
    """What the trip costs, by car and micro-grid; infinite where the car cannot go."""

    @property
    def tolerance(self) -> float:
        """The gain that a car may be left with. It shrinks where energy is worth little."""
        return PROMISED_GAIN * min(1.0, self.cars.energy_value)

    def entry(self, price: Floats) -> tuple[Floats, Floats]:
        """By car and micro-grid: the best amount on joining at these prices, and its utility after the trip."""
        cars = self.cars.as_column
        # A newcomer's own load lifts the price of all that it takes, hence twice the slope.
        energy = cars.demand_kwh(price, 2 * self.slope)
        return energy, cars.worth(energy) - (price + self.slope * energy) * energy - self.travel

    def total_by_microgrid(self, choice: Ints, amounts: Floats) -> Floats:
        """Add up one amount a car by the micro-grid that it chose."""
        totals = np.bincount(choice + 1, amounts, minlength=len(self.excess_kwh) + 1)
        return totals[1:].astype(np.float64)
