"""The paper's members and hub (its section 5 and Table 2), drawn at random."""

from dataclasses import dataclass

import numpy as np

from app.studies.internal.day import Day
from app.units import Floats

AREAS = ("north", "centre", "south")
STORAGE_KWH = 15.0
HOME_SOLAR_KW = (3.0, 6.0)
CAR_KWH = (30.0, 60.0, 80.0)
CAR_MAX_KW = 100.0
CAR_EFFICIENCY = 0.95
ARRIVAL_HOURS = (12, 20)
FEED_IN_PRICE = 0.10

# The paper leaves these open.
STAY_HOURS = (2, 4)
SWAP_KW = 5.0
"""The rate of its examples in Table 3."""


@dataclass(frozen=True)
class Hub:
    import_limit_kw: float
    battery_kwh: float
    battery_kw: float
    wind_kw: float
    solar_kw: float

    def renewables_kw(self, day: Day) -> Floats:
        return self.wind_kw * day.wind + self.solar_kw * day.solar


@dataclass(frozen=True)
class Member:
    """Type 1 has a home with solar panels and storage, type 2 a car, and type 3 both."""

    type: int
    area: str
    solar_kw: float
    car_kwh: float

    @property
    def has_home(self) -> bool:
        return self.type != 2

    @property
    def has_car(self) -> bool:
        return self.type != 1


@dataclass(frozen=True)
class Visit:
    """Times are seconds since the Unix epoch, on quarter-hours."""

    member: int
    """Its place in the list of members."""
    arrival: int
    departure: int
    energy_kwh: float
    """Wanted in the car's battery."""


def hub_for(members: int) -> Hub:
    """Table 2, which is linear in the members. The limit is E^max of 40 kWh a slot, at 100 members."""
    return Hub(
        import_limit_kw=round(1.6 * members, 3),
        battery_kwh=6.0 * members,
        battery_kw=round(1.2 * members, 3),
        wind_kw=round(0.8 * members, 3),
        solar_kw=round(0.6 * members, 3),
    )


def draw_members(count: int, seed: int) -> list[Member]:
    """Half have a car, and 40% of those a home as well. Sellers come first, then types 2 and 3."""
    random = np.random.default_rng([seed, 1])
    drivers = count // 2
    swappers = round(0.4 * drivers)
    types = [1] * (count - drivers) + [2] * (drivers - swappers) + [3] * swappers
    return [
        Member(
            type=kind,
            area=AREAS[random.integers(len(AREAS))],
            solar_kw=0.0 if kind == 2 else round(random.uniform(*HOME_SOLAR_KW), 1),
            car_kwh=0.0 if kind == 1 else CAR_KWH[random.integers(len(CAR_KWH))],
        )
        for kind in types
    ]


def draw_visits(
    members: list[Member], day: Day, seed: int, stay_hours: tuple[int, int] = STAY_HOURS
) -> list[Visit]:
    """Each car comes once, with a level drawn evenly, and wants to leave full. In order of arrival."""
    random = np.random.default_rng([seed, 2, day.date.toordinal()])

    def quarter_hours(low: int, high: int) -> float:
        return (4 * low + int(random.random() * (4 * (high - low) + 1))) / 4

    visits = []
    for index, member in enumerate(members):
        if member.has_car:
            arrival = quarter_hours(*ARRIVAL_HOURS)
            departure = min(arrival + quarter_hours(*stay_hours), 24)
            energy_kwh = max(0.1, round(random.uniform(0, member.car_kwh), 1))
            visits.append(Visit(index, day.at(arrival), day.at(departure), energy_kwh))
    return sorted(visits, key=lambda visit: visit.arrival)
