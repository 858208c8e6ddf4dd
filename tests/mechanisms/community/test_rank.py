import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from app.mechanisms.community.bills import apportion
from app.mechanisms.community.problem import Customer
from app.mechanisms.community.rank import fairness, ranks_of


def home(steps):
    return Customer(
        id="a",
        load_kw=[2] * 6 * steps,
        generation_kw=[0.5] * 6 * steps,
        ev={
            "arrival": 0,
            "departure": 6 * steps,
            "capacity_kwh": 40,
            "level_kwh": 2,
            "target_kwh": 10,
            "power_kw": 4,
        },
        appliances=[
            {"power_kw": 1, "slots": 2 * steps, "earliest": 0, "latest": 5 * steps, "interruptible": True},
            {"power_kw": 4, "slots": steps, "earliest": steps, "latest": 4 * steps},
        ],
    )


def test_the_index_is_generation_times_four_kinds_of_flexibility():
    merit = fairness(home(1), 6, 1)
    assert (merit.fixed_load, merit.interruptible, merit.uninterruptible, merit.ev) == approx(
        (6 / 6, 3 / 2, 2 / 8, 4 / 8)
    )
    assert merit.index == 3 * 3.25


def test_the_length_of_a_slot_does_not_change_the_index():
    assert fairness(home(4), 24, 0.25) == fairness(home(1), 6, 1)


def test_one_hour_without_load_does_not_beat_more_solar():
    quiet = Customer(id="a", load_kw=[0] + [1] * 23, generation_kw=[1] * 24)
    sunny = Customer(id="b", load_kw=[1] * 24, generation_kw=[1.2] * 24)
    assert fairness(quiet, 24, 1).index < fairness(sunny, 24, 1).index


def test_equal_indexes_share_a_rank():
    assert ranks_of([5, 0, 5, 9, 0]).tolist() == [3, 1, 3, 5, 1]


@given(st.integers(-(10**15), 10**15), st.lists(st.floats(0, 1e6), min_size=1, max_size=9))
def test_shares_add_up_exactly_and_none_has_the_other_sign(total, weights):
    parts = apportion(total, np.array(weights))
    assert sum(parts) == total
    assert all(part * total >= 0 for part in parts)
