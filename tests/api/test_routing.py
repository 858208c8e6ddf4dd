from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
from sqlalchemy import text

from tests.support.fixtures import audit_findings
from tests.support.site import at

HERE = {"x_km": 0, "y_km": 0}
# A battery of 50 kWh at 10 buys 15 kWh here: at half charge, a kWh is worth 0.8 to it.
FLAT = {"base_price": 0, "cost_price": 0.8}


def routing(make, test_clock="2027-01-15T06:00:00Z", **options):
    return make(mechanism="routing", price=None, import_limit_kw=0, test_clock=test_clock, options=options)


def report(site, grid, excess_kwh, **fields):
    body = HERE | {"excess_kwh": excess_kwh, "base_price": 0} | fields
    return site.request("PUT", f"/microgrids/{grid['id']}", body, by=grid)


def microgrid(site, excess_kwh, **fields):
    """A member with one 40 kW `charger`, which gives 10 kWh a slot."""
    grid = site.member() | {"charger": site.charger(40)}
    site.call("PUT", f"/microgrids/{grid['id']}/chargers", {"charger_ids": [grid["charger"]["id"]]})
    assert report(site, grid, excess_kwh, **fields).status_code == 200
    return grid


def ask(site, level_kwh=10, driver=None, **fields):
    driver = driver or site.member()
    body = HERE | {"capacity_kwh": 50, "level_kwh": level_kwh} | fields
    return site.call("POST", "/holds", body, by=driver) | {"driver": driver}


def now(site, hold):
    return site.get(f"/holds/{hold['id']}")


def free_kwh(site, grid):
    return site.get(f"/microgrids/{grid['id']}")["free_kwh"]


def plug_in(site, hold, grid, energy_kwh=40, departure=600):
    return site.car(energy_kwh, at(departure), member=hold["driver"], charger=grid["charger"])


def test_a_car_gets_a_hold_at_once_charges_up_to_it_and_pays_the_microgrid(new_site):
    site = routing(new_site)
    microgrid(site, 100, x_km=30, **FLAT)
    grid = microgrid(site, 100, x_km=3, y_km=4, **FLAT)
    hold = ask(site)
    assert (hold["status"], hold["microgrid_id"], hold["place"]["y_km"]) == ("held", grid["id"], 4)
    assert (hold["energy_kwh"], hold["price"], hold["expires_at"]) == (15, 0.8, at(30))
    assert hold["why"] == (
        "The price is 0.80 EUR of cost, 0.00 EUR for a load of 15 kWh out of 100 kWh, and a premium of 0.00 EUR."
    )
    car = plug_in(site, hold, grid)
    assert (car["promised_kwh"], now(site, hold)["status"]) == (15, "charging")
    powers = [site.clear() and site.setpoint(grid["charger"])["power_kw"] for _ in range(3)]
    assert powers == [40, 20, 0]
    assert (site.total(hold["driver"]), site.total(grid), free_kwh(site, grid)) == (-12, 12, 85)
    assert site.session(car)["cuts"] == []


def test_scarce_energy_waits_for_the_round_and_goes_to_the_emptiest_cars_not_the_first(new_site):
    site = routing(new_site, instant_share=0.3)
    grid = microgrid(site, 30)
    asked = [ask(site, level_kwh) for level_kwh in (40, 15, 5)]
    assert [(hold["status"], hold["round"]) for hold in asked] == [("waiting", at(0))] * 3
    slot = site.clear()
    full, middle, empty = (now(site, hold) for hold in asked)
    assert (full["status"], full["reason"], middle["energy_kwh"], empty["energy_kwh"]) == (
        "declined",
        "not_worth_it",
        10,
        20,
    )
    assert (empty["price"], empty["premium"], slot["granted_kwh"], free_kwh(site, grid)) == (0.8, 0.8, 30, 0)


def test_a_hold_that_is_not_taken_up_expires_and_frees_its_energy(new_site):
    site = routing(new_site, instant_share=1)
    grid = microgrid(site, 15, **FLAT)
    late = ask(site)
    unlucky = ask(site)
    site.clear()
    assert (now(site, late)["status"], now(site, unlucky)["reason"], free_kwh(site, grid)) == (
        "held",
        "sold_out",
        0,
    )
    site.clear()
    assert (now(site, late)["status"], free_kwh(site, grid), ask(site)["energy_kwh"]) == ("expired", 15, 15)
    assert plug_in(site, late, grid)["promised_kwh"] == 0
    assert (site.clear()["traded_kwh"], site.total(late["driver"])) == (0, 0)


def test_charging_is_settled_on_the_meter_and_what_was_not_drawn_is_free_again(new_site):
    site = routing(new_site)
    grid = microgrid(site, 100, **FLAT)
    hold = ask(site)
    car = plug_in(site, hold, grid)
    site.clear()
    site.call("DELETE", f"/sessions/{car['id']}")
    site.read_meter(grid["charger"], (at(0), 50), (at(15), 54))
    assert (site.total(hold["driver"]), site.total(grid)) == (Decimal("-3.2"), Decimal("3.2"))
    assert (now(site, hold)["status"], free_kwh(site, grid)) == ("done", 96)


def test_a_hold_serves_only_its_member_at_its_microgrid_and_promises_what_the_stay_allows(new_site):
    site = routing(new_site)
    grid, other = microgrid(site, 100, **FLAT), microgrid(site, 100, x_km=9, **FLAT)
    hold = ask(site)
    assert plug_in(site, hold, other)["promised_kwh"] == 0
    assert plug_in(site, hold, grid, departure=18)["promised_kwh"] == 12


def test_a_car_that_plugs_in_first_takes_its_hold_up_when_the_round_grants_it(new_site):
    site = routing(new_site, instant_share=0)
    grid = microgrid(site, 100, **FLAT)
    car = plug_in(site, ask(site), grid)
    site.clear()
    assert (site.session(car)["promised_kwh"], site.session(car)["delivered_kwh"]) == (15, 10)


def test_a_new_report_counts_from_now_and_cannot_take_back_what_cars_hold(new_site):
    site = routing(new_site)
    grid = microgrid(site, 100, **FLAT)
    plug_in(site, ask(site), grid)
    site.clear()
    second = ask(site)
    refused = report(site, grid, 19)
    assert (refused.status_code, "20.0 kWh" in refused.text) == (409, True)
    assert report(site, grid, 50).json()["free_kwh"] == 30
    site.call("DELETE", f"/holds/{second['id']}", by=grid)
    site.clear()
    assert (free_kwh(site, grid), site.total(grid)) == (45, 12)
    assert report(site, grid, 50).json()["free_kwh"] == 50


@pytest.mark.parametrize("instant_share", [0.5, 1])
def test_no_microgrid_is_oversold_by_requests_that_race_each_other_and_the_round(new_site, instant_share):
    site = routing(new_site, instant_share=instant_share, hold_minutes=600, holds_per_member=10)
    grids = [microgrid(site, 130, x_km=x_km, base_price=0.2) for x_km in (-1, 1)]
    fleets = [site.member() for _ in range(6)]
    with ThreadPoolExecutor(12) as pool:
        list(pool.map(lambda n: site.clear() if n == 30 else ask(site, 5 + n % 20, fleets[n % 6]), range(60)))
    site.clear()
    holds = site.items("/holds")
    assert (len(holds), {hold["status"] for hold in holds}) == (59, {"held", "declined"})
    for grid in grids:
        held_kwh = sum(hold["energy_kwh"] for hold in holds if hold["microgrid_id"] == grid["id"])
        assert 120 < held_kwh <= 130 + 1e-9
        assert free_kwh(site, grid) == pytest.approx(130 - held_kwh, abs=1e-9)


def test_a_member_gets_one_hold_however_many_it_asks_for_at_once(new_site):
    site = routing(new_site)
    microgrid(site, 1000)
    driver, body = site.member(), HERE | {"capacity_kwh": 50, "level_kwh": 10}
    with ThreadPoolExecutor(6) as pool:
        answers = pool.map(lambda _: site.request("POST", "/holds", body, by=driver).status_code, range(6))
    assert sorted(answers) == [201] + [409] * 5


def test_one_request_cannot_block_a_microgrid_by_naming_a_huge_battery(new_site):
    site = routing(new_site)
    grid = microgrid(site, 1000)
    answer = site.request("POST", "/holds", HERE | {"capacity_kwh": 251, "level_kwh": 1}, by=grid)
    assert (answer.status_code, "above 250" in answer.text) == (422, True)


def test_a_market_takes_latitude_and_longitude_and_then_refuses_km(new_site):
    site = routing(new_site)
    globe = {"x_km": None, "y_km": None, "longitude": 13.4}
    grid = microgrid(site, 100, latitude=52.5, **globe)
    assert ask(site, latitude=52.6, **globe)["distance_km"] == pytest.approx(11.1195, abs=1e-4)
    stranded = ask(site, 2, latitude=52.6, **globe)
    assert (
        site.request("POST", "/holds", HERE | {"capacity_kwh": 9, "level_kwh": 1}, by=grid).status_code == 422
    )
    assert report(site, site.member(), 5).status_code == 422
    site.clear()
    assert now(site, stranded)["reason"] == "out_of_range"


def test_a_cars_position_is_hidden_from_its_microgrid_and_its_hold_from_strangers(new_site):
    site = routing(new_site)
    grid, stranger = microgrid(site, 100), site.member()
    path = f"/holds/{ask(site)['id']}"
    assert [hold["car"] for hold in site.items("/holds", by=grid)] == [None]
    assert [site.request(method, path, by=stranger).status_code for method in ("GET", "DELETE")] == [403, 403]
    assert site.items("/holds", by=stranger) == []


def test_on_the_wall_clock_a_hold_lasts_to_its_stated_second_although_slots_clear_early(bench):
    site = routing(bench.new_site, test_clock=None)
    grid = microgrid(site, 100, **FLAT)
    hold = ask(site)
    bench.run_to(29.9)
    assert site.get(f"/slots/{at(30)}")["status"] == "cleared"
    assert plug_in(site, hold, grid)["promised_kwh"] == 15


def test_an_outage_declines_stale_requests_and_records_the_promise_that_it_cuts(bench):
    site = routing(bench.new_site, test_clock=None, instant_share=0.2)
    grid = microgrid(site, 100, **FLAT)
    bench.work()
    car, stale = plug_in(site, ask(site), grid, departure=60), ask(site)
    bench.skip_to(45)
    bench.work()
    assert now(site, stale)["reason"] == "round_missed"
    assert [(cut["cut_kwh"], cut["cause"]) for cut in site.session(car)["cuts"]] == [(5, "service_down")]


def test_if_the_search_fails_the_safe_rule_serves_the_round_and_the_slot_says_so(bench, monkeypatch):
    monkeypatch.setattr("app.mechanisms.routing.round.route", lambda problem: 1 / 0)
    site = routing(bench.new_site, instant_share=0)
    microgrid(site, 20)
    asked = [ask(site), ask(site)]
    slot = site.clear()
    assert (slot["method"], slot["fallback"]) == ("nearest", "the search for an equilibrium failed")
    assert [now(site, hold)["energy_kwh"] for hold in asked] == [10, 10]


def test_the_audit_finds_a_hold_that_grew(new_bench):
    bench = new_bench()
    site = routing(bench.new_site)
    microgrid(site, 30)
    ask(site)
    site.clear()
    with bench.engine.begin() as db:
        db.execute(text("UPDATE holds SET energy_wh = energy_wh + 1"))
    findings = " ".join(audit_findings(bench.engine, site.id))
    assert "is oversold" in findings
    assert "and clears to" in findings
