"""In broker and routing markets, `import_limit_kw` limits all chargers together."""

import pytest

from tests.api.test_broker import FIXED, delivered, facility, supply
from tests.api.test_routing import FLAT, ask, microgrid
from tests.support.site import at


def limited_broker(make, limit_kw, **options):
    return make(mechanism="broker", price=None, import_limit_kw=limit_kw, options=FIXED | options)


def limited_routing(make, limit_kw):
    site = make(mechanism="routing", price=None, import_limit_kw=limit_kw)
    return site, microgrid(site, 1000, **FLAT), [site.charger(40) for _ in range(3)]


def arrive(site, grid, chargers, bay, minutes):
    """A car with a hold of 15 kWh."""
    site.call("PUT", f"/microgrids/{grid['id']}/chargers", {"charger_ids": [each["id"] for each in chargers]})
    return site.car(40, at(minutes), member=ask(site)["driver"], charger=chargers[bay])


def powers(site, cars):
    return [site.setpoint(car["charger"])["power_kw"] for car in cars]


def test_the_broker_gives_the_limit_to_the_emptiest_cars_of_all_facilities(new_site):
    site = limited_broker(new_site, 50)
    supply(site, 0, 100)
    cars = facility(site, [0.9, 0.1])[1] + facility(site, [0.4])[1]
    slot = site.clear()
    assert (powers(site, cars), delivered(site, cars)) == ([0, 40, 10], [0, 10, 2.5])
    assert (slot["limit_kw"], slot["peak_kw"], slot["demand_kwh"]) == (50, 50, 12.5)


def test_short_runs_at_the_chargers_minimum_fit_the_limit_together(new_site):
    site = limited_broker(new_site, 10)
    supply(site, 0, 2.5)  # The 1 kWh on offer would average only 4 kW.
    _, cars = facility(site, [0.5] * 3, max_kw=11, min_kw=4.14)
    site.clear()
    assert powers(site, cars) == [4.14, 4.14, 0]


def test_no_incentive_is_paid_on_demand_that_the_limit_could_not_carry(new_site):
    site = limited_broker(new_site, 8, dr_incentive=0.3, discomfort_weight=1e-6)
    depot, _ = facility(site, [0.5, 0.5])
    site.clear()
    assert float(site.total(depot)) == 0.6


def test_a_series_limits_a_market_that_has_no_limit_of_its_own_and_0_in_it_stops_charging(new_site):
    site = limited_broker(new_site, 0)
    site.series("import_limit_kw", [(at(20), at(25), 0), (at(30), at(45), 4)])
    supply(site, 0, 100)
    _, cars = facility(site, [0.5])
    assert [site.clear() and powers(site, cars)[0] for _ in range(4)] == [40, 0, 4, 40]


@pytest.mark.parametrize("mechanism", ["broker", "routing"])
def test_lowering_a_limit_to_0_is_refused_since_that_would_lift_it(new_site, mechanism):
    site = new_site(mechanism=mechanism, price=None, import_limit_kw=0)
    site.clear()
    site.call("PATCH", "", {"import_limit_kw": 0})
    site.call("PATCH", "", {"import_limit_kw": 20})
    site.clear()
    answer = site.request("PATCH", "", {"import_limit_kw": 0})
    assert (answer.status_code, "to stop charging" in answer.text) == (409, True)
    assert site.get("")["import_limit_kw"] == 20


def test_routed_cars_share_the_limit_and_a_newcomer_shrinks_no_promise(new_site):
    site, grid, chargers = limited_routing(new_site, 30)
    cars = [arrive(site, grid, chargers, bay, minutes) for bay, minutes in enumerate([45, 30, 30])]
    # The first books 20 kW, which leaves 10 kW for half an hour.
    assert [car["promised_kwh"] for car in cars] == [15, 5, 0]
    assert [site.clear() and powers(site, cars) for _ in range(3)] == [[20, 10, 0], [20, 10, 0], [20, 0, 0]]
    assert (delivered(site, cars), [site.session(car)["cuts"] for car in cars]) == ([15, 5, 0], [[]] * 3)


def test_a_routed_car_uses_unbooked_power_and_a_promise_grows_when_another_car_leaves(new_site):
    site, grid, chargers = limited_routing(new_site, 20)
    first = arrive(site, grid, chargers, 0, 90)
    site.clear()
    assert powers(site, [first]) == [20]
    second = arrive(site, grid, chargers, 1, 45)
    assert second["promised_kwh"] == 6  # The first needs 8 kW for its last 10 kWh.
    site.call("DELETE", f"/sessions/{first['id']}")
    assert site.session(second)["promised_kwh"] == 10


def test_a_lowered_limit_cuts_routed_cars_promises_alike_and_says_so(new_site):
    site, grid, chargers = limited_routing(new_site, 30)
    cars = [arrive(site, grid, chargers, bay, 60) for bay in range(2)]
    site.call("PATCH", "", {"import_limit_kw": 20})
    cuts = [(cut["cut_kwh"], cut["cause"]) for car in cars for cut in site.session(car)["cuts"]]
    assert cuts == [(5, "limit_lowered")] * 2
    site.clear(4)
    assert delivered(site, cars) == [10, 10]
