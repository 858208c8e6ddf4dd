"""The generated homes of the community demo, and what each wishes for a day."""

import numpy as np

from app.demo.client import Json
from app.studies.internal.day import Day, clock_hours

CAR_KW = 11.0
STORAGE = {"capacity_kwh": 10, "min_kwh": 1, "level_kwh": 3, "power_kw": 5, "efficiency": 0.96}

# A household's load through the day, in hours and kW.
_LOAD = ([0, 5, 7, 9, 16, 19, 22, 24], [0.35, 0.3, 0.9, 0.5, 0.6, 1.5, 0.8, 0.35])
# Power in kW, quarter-hours, the hours between which it may run, and whether it may be interrupted.
_WASHER, _DISHWASHER, _WATER_HEATER = (
    (2.0, 6, (8, 20), False),
    (1.2, 6, (13, 24), False),
    (2.5, 8, (0, 18), True),
)


def has_solar(index: int) -> bool:
    return index % 5 in (0, 2, 3)


def has_storage(index: int) -> bool:
    return index % 4 == 2


def has_charger(index: int) -> bool:
    return index % 3 == 0


def draw_wishes(index: int, day: Day, seed: int) -> Json:
    """A home keeps its size and its panels from day to day; its car and its appliances vary."""
    load_factor, solar_kw = np.random.default_rng([seed, index]).uniform([0.7, 3], [1.4, 8])
    random = np.random.default_rng([seed, index, day.date.toordinal()])

    def slot(hours: float) -> int:
        return int(np.searchsorted(day.edges, day.at(hours)))

    wishes: Json = {
        "load_kw": (np.interp(clock_hours(day.edges, day.zone), *_LOAD) * load_factor).round(2).tolist(),
        "generation_kw": (day.solar * solar_kw * has_solar(index)).round(2).tolist(),
        "storage": STORAGE if has_storage(index) else None,
        "appliances": [
            {
                "power_kw": power_kw,
                "slots": slots,
                "earliest": slot(first),
                "latest": slot(last),
                "interruptible": pauses,
            }
            for power_kw, slots, (first, last), pauses in (_WASHER, _DISHWASHER, _WATER_HEATER)
            if random.random() < 0.7
        ],
    }
    car = {"capacity_kwh": 60, "min_kwh": 12, "level_kwh": 25, "target_kwh": 25 + int(random.integers(8, 20))}
    if has_charger(index):
        arrival, departure = (9 + int(random.integers(3)), 18) if index % 2 else (0, 7)
        wishes["ev"] = car | {"arrival": slot(arrival), "departure": slot(departure), "power_kw": CAR_KW}
    elif index % 12 == 7:
        wishes["ev"] = car | {
            "arrival": slot(10),
            "departure": slot(24),
            "power_kw": 7,
            "efficiency": 0.95,
            "v2g": True,
        }
    return wishes
