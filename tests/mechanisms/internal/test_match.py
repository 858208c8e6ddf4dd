from dataclasses import replace

import numpy as np
import pytest

from app.mechanisms.internal.match import NO_AREA, Book, match, objective
from app.mechanisms.internal.match_cvxpy import match_with_cvxpy, solve_with_cvxpy


def book(offers, bids, area_wh=(0,), weight=0.01, **caps):
    """Offers are (Wh, ask, area) and bids (Wh, price)."""
    offer_wh, ask, area = np.array(offers, float).reshape(-1, 3).T
    bid_wh, price = np.array(bids, float).reshape(-1, 2).T
    whole = (np.array(column, np.int64) for column in (offer_wh, area, bid_wh, area_wh))
    return Book(next(whole), ask, next(whole), next(whole), price, next(whole), weight, **caps)


def random_book(seed):
    rng = np.random.default_rng(seed)
    offers, bids, areas, digits = rng.integers(1, 30), rng.integers(1, 30), rng.integers(1, 6), seed % 3 + 1
    return Book(
        offer_wh=rng.integers(0, 9000, offers),
        ask=rng.uniform(-0.1, 0.4, offers).round(digits),
        area=rng.integers(NO_AREA, areas, offers),
        bid_wh=rng.integers(0, 9000, bids),
        bid_price=rng.uniform(0, 0.5, bids).round(digits),
        area_wh=rng.integers(0, 20000, areas) * rng.integers(0, 2, areas) * (seed % 4 > 0),
        balance_weight=rng.choice([0, 1e-12, 0.01, 0.1, 0.4]),
        max_volume_wh=rng.choice([None, None, 0, 20000]),
        max_member_wh=rng.choice([None, None, 0, 9000]),
    )


@pytest.mark.parametrize("seed", range(40))
def test_the_exact_match_is_as_good_as_the_cvxpy_model(seed):
    problem = random_book(seed)
    result = match(problem)
    assert objective(problem, result) == pytest.approx(solve_with_cvxpy(problem)[2], abs=1e-4)
    assert_within_limits(problem, result)


@pytest.mark.parametrize("seed", range(10))
def test_the_cvxpy_answer_is_rounded_within_every_limit(seed):
    problem = random_book(seed)
    assert_within_limits(problem, match_with_cvxpy(problem))


def assert_within_limits(problem, result):
    assert result.sold_wh.sum() == result.bought_wh.sum()
    assert ((result.sold_wh >= 0) & (result.sold_wh <= problem.offer_wh)).all()
    assert ((result.bought_wh >= 0) & (result.bought_wh <= problem.bid_wh)).all()
    assert problem.max_volume_wh is None or result.sold_wh.sum() <= problem.max_volume_wh
    from_members_wh = result.sold_wh[problem.area != NO_AREA].sum()
    assert problem.max_member_wh is None or from_members_wh <= problem.max_member_wh


@pytest.mark.parametrize("seed", range(20))
def test_the_order_of_the_orders_moves_at_most_the_odd_wh(seed):
    problem = random_book(seed)
    backwards = {
        name: getattr(problem, name)[::-1] for name in ("offer_wh", "ask", "area", "bid_wh", "bid_price")
    }
    one, other = match(problem), match(replace(problem, **backwards))
    assert np.abs(one.sold_wh - other.sold_wh[::-1]).max() <= 1
    assert np.abs(one.bought_wh - other.bought_wh[::-1]).max() <= 1


@pytest.mark.parametrize("area_wh", [(0,), (0, 0), (500, 9000)])
def test_equal_orders_share_pro_rata(area_wh):
    sellers = match(book([(1000, 0.1, 0), (3000, 0.1, 0)], [(2000, 0.3)], area_wh))
    buyers = match(book([(2000, 0.1, 0)], [(1000, 0.3), (3000, 0.3)], area_wh))
    assert list(sellers.sold_wh) == list(buyers.bought_wh) == [500, 1500]


def test_an_ask_equal_to_the_bid_trades_in_full():
    assert list(match(book([(1000, 0.2, 0)], [(700, 0.2)])).sold_wh) == [700]


def test_a_bid_of_the_ask_plus_the_weight_trades_in_full_beside_an_empty_area():
    assert list(match(book([(1000, 0.2, 0)], [(700, 0.21)], (0, 0))).sold_wh) == [700]
    assert list(match(book([(1000, 0.2, 0)], [(700, 0.209)], (0, 0))).sold_wh) == [0]


def test_equal_asks_level_the_areas():
    result = match(book([(9000, 0.1, 0), (9000, 0.1, 1)], [(6000, 0.3)], (4000, 0)))
    assert list(result.sold_wh) == [1000, 5000]


def test_the_members_cap_leaves_the_rest_to_the_hub():
    result = match(book([(9000, 0.1, 0), (9000, 0.2, NO_AREA)], [(6000, 0.3)], max_member_wh=2000))
    assert list(result.sold_wh) == [2000, 4000]


@pytest.mark.parametrize("solver", [match, match_with_cvxpy])
def test_one_side_alone_trades_nothing(solver):
    assert list(solver(book([(1000, 0.1, 0)], [], (0, 0))).sold_wh) == [0]
    assert list(solver(book([], [(1000, 0.1)], (0, 0))).bought_wh) == [0]


@pytest.mark.parametrize("solver", [match, match_with_cvxpy])
@pytest.mark.parametrize(("max_volume_wh", "volume_wh"), [(None, 4000), (3500, 3500)])
def test_both_solvers_trade_all_that_breaks_even(solver, max_volume_wh, volume_wh):
    offer_wh, ask, areas = np.array([1000, 2000, 2000]), np.array([0.1, 0.2, 0.2]), np.array([0, 0, NO_AREA])
    bid_wh, bid_price = np.array([1000, 3000, 500]), np.array([0.3, 0.2, 0.1])
    problem = Book(offer_wh, ask, areas, bid_wh, bid_price, np.zeros(1, np.int64), 0.01, max_volume_wh)
    result = solver(problem)
    assert list(result.bought_wh) == [1000, volume_wh - 1000, 0]
    assert result.sold_wh.sum() == volume_wh
