import random
from decimal import Decimal
from itertools import permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.mechanisms.community.problem import CommunityProblem, Scheme
from app.mechanisms.community.reference import least_cost
from tests.mechanisms.community.communities import assert_sound, random_community, solved

seeds = st.integers(0, 10**6)


@settings(max_examples=40)
@given(seeds, st.integers(1, 5), st.sampled_from(Scheme))
def test_every_limit_and_wish_is_kept_or_reported_and_the_bills_add_up(seed, homes, scheme):
    problem = random_community(seed, homes, slots=7, possible=False)
    result = solved(problem, scheme)
    assert_sound(problem, result)
    assert result["method"] != "safe-rule"
    assert scheme == "subsidised" or result["subsidy"] == "0.00"


@settings(max_examples=25)
@given(seeds, st.integers(1, 6))
def test_nobody_pays_more_than_alone_and_a_better_rank_never_gets_a_worse_price(seed, homes):
    result = solved(random_community(seed, homes, limits=False, possible=False))
    assert all(Decimal(home["bill"]) <= Decimal(home["bill_alone"]) for home in result["customers"])
    for better, worse in permutations(result["customers"], 2):
        assert (better["rank"] >= worse["rank"]) == (
            better["fairness"]["index"] >= worse["fairness"]["index"]
        )
        if better["rank"] >= worse["rank"]:
            assert all(map(float.__le__, better["buy_price"], worse["buy_price"]))
            assert all(map(float.__ge__, better["sell_price"], worse["sell_price"]))


@pytest.mark.parametrize("scheme", [Scheme.FAIR, Scheme.ALONE, Scheme.SUBSIDISED])
@pytest.mark.parametrize("seed", [1, 2, 3, 6, 9])
def test_the_bills_total_what_the_paper_s_own_model_finds(seed, scheme):
    problem = random_community(seed, homes=2, slots=5)
    result = solved(problem, scheme)
    best = least_cost(CommunityProblem(**problem), scheme, [home["rank"] for home in result["customers"]])
    assert (best is None) == any(scheme != Scheme.ALONE for _ in result["shortfalls"])
    if best is not None:
        assert sum(float(home["bill"]) for home in result["customers"]) == pytest.approx(
            best, rel=1e-3, abs=1e-4
        )


def test_the_order_of_customers_changes_nothing():
    problem = random_community(4, homes=6)
    shuffled = problem | {"customers": random.Random(0).sample(problem["customers"], 6)}
    first, second = ({home["id"]: home for home in solved(each)["customers"]} for each in (problem, shuffled))
    assert first == second


def test_the_currency_s_size_changes_only_the_size_of_the_cost():
    problem = random_community(2, homes=4)
    for home in problem["customers"]:
        home["ev"] = None
    dear = problem | {side: [price * 1e5 for price in problem[side]] for side in ("buy_price", "sell_price")}
    assert float(solved(dear)["cost"]) == pytest.approx(float(solved(problem)["cost"]) * 1e5, rel=1e-5)
