"""How sellers and facilities answer a price."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from app.mechanisms.broker.schemas import BrokerProblem, Terms
from app.units import Floats, Ints

SOC_FLOOR = 0.01


@dataclass(frozen=True)
class Book:
    """One slot's reports."""

    terms: Terms
    energy_kwh: Floats
    """E: what each seller has."""
    demand_kwh: Floats
    """D: what each facility's cars ask for."""
    cars: Ints
    """R: how many cars each facility has."""
    soc: Floats
    """The state of charge of every car, facility after facility."""

    @classmethod
    def of(cls, problem: BrokerProblem) -> "Book":
        return cls(
            problem,
            np.array([seller.energy_kwh for seller in problem.sellers], dtype=np.float64),
            np.array([facility.demand_kwh for facility in problem.facilities], dtype=np.float64),
            np.array([len(facility.soc) for facility in problem.facilities], dtype=np.int64),
            np.fromiter(chain.from_iterable(facility.soc for facility in problem.facilities), np.float64),
        )

    @cached_property
    def flexibility(self) -> Floats:
        """R^2 / 2c: the kWh that each facility gives up for a unit of `pressure`; less with empty cars."""
        urgency = np.maximum(self.soc, SOC_FLOOR)
        np.reciprocal(urgency, out=urgency)
        occupied = self.cars > 0
        total = np.ones(len(self.cars))
        total[occupied] = np.add.reduceat(urgency, (np.cumsum(self.cars) - self.cars)[occupied])
        cars = np.maximum(self.cars, 1.0)
        flexibility: Floats = cars * cars * cars / (2 * self.terms.discomfort_weight * total)
        return flexibility

    def offered_kwh(self, price: float) -> Floats:
        """Equation (14)."""
        return np.maximum(self.energy_kwh - reserve_kwh(self.terms, price), 0)

    def wanted_kwh(self, price: float) -> Floats:
        """Equation (21)."""
        return np.maximum(self.demand_kwh - self.flexibility * max(pressure(self.terms, price), 0), 0)

    def net_result(self, price: float) -> float:
        """The broker's commission on what is traded, less its incentives."""
        wanted = self.wanted_kwh(price).sum()
        commission = 2 * self.terms.commission * price * min(wanted, self.offered_kwh(price).sum())
        return float(commission - self.terms.dr_incentive * (self.demand_kwh.sum() - wanted))


def reserve_kwh(terms: Terms, price: float) -> float:
    """What a seller would rather keep than sell at this price: everything, unless the price is positive."""
    proceeds = (1 - terms.commission) * price
    return max(1 / proceeds - 1, 0) if proceeds > 0 else np.inf


def pressure(terms: Terms, price: float) -> float:
    """What a facility gains, before its drivers' discomfort, by going without a kWh."""
    return (1 + terms.commission) * price + terms.dr_incentive - terms.grid_price
