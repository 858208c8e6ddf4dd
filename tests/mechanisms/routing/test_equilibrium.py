import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.mechanisms.routing.check import best_gain, broken_limits
from app.mechanisms.routing.schemas import RoutingProblem, Scheme
from app.mechanisms.routing.solve import route, route_newcomer, route_safely
from app.studies.routing.generated import generated_problem


def problem_of(microgrids, vehicles, **preferences):
    here = {"x_km": 0, "y_km": 0}
    return RoutingProblem(
        **preferences,
        microgrids=[here | {"id": f"m{n}", "base_price": 0.2} | grid for n, grid in enumerate(microgrids)],
        vehicles=[
            here | {"id": f"v{n}", "capacity_kwh": 50, "level_kwh": 10} | car
            for n, car in enumerate(vehicles)
        ],
    )


def gain_by_trying_everything(problem, result):
    """Each car tries 2,001 amounts at every micro-grid that it can reach."""
    gains = [0]
    for car, chosen in zip(problem.vehicles, result.vehicles, strict=True):
        now, best = 0, 0
        for grid, stated in zip(problem.microgrids, result.microgrids, strict=True):
            distance = math.hypot(car.x_km - grid.x_km, car.y_km - grid.y_km)
            if distance > car.level_kwh * car.km_per_kwh or not grid.excess_kwh:
                continue
            own = chosen.energy_kwh if chosen.microgrid == grid.id else 0
            d = np.append(own, np.linspace(0, car.capacity_kwh - car.level_kwh, 2001))
            price = (
                grid.cost_price
                + grid.base_price * (stated.load_kwh - own + d) / grid.excess_kwh
                + stated.premium
            )
            angle = np.arctan((car.level_kwh + d) / car.capacity_kwh) - math.atan(
                car.level_kwh / car.capacity_kwh
            )
            utility = (
                problem.energy_value * car.capacity_kwh * angle - price * d - problem.travel_cost * distance
            )
            best = max(best, utility.max())
            now = utility[0] if chosen.microgrid == grid.id else now
        gains.append(best - now)
    return max(gains)


def assert_equilibrium(problem, least_fill=0.0):
    result = route(problem)
    assert broken_limits(problem, result) == []
    assert gain_by_trying_everything(problem, result) <= result.max_gain + 1e-6 <= 0.01
    assert best_gain(problem, result) == pytest.approx(result.max_gain, abs=1e-6)
    for grid, stated in zip(problem.microgrids, result.microgrids, strict=True):
        assert stated.premium == 0 or stated.load_kwh >= least_fill * grid.excess_kwh
    return result


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("excess_kwh", [99, 1500, 10_000])
def test_no_car_of_500_gains_by_deviating_and_only_full_microgrids_ask_a_premium(excess_kwh, seed):
    result = assert_equilibrium(generated_problem(seed, excess_kwh=excess_kwh), least_fill=0.99)
    assert any(grid.premium for grid in result.microgrids) == (excess_kwh < 10_000)


@pytest.mark.parametrize("base_price", [0, 0.2])
@pytest.mark.parametrize("excess_kwh", [150, 900, 9000])
def test_identical_cars_settle_down_and_are_treated_alike_at_one_place(excess_kwh, base_price):
    grids = [{"x_km": x, "excess_kwh": excess_kwh, "base_price": base_price} for x in (-3, 3)]
    result = assert_equilibrium(problem_of(grids, [{}] * 101), least_fill=0.95)
    for place in ("m0", "m1"):
        assert len({car.energy_kwh for car in result.vehicles if car.microgrid == place}) <= 1


@settings(max_examples=40)
@given(
    st.lists(
        st.fixed_dictionaries(
            {
                "x_km": st.sampled_from([0, 2, 30]),
                "excess_kwh": st.sampled_from([0, 0.01, 8, 60, 1e6]),
                "base_price": st.sampled_from([0, 0.1, 3]),
                "cost_price": st.sampled_from([-0.5, 0, 0.6, 2]),
            }
        ),
        max_size=3,
    ),
    st.lists(
        st.fixed_dictionaries(
            {"x_km": st.sampled_from([0, 1]), "level_kwh": st.sampled_from([0, 1, 25, 50])}
        ),
        max_size=6,
    ),
    st.sampled_from([0.01, 1, 300]),
    st.sampled_from([0, 0.1]),
)
def test_ties_zeros_and_bounds_reach_an_equilibrium_too(grids, cars, energy_value, travel_cost):
    assert_equilibrium(problem_of(grids, cars, energy_value=energy_value, travel_cost=travel_cost))


def test_a_lone_car_buys_until_a_kwh_is_worth_its_price():
    # 1 / (1 + soc^2) = 0.8 at half charge.
    problem = problem_of([{"excess_kwh": 100, "base_price": 0, "cost_price": 0.8}], [{}])
    assert route(problem).vehicles[0].energy_kwh == pytest.approx(15)


def test_scarce_energy_goes_to_the_emptiest_cars():
    # 30 kWh lift the two emptiest to 25 kWh, where a kWh is worth 0.8.
    result = route(
        problem_of([{"excess_kwh": 30, "base_price": 0}], [{"level_kwh": kwh} for kwh in (40, 5, 15)])
    )
    assert [car.energy_kwh for car in result.vehicles] == pytest.approx([0, 20, 10])
    assert result.vehicles[0].microgrid is None
    assert (result.microgrids[0].premium, result.microgrids[0].profit) == pytest.approx((0.8, 24))


def test_a_car_never_picks_a_microgrid_beyond_its_range():
    grids = [{"x_km": 10.1, "excess_kwh": 999}, {"x_km": 10, "excess_kwh": 999, "cost_price": 0.5}]
    result = route(problem_of(grids, [{"level_kwh": 2}, {"level_kwh": 1}]))
    assert [car.microgrid for car in result.vehicles] == ["m1", None]


def test_the_order_of_the_input_changes_no_figure():
    problem = generated_problem(5, cars=60, excess_kwh=40)
    backwards = problem.model_copy(
        update={"vehicles": problem.vehicles[::-1], "microgrids": problem.microgrids[::-1]}
    )
    first, second = route(problem), route(backwards)
    assert (first.vehicles, first.microgrids) == (second.vehicles[::-1], second.microgrids[::-1])


def test_a_degree_of_longitude_at_60_north_is_half_one_at_the_equator_also_across_the_date_line():
    problem = RoutingProblem(
        microgrids=[{"id": "m", "latitude": 60, "longitude": 179.95, "excess_kwh": 99, "base_price": 0.1}],
        vehicles=[{"id": "v", "latitude": 60, "longitude": -179.95, "capacity_kwh": 50, "level_kwh": 10}],
    )
    assert route(problem).vehicles[0].distance_km == pytest.approx(111.195 / 20, abs=0.001)


def test_energy_already_promised_counts_as_load_and_is_not_sold_again():
    result = assert_equilibrium(problem_of([{"excess_kwh": 100, "taken_kwh": 80}], [{}, {}]))
    assert [car.energy_kwh for car in result.vehicles] == pytest.approx([10, 10])
    assert result.microgrids[0].load_kwh == 100


def test_nearest_ignores_the_price_and_shares_a_shortage_pro_rata():
    grids = [{"x_km": 1, "excess_kwh": 30, "cost_price": 5}, {"x_km": 2, "excess_kwh": 999}]
    result = route(problem_of(grids, [{"level_kwh": 10}, {"level_kwh": 30}]), Scheme.NEAREST)
    assert [car.microgrid for car in result.vehicles] == ["m0", "m0"]
    assert [car.energy_kwh for car in result.vehicles] == pytest.approx([20, 10])
    assert result.microgrids[0].price == pytest.approx(5.2)


def test_the_safe_rule_oversells_nothing_and_leaves_no_car_worse_off():
    problem = generated_problem(0, cars=80)
    result = route_safely(problem)
    assert broken_limits(problem, result) == []
    assert min(car.utility for car in result.vehicles) >= 0 < sum(car.energy_kwh for car in result.vehicles)


def test_a_newcomer_pays_for_the_whole_load_and_takes_no_more_than_is_left():
    problem = problem_of([{"excess_kwh": 100, "taken_kwh": 93}], [{}])
    result = route_newcomer(problem)
    assert (result.vehicles[0].energy_kwh, result.microgrids[0].price) == pytest.approx((7, 0.2))


def test_the_checks_catch_an_oversold_microgrid_and_a_car_left_out():
    problem = problem_of([{"excess_kwh": 30}], [{}, {}])
    result = route(problem)
    result.vehicles[0].energy_kwh += 0.01
    assert "oversold" in broken_limits(problem, result)[0]
    nobody = route(problem_of([{"excess_kwh": 30}], [{"level_kwh": 50}] * 2))
    assert best_gain(problem, nobody) > 1


@pytest.mark.parametrize("seed", [16, 52])
def test_a_tiny_game_ends_with_full_microgrids_where_some_placement_allows_it(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(2, 6)), int(random.integers(1, 3)), float(random.uniform(5, 40))
    assert_equilibrium(generated_problem(seed, *size), least_fill=0.999)


def test_energy_stays_unsold_where_no_premium_both_fits_the_excess_and_pays_for_the_trip():
    # Only at a price of 1 / (1 + 0.3^2) or more does the car ask for no more than the 5 kWh.
    # They then gain it 0.12, and the trip costs 1.
    result = assert_equilibrium(problem_of([{"excess_kwh": 5, "x_km": 10, "base_price": 0}], [{}]))
    assert (result.vehicles[0].microgrid, result.microgrids[0].premium > 0) == (None, True)
