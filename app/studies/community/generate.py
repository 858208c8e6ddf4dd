"""Generated communities, drawn as the paper's Table II describes."""

from dataclasses import dataclass

import numpy as np

from app.mechanisms.community.problem import Appliance, Car, CommunityProblem, Customer, Storage
from app.units import Floats

HOURS = 24
HOMES_A_LINE = 50
LOW_SOLAR, HIGH_SOLAR = (0.2, 1.2), (0.8, 1.8)
LOAD_FACTOR = (0.5, 1.0)
PAPER_LOAD_KW = (25, 137)
"""The loads at which the paper's fuel-cost formula gives its stated prices of 0.9 and 5.4 cents."""

# The paper only draws its curves. These are ours: a summer day's demand from 0 (lowest) to 1, and its sun.
_DEMAND = np.interp(
    np.arange(HOURS), [0, 3, 5, 8, 12, 15, 19, 21, 23], [0.15, 0, 0.05, 0.4, 0.45, 0.6, 1, 0.8, 0.35]
)
_SUN = np.maximum(np.sin(np.pi * (np.arange(HOURS) + 0.5 - 6) / 14), 0).round(6)


@dataclass(frozen=True)
class Mix:
    homes: int
    solar: tuple[float, float] = HIGH_SOLAR
    types: tuple[int, ...] = (1, 2, 3)
    """Table I: 1 has a car with V2G, 2 a car without, 3 no car."""
    storage_kwh: float = 10
    peak_load_kw: float = PAPER_LOAD_KW[1]
    peak_solar_kw: float = 100
    line_kw_a_home: float = 150
    slots_an_hour: int = 1


def generate(mix: Mix, seed: int) -> CommunityProblem:
    """A home is the same in every mix of one seed, but for what the mix changes."""
    load_kw = PAPER_LOAD_KW[0] + _DEMAND * (PAPER_LOAD_KW[1] - PAPER_LOAD_KW[0])
    plant_mw = 3600 * load_kw / 1000
    buy_price = np.repeat((240 + 7 * plant_mw + 0.007 * plant_mw**2) / 100_000, mix.slots_an_hour).round(6)
    lines = max(mix.homes // HOMES_A_LINE, 1)
    load_kw = load_kw * mix.peak_load_kw / PAPER_LOAD_KW[1]
    return CommunityProblem(
        slot_minutes=60 // mix.slots_an_hour,
        buy_price=buy_price.tolist(),
        sell_price=(0.4 * buy_price).round(6).tolist(),
        line_limit_kw={
            f"line-{line}": mix.line_kw_a_home * len(range(line, mix.homes, lines)) for line in range(lines)
        },
        customers=[
            _home(mix, index, f"line-{index % lines}", load_kw, np.random.default_rng([seed, index]))
            for index in range(mix.homes)
        ],
    )


def _home(mix: Mix, index: int, line: str, load_kw: Floats, random: np.random.Generator) -> Customer:
    kind, steps = mix.types[index % len(mix.types)], mix.slots_an_hour
    car, reserve_kwh = _car(random, steps, v2g=kind == 1), 0.15 * mix.storage_kwh
    storage = Storage(
        capacity_kwh=mix.storage_kwh,
        min_kwh=reserve_kwh,
        level_kwh=reserve_kwh,
        power_kw=mix.storage_kwh,
        efficiency=0.96,
    )
    return Customer(
        id=f"home-{index:05}",
        line=line,
        load_kw=np.repeat(load_kw * random.uniform(*LOAD_FACTOR), steps).round(3).tolist(),
        generation_kw=np.repeat(_SUN * mix.peak_solar_kw * random.uniform(*mix.solar), steps)
        .round(3)
        .tolist(),
        storage=storage if mix.storage_kwh else None,
        ev=None if kind == 3 else car,
        appliances=[
            _appliance(random, steps, interruptible)
            for interruptible in (True, False)
            for _ in range(random.integers(1, 6))
        ],
    )


def _car(random: np.random.Generator, steps: int, v2g: bool) -> Car:
    level_kwh, need_kwh = round(random.uniform(1, 4), 3), round(random.uniform(4, 20), 3)
    arrival = int(random.integers(8, 17)) - 1
    departure = int(random.integers(arrival + np.ceil(need_kwh / (4 * 0.95)), HOURS + 1))
    return Car(
        arrival=arrival * steps,
        departure=departure * steps,
        capacity_kwh=24,
        min_kwh=0.2 * 24,
        level_kwh=level_kwh,
        target_kwh=level_kwh + need_kwh,
        power_kw=4,
        efficiency=0.95,
        v2g=v2g,
    )


def _appliance(random: np.random.Generator, steps: int, interruptible: bool) -> Appliance:
    hours = int(random.integers(1, 4))
    earliest = int(random.integers(0, HOURS - hours))
    return Appliance(
        power_kw=round(random.uniform(1, 5), 2),
        slots=hours * steps,
        earliest=earliest * steps,
        latest=int(random.integers(earliest + hours + 1, HOURS + 1)) * steps,
        interruptible=interruptible,
    )
