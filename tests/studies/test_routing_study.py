import numpy as np
import pytest

from app.mechanisms.routing.check import broken_limits
from app.studies.routing import reproduce
from app.studies.routing.comparison import route_tied
from app.studies.routing.generated import SCATTER_KMH, generated_fleet, generated_problem


def test_moving_cars_stay_on_the_map_and_scatter_around_their_mean_velocity_by_sigma():
    random = np.random.default_rng(0)
    fleet = generated_fleet(random, 2000)
    for _ in range(30):
        fleet = fleet.after(1 / 6, random)
        assert 0 <= fleet.position_km.min() <= fleet.position_km.max() <= 20
    assert np.std(fleet.velocity_kmh - fleet.drift_kmh) == pytest.approx(SCATTER_KMH, rel=0.05)


def test_a_tied_car_charges_at_its_own_microgrid_or_not_at_all():
    problem = generated_problem(0, cars=40, excess_kwh=500)
    result = route_tied(problem, {car.id: "grid-2" for car in problem.vehicles})
    assert broken_limits(problem, result) == []
    assert {car.microgrid for car in result.vehicles} - {None} == {"grid-2"}


def test_with_energy_to_spare_routing_evens_out_prices_and_beats_both_baselines_on_utility():
    _, plentiful = reproduce(1, None).tables
    spread, utility = plentiful.rows[2][1:4], plentiful.rows[4][1:4]
    assert spread[0] < min(spread[1:])
    assert utility[0] > max(utility[1:])
