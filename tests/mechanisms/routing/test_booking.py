from dataclasses import replace

import numpy as np
import pytest

from app.mechanisms.plugged import Plugged
from app.mechanisms.routing.promises import Stays, keepable_wh, serve

SLOT_S, SLOTS, CARS = 900, 12, 6


@pytest.mark.parametrize("seed", range(40))
def test_every_promise_is_kept_within_a_changing_limit_while_cars_keep_arriving(seed):
    random = np.random.default_rng(seed)
    arrival = np.sort(random.integers(0, 6, CARS))
    departure_s = arrival * SLOT_S + random.integers(1, 6 * SLOT_S, CARS)
    max_w, min_w = random.choice([7400, 11_000, 22_000], CARS), random.choice([0, 1380, 4140], CARS)
    room_w = random.choice([9000.0, 15_000, 30_000], SLOTS)
    left_wh, owed_wh = random.integers(1, 15_000, CARS), np.zeros(CARS, dtype=np.int64)
    promised_in_all_wh = 0
    for slot in range(SLOTS):
        seconds = np.maximum(departure_s - slot * SLOT_S, 0) * (arrival <= slot)
        stays = Stays(SLOT_S, seconds, max_w, min_w)
        renewed_wh = keepable_wh(stays, owed_wh, [left_wh], room_w[slot:])
        assert (owed_wh <= renewed_wh).all()
        promised_in_all_wh += (renewed_wh - owed_wh).sum()

        cars = Plugged(np.arange(CARS), np.arange(CARS), left_wh, np.minimum(seconds, SLOT_S), max_w, min_w)
        energy_wh = serve(cars, stays.steady_w(renewed_wh), room_w[slot])
        power_w = cars.setpoints(energy_wh)["power_w"]
        assert power_w.sum() <= room_w[slot]
        assert ((power_w == 0) | ((min_w <= power_w) & (power_w <= max_w))).all()
        left_wh, owed_wh = left_wh - energy_wh, np.maximum(renewed_wh - energy_wh, 0)
    assert (owed_wh.sum(), promised_in_all_wh > 0) == (0, True)


def test_a_limit_that_falls_after_a_car_has_left_cuts_only_those_that_stay():
    stays = Stays(3600, np.array([3600, 7200]), np.full(2, 11_000), np.zeros(2, dtype=np.int64))
    owed_wh, room_w = np.array([5000, 10_000]), np.array([10_000.0, 2000])
    assert keepable_wh(stays, owed_wh, [], room_w).tolist() == [5000, 4000]
    assert keepable_wh(replace(stays, min_w=np.full(2, 4140)), owed_wh, [], room_w).tolist() == [5000, 0]
