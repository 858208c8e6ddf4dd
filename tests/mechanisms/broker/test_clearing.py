import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.mechanisms.broker.clearing import solve
from app.mechanisms.broker.schemas import BrokerProblem, Scheme
from tests.mechanisms.broker.check import broken_limits

TERMS = {"grid_price": 0.37, "min_price": 0.185, "dr_incentive": 0.1, "commission": 0.05}


def market(energies, facilities, **terms):
    return BrokerProblem(
        **TERMS | terms,
        sellers=[{"id": f"s{n}", "energy_kwh": energy} for n, energy in enumerate(energies)],
        facilities=[
            {"id": f"f{n}", "demand_kwh": kwh, "soc": soc} for n, (kwh, soc) in enumerate(facilities)
        ],
    )


def objective_and_spare(problem, scheme, prices):
    """The paper's formulas, written out for every participant at every price."""
    w, offered, bought = problem.commission, np.zeros_like(prices), np.zeros_like(prices)
    for seller in problem.sellers:
        offered += np.clip(
            seller.energy_kwh + 1 - 1 / ((1 - w) * np.maximum(prices, 1e-99)), 0, seller.energy_kwh
        )
    for facility in problem.facilities:
        discomfort = problem.discomfort_weight * np.mean(1 / np.maximum(facility.soc, 0.01))
        saving = (1 + w) * prices + problem.dr_incentive - problem.grid_price
        cut = len(facility.soc) ** 2 * saving / (2 * discomfort)
        bought += np.clip(facility.demand_kwh - cut, 0, facility.demand_kwh)
    curtailed = sum(facility.demand_kwh for facility in problem.facilities) - bought
    net = 2 * w * prices * bought - problem.dr_incentive * curtailed
    return net if scheme is Scheme.NET else w * prices * (offered + bought), offered - bought


def assert_matches_the_grid(problem, scheme):
    result = solve(problem, scheme)
    assert broken_limits(problem, result) == []
    grid, spare = objective_and_spare(
        problem, scheme, np.linspace(problem.min_price, problem.grid_price, 4001)
    )
    (ours,), (our_spare,) = objective_and_spare(problem, scheme, np.array([result.price]))
    if (spare >= 0).any():
        assert our_spare >= -1e-7
        assert result.shed_kwh == pytest.approx(0, abs=1e-7)
        assert ours >= grid[spare >= 0].max() - 1e-8
    elif spare[-1] < -1e-7:
        assert result.price == problem.grid_price
        assert result.shed_kwh == pytest.approx(-spare[-1], abs=1e-6)


@pytest.mark.parametrize("scheme", Scheme)
def test_no_price_on_a_fine_grid_beats_the_brokers_on_random_markets(scheme):
    random = np.random.default_rng(7)
    for _ in range(250):
        grid_price = random.choice([0.37, 0.9, 3.0])
        problem = market(
            random.uniform(0, random.choice([5, 80, 300]), random.integers(0, 12)).tolist(),
            [
                (
                    random.uniform(0, 100),
                    np.clip(random.uniform(-0.1, 1, random.integers(1, 11)), 0, 1).tolist(),
                )
                for _ in range(random.integers(0, 12))
            ],
            grid_price=grid_price,
            min_price=grid_price * random.uniform(-0.1, 0.9),
            dr_incentive=random.uniform(0, 0.3),
            commission=random.choice([0, 0.05, 0.3]),
            discomfort_weight=random.choice([0.005, 0.025, 0.5]),
        )
        assert_matches_the_grid(problem, scheme)


amounts = st.sampled_from([0, 0.001, 1, 2.5, 80, 1000])


@given(
    st.lists(amounts, max_size=4),
    st.lists(st.tuples(amounts, st.lists(st.sampled_from([0, 0.5, 1]), min_size=1, max_size=3)), max_size=4),
    st.sampled_from([(0, 0), (-1, -0.5), (0, 2), (0.37, 0.37), (0.185, 0.37), (20, 40)]),
    st.sampled_from([0, 0.1, 5]),
    st.sampled_from([0, 0.05, 0.99]),
    st.sampled_from(Scheme),
)
def test_ties_zeros_and_bounds_are_priced_as_well(
    energies, facilities, prices, incentive, commission, scheme
):
    terms = {"min_price": prices[0], "grid_price": prices[1], "dr_incentive": incentive}
    assert_matches_the_grid(market(energies, facilities, **terms, commission=commission), scheme)


def test_with_energy_to_spare_the_net_price_is_the_highest_that_curtails_nothing():
    result = solve(market([300, 100], [(80, [0.5] * 9)]))
    assert result.price == pytest.approx(0.27 / 1.05)
    assert result.facilities[0].bought_kwh == pytest.approx(80)
    assert result.net_result == pytest.approx(2 * 0.05 * 80 * 0.27 / 1.05)


def test_the_published_objective_chases_offers_that_nobody_buys():
    result = solve(market([300, 100], [(80, [0.5] * 9)]), Scheme.PUBLISHED)
    assert result.price == 0.37
    assert result.facilities[0].bought_kwh == 0
    assert result.net_result == pytest.approx(-8)


def test_sellers_share_the_sales_in_proportion_to_their_offers():
    # At 0.5 with no commission a seller keeps 1 kWh.
    problem = market([31, 11], [(20, [0.5])], min_price=0.5, grid_price=0.5, dr_incentive=0, commission=0)
    assert [(sale.offered_kwh, sale.sold_kwh) for sale in solve(problem).sellers] == [(30, 15), (10, 5)]


def test_a_shortage_that_no_price_cures_falls_on_the_fullest_cars():
    facilities = [(20, [0.9, 0.1]), (10, [0.5]), (30, [0.5]), (10, [0.95])]
    result = solve(market([31], facilities, grid_price=0.5, dr_incentive=0, commission=0))
    assert (result.price, result.shed_kwh) == (0.5, 40)
    assert [purchase.bought_kwh for purchase in result.facilities] == pytest.approx([10, 5, 15, 0])


def test_an_empty_battery_counts_as_one_percent():
    assert solve(market([9], [(9, [0, 0.4])])) == solve(market([9], [(9, [0.01, 0.4])]))


def test_a_facility_without_cars_or_demand_changes_nothing():
    alone = solve(market([50], [(80, [0.3] * 8)]))
    assert solve(market([50], [(0, []), (80, [0.3] * 8), (0, [])])).price == pytest.approx(alone.price)


def test_the_order_of_the_input_changes_no_figure():
    random = np.random.default_rng(1)
    facilities = [(random.uniform(50, 90), random.random(9).tolist()) for _ in range(30)]
    problem = market(random.uniform(0, 90, 30).tolist(), facilities)
    backwards = problem.model_copy(
        update={"sellers": problem.sellers[::-1], "facilities": problem.facilities[::-1]}
    )
    first, second = solve(problem), solve(backwards)
    assert (first.price, first.sellers, first.facilities) == (
        second.price,
        second.sellers[::-1],
        second.facilities[::-1],
    )


@pytest.mark.parametrize(
    ("part", "field", "fault"),
    [
        ("sellers", "offered_kwh", "would offer another amount"),
        ("sellers", "sold_kwh", "are sold but"),
        ("facilities", "bought_kwh", "would buy another amount"),
    ],
)
def test_the_check_catches_a_wrong_amount(part, field, fault):
    problem = market([300, 100], [(80, [0.5] * 9)])
    result = solve(problem)
    item = getattr(result, part)[0]
    setattr(item, field, getattr(item, field) + 0.01)
    assert fault in " ".join(broken_limits(problem, result))
