"""The route that large communities take, against the exact model."""

import numpy as np
import pytest

from app.mechanisms.community import planner
from app.mechanisms.community.alone import solve_alone
from app.mechanisms.community.check import device_faults
from app.mechanisms.community.day import Day
from app.mechanisms.community.decompose import solve_by_prices
from app.mechanisms.community.exact import solve_exactly
from app.mechanisms.community.model import Setting
from app.mechanisms.community.problem import CommunityProblem
from app.mechanisms.community.program import Effort
from app.mechanisms.community.response import respond
from app.studies.community.generate import Mix, generate
from tests.mechanisms.community.communities import assert_sound, random_community, solved


def day_of(*arguments, **options):
    return Day.of(CommunityProblem(**random_community(*arguments, **options)))


@pytest.mark.parametrize("seed", range(4))
def test_a_home_s_response_to_prices_is_its_best_or_says_how_far_off_it_may_be(seed):
    day = day_of(seed, homes=25, slots=10)
    homes, price = day.homes, np.tile(day.grid.buy_price, (25, 1))
    plan, doubt = respond(homes, price, wish_price=100)
    assert device_faults(homes, plan) == []
    assert not any(missing.any() for missing in homes.missing_kwh(plan))
    ours = (price * homes.net_kw(plan)).sum(axis=1) * homes.hours + homes.wear(plan)
    best = solve_alone(homes, price, price).cost
    assert (ours - doubt <= best + 1e-5).all()
    assert (best <= ours + 1e-4).all()
    assert (doubt < 1e-9).sum() >= 10


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 6])
def test_the_proven_bound_never_lies_above_the_true_optimum(seed):
    day = day_of(seed, homes=14, slots=8)
    best = day.cost(solve_exactly(Setting(day.homes, day.grid), Effort(gap=1e-6)).plan)
    ours = solve_by_prices(day, Effort())
    assert ours.bound - 1e-4 <= best <= day.cost(ours.plan) + 1e-4
    assert day.cost(ours.plan) == pytest.approx(best, rel=0.01)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_scheduling_by_prices_keeps_every_rule(monkeypatch, seed):
    monkeypatch.setattr(planner, "MOST_HOMES_EXACTLY", 0)
    monkeypatch.setattr(planner, "_MOST_HOME_SLOTS_WHOLE", 0)
    problem = random_community(seed, homes=15, slots=6, possible=False)
    problem["line_limit_kw"]["a"] = 4
    result = solved(problem)
    assert result["method"] == "prices"
    assert_sound(problem, result)


@pytest.mark.parametrize("line_kw_a_home", [150, 1.5])
def test_two_hundred_homes_are_proven_within_a_thousandth(line_kw_a_home):
    day = Day.of(generate(Mix(200, peak_load_kw=2, peak_solar_kw=4, line_kw_a_home=line_kw_a_home), seed=1))
    planned = planner.plan_day(day, Effort())
    assert planned.method == "prices"
    assert planned.gap <= 0.001
    assert not day.grid.excess_kw(day.homes.line, day.homes.net_kw(planned.plan)).any()


def test_a_gap_that_negative_prices_leave_is_closed_by_the_whole_model():
    problem = generate(Mix(45, peak_load_kw=2, peak_solar_kw=4), seed=0)
    problem.buy_price[11:15], problem.sell_price[11:15] = [-0.006] * 4, [-0.012] * 4
    day = Day.of(problem)
    by_prices, planned = solve_by_prices(day, Effort()), planner.plan_day(day, Effort())
    assert by_prices.gap > 0.001 >= planned.gap
    assert day.cost(planned.plan) < day.cost(by_prices.plan)
