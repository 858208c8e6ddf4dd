"""Generated markets in the setting of the paper's Section V."""

import numpy as np

from app.mechanisms.broker.answers import Book
from app.mechanisms.broker.schemas import Terms
from app.units import Floats

PAPER_TERMS = Terms(grid_price=0.37, min_price=0.185, dr_incentive=0.1, commission=0.05)
TRIP_KM, KM_PER_KWH = 100, 5
ARRIVALS_PER_KM = 0.8
"""The paper gives no arrival rate. This one follows from its example: 802 kWh at ten facilities of 5 km."""


def demand_kwh(coverage_km: Floats, arrivals_per_km: float = ARRIVALS_PER_KM) -> Floats:
    """Equations (1) and (2): each car that arrives needs the energy of one average trip."""
    return coverage_km * arrivals_per_km * TRIP_KM / KM_PER_KWH


def generated_book(seed: int, sellers: int = 10, facilities: int = 10, energy_kwh: float = 80) -> Book:
    """Sellers have `energy_kwh`, give or take a quarter. Facilities have 8 to 10 cars and cover 4 to 6 km."""
    random = np.random.default_rng(seed)
    cars = random.integers(8, 11, facilities)
    return Book(
        PAPER_TERMS,
        energy_kwh=energy_kwh * random.uniform(0.75, 1.25, sellers),
        demand_kwh=demand_kwh(random.uniform(4, 6, facilities)),
        cars=cars,
        soc=random.uniform(0.1, 0.9, cars.sum()),
    )
