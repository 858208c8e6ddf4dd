from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from app.mechanisms.internal.values import Battery, Rules
from app.studies.backtest.hindsight import hindsight
from app.studies.backtest.households import own_needs_wh
from app.studies.backtest.scenario import Households, Scenario, Visits
from app.studies.backtest.simulate import outlook_at, simulate
from app.studies.backtest.summary import summarise
from app.studies.backtest.uncontrolled import charge_at_once

BERLIN = ZoneInfo("Europe/Berlin")
START = int(datetime(2026, 10, 24, tzinfo=BERLIN).timestamp())
RUNS = {
    "uncontrolled": charge_at_once,
    "published": lambda scenario: simulate(scenario, "published"),
    "planner": lambda scenario: simulate(scenario, "planner"),
    "hindsight": hindsight,
}


def scenario_of(price, visits, surplus_wh=None, renewables_w=0.0, limit_w=11_000, **rules):
    """Hourly slots. A visit is (arrival hour, departure hour, kWh, member)."""
    price, (arrival, departure, kwh, member) = np.array(price, float), np.array(visits, float).T
    columns = (START + 3600 * arrival, START + 3600 * departure, 1000 * kwh, 0 * kwh + 11_000, 0 * kwh)
    households = Households.none(len(price))
    if surplus_wh is not None:
        one = np.ones(surplus_wh.shape[1], np.int64)
        reserve_wh = own_needs_wh(surplus_wh, 5000 * one, 60)
        households = Households(
            0 * one, 5000 * one, 0 * one, 5000 * one, surplus_wh, reserve_wh, surplus_wh * np.nan
        )
    return Scenario(
        start=START,
        rules=Rules(slot_minutes=60, **rules),
        limit_w=np.full(len(price), limit_w),
        wholesale_price=price,
        grid_price=price,
        feed_in_price=np.full(len(price), 0.02),
        renewables_w=renewables_w + 0 * price,
        visits=Visits(*(column.astype(np.int64) for column in (*columns, 1000 * (member == 0), member))),
        households=households,
        zone=BERLIN,
    )


def generated_days(future_seed=0, prices_from=73, rest_from=73, **rules):
    """Three days with everything. From the given hours on, a different future is drawn."""

    def draw(seed):
        rng, sun = np.random.default_rng(seed), np.maximum(np.sin((np.arange(73) - 6) * np.pi / 12), 0)
        arrival = np.sort(rng.uniform(0, 65, 24))
        visits = [
            arrival,
            arrival + rng.uniform(2, 30, 24),
            rng.uniform(3, 30, 24).round(),
            np.arange(24) % 9,
        ]
        surplus_wh = (sun[:, None] * rng.uniform(1000, 3000, (73, 2)) - 200).astype(np.int64)
        return (
            rng.uniform(0.1, 0.4, 73).round(3),
            sun * rng.uniform(0, 9000, 73),
            surplus_wh,
            np.array(visits).T,
        )

    (price, sun_w, surplus_wh, visits), other = draw(0), draw(future_seed)
    price[prices_from:], sun_w[rest_from:] = other[0][prices_from:], other[1][rest_from:]
    surplus_wh[rest_from:] = other[2][rest_from:]
    visits = [*visits[visits[:, 0] <= rest_from - 1], *other[3][other[3][:, 0] > rest_from - 1]]
    return scenario_of(price, visits, surplus_wh, sun_w, battery=Battery(20_000, 5000, 0.95, 0.01), **rules)


def decisions_before(run, slot):
    early = run.dispatch.slot < slot
    parts = (
        run.dispatch.visit[early],
        run.dispatch.energy_wh[early],
        run.battery_wh[:slot],
        run.given_wh[:slot],
    )
    return [part.tolist() for part in parts]


@pytest.mark.parametrize("strategy", ["published", "planner"])
def test_a_different_future_leaves_the_past_decisions_the_same(strategy):
    """Slot 38 is 13:00 on the second day, which has 25 hours. The third day, from slot 49, is priced then."""
    one, other = (
        RUNS[strategy](generated_days()),
        RUNS[strategy](generated_days(1, prices_from=49, rest_from=38)),
    )
    assert decisions_before(one, 38) == decisions_before(other, 38)
    assert decisions_before(one, 60) != decisions_before(other, 60)


def test_tomorrows_prices_are_known_from_the_stated_local_time():
    scenario = generated_days()
    known = [
        int((~np.isnan(outlook_at(scenario, slot, 60).grid_price)).sum()) + slot for slot in (12, 13, 37, 38)
    ]
    assert known == [24, 49, 49, 73]


@pytest.mark.parametrize("rules", [{}, {"delivery": "buffered"}, {"peak_price": 2.0}])
def test_the_strategies_rank_as_they_should_and_their_books_add_up(rules):
    scenario = generated_days(**rules)
    totals = {name: summarise(scenario, run(scenario)) for name, run in RUNS.items()}
    assert (
        totals["hindsight"].outside_cost < totals["planner"].outside_cost < totals["published"].outside_cost
    )
    for name, total in totals.items():
        assert total.peak_kw <= 11
        assert total.energy_kwh <= totals["hindsight"].energy_kwh + 0.05
        assert (total.promises_kept, total.fallback_slots) == (total.promises_made, 0)
        if name != "hindsight":
            results = (
                total.sellers_result,
                total.drivers_result,
                total.swappers_result,
                total.operator_result,
            )
            assert sum(filter(None, results)) == pytest.approx(
                -total.outside_cost - total.battery_wear, abs=1e-4
            )


@pytest.mark.parametrize(
    ("strategy", "cost"), [("uncontrolled", 5.3), ("published", 4.125), ("planner", 1.9), ("hindsight", 1.9)]
)
def test_one_cars_cost_is_what_arithmetic_gives(strategy, cost):
    """15 kWh in the whole hours 1 to 4: at once 11 + 4, as published 3.75 each, at best the two cheapest."""
    scenario = scenario_of([0.01, 0.3, 0.5, 0.1, 0.2, 0.01], [(0.5, 5, 15, 1)])
    total = summarise(scenario, RUNS[strategy](scenario))
    assert (total.energy_kwh, total.outside_cost) == pytest.approx((15, cost))


def test_hindsight_takes_from_a_home_only_what_would_overflow():
    """The home gains 4 kWh twice, holds 5, and later needs those 5 at a higher price."""
    surplus_wh = np.array([[4000], [4000], [-5000]])
    scenario = scenario_of([0.3, 0.3, 0.4], [(0, 1, 10, 1)], surplus_wh)
    total = summarise(scenario, hindsight(scenario))
    assert (total.members_kwh, total.outside_cost) == pytest.approx((3, 7 * 0.3 + 3 * 0.02))


def test_a_home_keeps_what_it_needed_the_day_before():
    day_wh = np.array([-100] * 8 + [1000] * 8 + [-200] * 8)
    reserve_wh = own_needs_wh(np.tile(day_wh, 2)[:, None], np.array([5000]), 60)[:, 0]
    assert list(reserve_wh[:24]) == [5000] * 24
    assert list(reserve_wh[[24, 24 + 9, 24 + 15]]) == [700, 0, 2400]


def test_charging_at_once_respects_minimum_powers():
    scenario = scenario_of([0.3] * 3, [(0, 3, 30, member) for member in (1, 2, 3)])
    scenario = replace(scenario, visits=replace(scenario.visits, min_w=np.full(3, 4140)))
    assert set(charge_at_once(scenario).dispatch.energy_wh) == {5500}
