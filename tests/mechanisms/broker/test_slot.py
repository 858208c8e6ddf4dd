from dataclasses import replace

import numpy as np
import pytest

from app.mechanisms.broker.slot import SAFE, Inputs, decide, violations
from app.mechanisms.plugged import Plugged
from app.mechanisms.power_limit import PowerLimit

TERMS = {"grid_price": 0.37, "min_price": 0.185, "dr_incentive": 0.1, "commission": 0.05}


def random_inputs(seed):
    random = np.random.default_rng(seed)
    sellers, count = random.integers(0, 6), random.integers(0, 25)
    cars = Plugged(
        session_id=np.arange(count),
        member_id=random.integers(100, 104, count),
        wanted_wh=random.integers(1, 9000, count),
        seconds=random.choice([1, 333, 900, 3600], count),
        max_w=random.choice([7400, 22_000], count),
        min_w=random.choice([0, 4140], count),
    )
    facilities = np.unique(cars.member_id)
    return Inputs(
        TERMS,
        np.arange(sellers),
        *random.integers(0, 12_000, (2, sellers)),
        facilities,
        random.integers(0, 60_000, len(facilities)),
        cars,
        random.choice([0, 0.2, 0.5, 1], count),
        PowerLimit() if seed % 2 else PowerLimit(int(random.integers(0, 60_000)), 3000),
    )


@pytest.mark.parametrize("method", ["net", "published", SAFE])
def test_supply_covers_every_wh_dispatched_and_load_is_shed_only_at_the_grid_price(method):
    for inputs in map(random_inputs, range(150)):
        outcome = decide(inputs, method)
        assert list(violations(inputs, outcome)) == []
        assert outcome.price == round(outcome.price, 6)
        assert outcome.car_wh.sum() == outcome.wanted_wh.sum() or outcome.price == 0.37


def test_a_setpoint_keeps_to_the_chargers_range_and_draws_the_dispatch_to_within_a_seconds_worth():
    for inputs in map(random_inputs, range(150)):
        cars, energy_wh = inputs.cars, decide(inputs, "net").car_wh
        told = cars.setpoints(energy_wh)
        assert ((told["power_w"] == 0) | (told["power_w"] >= cars.min_w)).all()
        assert ((told["power_w"] <= cars.max_w) & (told["seconds"] <= cars.seconds)).all()
        assert inputs.limit.limit_w is None or told["power_w"].sum() <= max(0, inputs.limit.limit_w - 3000)
        short_ws = energy_wh * 3600 - told["power_w"] * told["seconds"]
        assert ((short_ws >= 0) | (told["seconds"] == 1)).all()
        assert (np.abs(short_ws) <= np.maximum(3600, cars.min_w)).all()


def test_the_check_catches_energy_dispatched_that_nobody_sold():
    inputs = next(inputs for inputs in map(random_inputs, range(9)) if len(inputs.soc))
    outcome = decide(inputs, "net")
    assert "are dispatched" in " ".join(violations(inputs, replace(outcome, car_wh=outcome.car_wh + 1)))
