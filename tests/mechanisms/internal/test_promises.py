from dataclasses import replace

import numpy as np
import pytest

from app.mechanisms.internal import turns
from app.mechanisms.internal.fleet import Fleet
from app.mechanisms.internal.promises import cut_promises, grow_promises
from app.mechanisms.internal.proofs import sure_floors
from tests.mechanisms.internal.builders import Market, car, cleared, energy_wh, slot
from tests.mechanisms.internal.oracles import is_deliverable, most_deliverable
from tests.mechanisms.internal.random_days import play, random_car, random_limit


def grown(inputs):
    return grow_promises(inputs.cars, inputs.cars.wanted_wh, inputs.outlook, inputs.rules)


def cut(inputs):
    return cut_promises(inputs.cars, inputs.outlook, inputs.rules)


def random_slot(seed, minimums=False, cars=7, slots=14):
    rng = np.random.default_rng(seed)
    minutes = int(rng.choice([1, 5, 15]))
    rows = [random_car(rng, minutes, minimums, slots) for _ in range(cars)]
    return slot(rows, limit_kw=random_limit(rng, slots), slot_minutes=minutes)


def fleet_of(inputs, owed_wh):
    return Fleet.of(inputs.cars, inputs.outlook, inputs.rules).owing(owed_wh)


@pytest.mark.parametrize("min_kw", [0, 1.38, 4.14])
@pytest.mark.parametrize("limit_kw", [11, 100])
def test_a_car_is_promised_what_its_power_allows(min_kw, limit_kw):
    assert list(grown(slot([car(26, 0.75, min_kw=min_kw)], limit_kw=limit_kw))) == [8250]


def test_only_whole_slots_before_departure_are_promised():
    assert list(grown(slot([car(26, 0.74), car(26, 0.2), car(26, -1)]))) == [5500, 0, 0]


@pytest.mark.parametrize("min_kw", [0, 1.38, 4.14])
def test_two_cars_on_one_cars_connection_get_every_slot(min_kw):
    assert list(grown(slot([car(22, 4, min_kw=min_kw)] * 3, limit_kw=11))) == [22000, 22000, 0]


@pytest.mark.parametrize("max_kw", [7.4, 11])
def test_three_cars_with_a_high_minimum_take_turns_and_share_the_whole_limit(max_kw):
    market = Market(slot(limit_kw=10))
    promises = [market.plug_in(car(12, 3, max_kw, 4.14)) for _ in range(3)]
    market.run_out()
    assert promises[:2] == [12000, 12000]
    assert 6000 - 3 * 1035 <= promises[2] <= 6000  # Each last remainder can waste up to a minimum.
    assert not market.broken()
    for outcome in market.outcomes:
        power_w = outcome.charges.power_w
        assert power_w.sum() <= 10_000
        assert (power_w[power_w > 0] >= 4140).all()


def test_a_slot_below_the_minimum_power_is_not_promised():
    inputs = slot([car(26, 1, min_kw=4.14)], limit_kw=[4, 6, 0, 20])
    assert list(grown(inputs)) == [1500 + 2750]


def test_a_falling_limit_is_not_taken_for_its_average():
    """The second car needs all four slots, so only what it leaves of the first two is free."""
    inputs = slot([car(4, 1, max_kw=4), car(9, 1, max_kw=8)], limit_kw=[20, 20, 4, 4])
    assert list(grown(inputs)) == [4000, 4000]


def test_a_long_stay_is_promised_the_time_after_the_others_have_left():
    market = Market(slot(limit_kw=22))
    rows = [car(44, 4, 11, 4.14), car(29.6, 4, 7.4, 1.38), car(40, 12, 11, 4.14)]
    assert [market.plug_in(row) for row in rows] == [44000, 29600, 40000]


@pytest.mark.parametrize("seed", range(15))
def test_each_promise_is_the_most_that_an_lp_can_add_to_the_earlier_ones(seed):
    inputs = random_slot(seed)
    fleet = fleet_of(inputs, grown(inputs))
    earlier_first = np.arange(len(inputs.cars), 0, -1)
    best = most_deliverable(fleet, 0, inputs.cars.wanted_wh, earlier_first)
    assert fleet.owed_wh == pytest.approx(best.sum(axis=1), abs=0.01)


@pytest.mark.parametrize("seed", range(15))
def test_floors_are_the_least_that_an_lp_needs_now_and_leave_the_rest_deliverable(seed):
    inputs = random_slot(seed)
    fleet = fleet_of(inputs, grown(inputs) * 19 // 20)
    floors_wh = sure_floors(fleet)
    laziest = most_deliverable(fleet, fleet.owed_wh, fleet.owed_wh, now_cost=1)
    assert floors_wh.sum() == pytest.approx(laziest[:, 0].sum(), abs=0.01)
    assert (floors_wh <= fleet.max_wh).all()
    assert is_deliverable(fleet.after(floors_wh))


def test_a_promise_with_minimum_powers_is_near_the_most_that_a_mip_can_add_to_the_earlier_ones():
    promised_wh = best_wh = 0
    for seed in range(6):
        inputs = random_slot(seed, minimums=True, cars=3, slots=10)
        fleet = fleet_of(inputs, grown(inputs))
        assert is_deliverable(fleet, minimums=True)
        for newcomer in range(3):
            earlier_wh, is_new = fleet.owed_wh * (np.arange(3) < newcomer), np.arange(3) == newcomer
            best = most_deliverable(
                fleet, earlier_wh, earlier_wh + inputs.cars.wanted_wh * is_new, minimums=True
            )
            best_wh += best[newcomer].sum()
        promised_wh += fleet.owed_wh.sum()
    assert promised_wh >= 0.9 * best_wh


@pytest.mark.parametrize("strategy", ["published", "planner"])
@pytest.mark.parametrize("seed", range(3, 8))
def test_promises_hold_through_hostile_bids_later_arrivals_and_a_varying_limit(seed, strategy):
    market = play(seed, strategy, minimums=seed % 4 > 0, slots=30)
    assert not market.broken()


@pytest.mark.parametrize("seed", [217, 255])
def test_a_car_that_leaves_early_breaks_no_other_promise(seed):
    assert not play(seed, "published", arrivals=0.9, leaving=0.3, slots=25).broken()


def test_promises_are_not_cut_when_only_the_first_order_of_turns_fails():
    promises = [(10.613, 3.5, 5, 5), (24.054, 4.5, 6.656, 0), (14.05, 4, 6.656, 0), (9.805, 4.5, 50, 10)]
    rows = [car(*row, promised=row[0]) for row in [*promises, (0.863, 5, 22, 4.14)]]
    limit_kw = [3, 10, 17.3, 17.3, 17.3, 3, 3, 3, 22, 3, 40, 40, 22, 17.3, 7, 17.3, 17.3, 3, 40, 3]
    assert list(cut(slot(rows, limit_kw=limit_kw))) == [10613, 24054, 14050, 9805, 863]


@pytest.mark.parametrize("seed", [123])
def test_promises_hold_in_a_fleet_too_large_to_rehearse(seed, monkeypatch):
    monkeypatch.setattr(turns, "MAX_CAR_SLOTS", 0)
    market = play(seed, "published", arrivals=1.5, scale=4, leaving=0.2)
    assert any(market.promised.values())
    assert not market.broken()


def test_a_large_fleet_with_minimum_powers_is_promised_nearly_the_whole_limit():
    rows = [car(40, 8, *charger) for charger in [(11, 4.14), (7.4, 1.38)] * 1000]
    # Each car can lose less than one block of 5.5 kW, and so can each slot.
    assert (40e6 - 32 * 1375) * 40 / 41.375 <= grown(slot(rows, limit_kw=5000)).sum() <= 40e6


def test_a_promise_grows_when_room_appears():
    market = Market(slot(limit_kw=11))
    assert [market.plug_in(car(11, 1)), market.plug_in(car(11, 1))] == [11000, 0]
    market.step()
    market.unplug(1)
    assert list(market.step().charges.promised_wh) == [8250]


def test_promises_that_can_be_kept_are_not_cut():
    assert list(cut(slot([car(9, 1, promised=5), car(9, 1, promised=6)], limit_kw=11))) == [5000, 6000]


def test_a_lowered_limit_cuts_the_same_share_from_all_in_the_bottleneck_and_nothing_from_others():
    rows = [car(8, 1, promised=8), car(4, 1, promised=4), car(10, 8, promised=10)]
    assert list(cut(slot(rows, limit_kw=6))) == [4000, 2000, 10000]


def test_a_second_bottleneck_is_shared_fairly_too():
    rows = [car(5, 1, promised=5), car(10, 2, promised=10), car(10, 2, promised=10)]
    assert list(cut(slot(rows, limit_kw=[0, 0, 0, 0, 10]))) == [0, 5000, 5000]


@pytest.mark.parametrize("seed", range(8))
def test_what_is_left_after_a_cut_is_kept(seed):
    inputs = random_slot(seed, minimums=seed % 2)
    cars = replace(inputs.cars, promised_wh=inputs.cars.wanted_wh)
    promised_wh = cut(replace(inputs, cars=cars))
    assert promised_wh.sum() < cars.promised_wh.sum()
    market = Market(replace(inputs, cars=replace(cars, promised_wh=promised_wh)))
    market.promised, market.delivered = dict(enumerate(promised_wh, 1)), dict.fromkeys(cars.session_id, 0)
    market.run_out()
    assert not market.broken()


def test_a_late_slot_cuts_only_the_time_that_was_lost():
    outcome = cleared(slot([car(11, 1, promised=11), car(5, 8, promised=5)], limit_kw=11, seconds_now=300))
    assert list(outcome.charges.promised_wh) == [916 + 3 * 2750, 5000]
    assert list(energy_wh(outcome)) == [916, 0]
