"""Markets on the wall clock, which is moved by hand here."""

from decimal import Decimal

import pytest

from tests.support.site import at


@pytest.fixture
def site(bench):
    site = bench.new_site(test_clock=None, import_limit_kw=22)
    bench.work()
    return site


def test_the_gate_closes_by_the_clock_even_when_no_worker_runs(bench, site):
    seller, offer = site.member(5), {"energy_kwh": 1, "price": 0.2}
    bench.skip_to(14.49)
    assert site.request("PUT", f"/slots/{at(15)}/offer", offer, by=seller).status_code == 200
    bench.skip_to(14.5)
    assert site.request("PUT", f"/slots/{at(15)}/offer", offer, by=seller).status_code == 409
    assert (site.get(f"/slots/{at(15)}")["status"], site.get("")["open_slot"]) == ("closed", at(30))


def test_a_car_that_plugs_in_during_a_slot_starts_at_once_from_unused_room(bench, site):
    bench.run_to(9)
    cars = [site.car(20, at(600), charger=site.charger(min_kw=4.14), max_kw=9) for _ in range(3)]
    assert [site.setpoint(car["charger"])["power_kw"] for car in cars] == [
        9,
        9,
        0,
    ]  # 4 kW is below the minimum.
    assert site.total(cars[0]["member"]) == Decimal("-0.27")  # 9 kW for 6 minutes at 0.30.
    assert [site.get(f"/slots/{at(0)}")[name] for name in ("import_kwh", "peak_kw")] == [1.8, 18]


def test_a_car_that_leaves_during_a_slot_pays_up_to_that_moment(bench, site):
    car = site.car(20, at(600), max_kw=6, charge_now=True)
    bench.run_to(20)
    site.call("DELETE", f"/sessions/{car['id']}", by=car)
    bench.work()
    assert (site.session(car)["delivered_kwh"], site.total(car["member"])) == (2, Decimal("-0.6"))


def test_a_slot_that_was_cleared_ahead_is_refunded_to_a_car_that_has_left(bench, site):
    car = site.car(20, at(600), max_kw=6, charge_now=True)
    bench.run_to(14.75)
    site.call("DELETE", f"/sessions/{car['id']}", by=car)
    bench.work()
    assert site.session(car)["delivered_kwh"] == 1.475


def test_a_last_remainder_runs_at_the_minimum_for_part_of_the_slot(bench, site):
    car = site.car(0.345, at(600), charger=site.charger(min_kw=4.14))
    told = site.setpoint(car["charger"])
    assert (told["power_kw"], told["valid_until"], told["fallback_kw"]) == (4.14, at(5), 0)
    bench.skip_to(5)
    assert site.setpoint(car["charger"])["power_kw"] == 0


def test_when_the_worker_stops_setpoints_expire_into_fallbacks_that_fit(bench, site):
    cars = [site.car(30, at(300), charge_now=True) for _ in range(3)]
    bench.run_to(16)
    fallbacks = [site.setpoint(car["charger"])["fallback_kw"] for car in cars]
    assert 0 < sum(fallbacks) <= 22
    bench.skip_to(31)
    assert [site.setpoint(car["charger"])["power_kw"] for car in cars] == fallbacks


def test_slots_that_pass_while_the_service_is_down_are_missed_and_promises_cut(bench, site):
    car = site.car(22, at(120))
    bench.skip_to(50)
    bench.work()

    slots = site.items("/slots", **{"from": at(0), "to": at(75)})
    assert [slot["status"] for slot in slots] == ["cleared", "missed", "missed", "cleared", "open"]
    assert site.items(f"/slots/{at(15)}/dispatch") == []
    (rest,) = site.items(f"/slots/{at(45)}/dispatch")
    assert (rest["runs_from"], rest["energy_kwh"]) == (at(50), pytest.approx(11 / 6, abs=0.001))
    session = site.session(car)
    assert {cut["cause"] for cut in session["cuts"]} == {"service_down"}
    assert session["promised_kwh"] == pytest.approx(22 - 11 * 35 / 60, abs=0.002)
    bench.run_to(120)
    assert site.session(car)["delivered_kwh"] >= session["promised_kwh"]


def test_what_a_car_drew_in_a_missed_slot_is_billed_from_its_meter(bench, site):
    car = site.car(22, at(600))
    bench.skip_to(30)
    site.read_meter(car["charger"], (at(15), 10), (at(30), 11))
    (drawn,) = site.items(f"/slots/{at(15)}/dispatch")
    assert (drawn["energy_kwh"], drawn["drawn_kwh"]) == (0, 1)
    assert (
        site.get(f"/members/{car['member_id']}/statement", **{"from": at(15), "to": at(30)})["total"]
        == "-0.30"
    )


def test_a_silent_chargers_draw_stays_reserved_and_its_promise_returns_with_it(bench, site):
    quiet, other = (site.car(60, at(900), charger=site.charger(22), charge_now=True) for _ in range(2))
    bench.run_to(16)
    reserved_kw = site.setpoint(quiet["charger"])["fallback_kw"]
    bench.run_to(61)

    assert site.get(f"/slots/{at(60)}")["reserved_kw"] == reserved_kw > 0
    assert site.setpoint(other["charger"])["power_kw"] == pytest.approx(22 - reserved_kw, abs=0.004)
    assert [cut["cause"] for cut in site.session(quiet)["cuts"]] == ["charger_silent"]
    assert "charger_out_of_reach" in [alert["kind"] for alert in site.items("/alerts")]

    site.setpoint(quiet["charger"])
    bench.run_to(76)
    assert site.session(quiet)["promised_kwh"] == 60


def test_a_reading_from_the_future_is_refused(site):
    answer = site.request(
        "POST", f"/chargers/{site.charger()['id']}/readings", {"at": at(6), "register_kwh": 1}
    )
    assert (answer.status_code, answer.json()["errors"][0]["field"]) == (422, "at")


def test_a_charger_that_polls_is_not_silent_however_early_the_gate(bench):
    site = bench.new_site(test_clock=None, slot_minutes=1, gate_seconds=180)
    car = site.car(1, at(60))
    for minute in range(3):
        site.setpoint(car["charger"])
        bench.run_to(minute + 1)
    assert site.session(car)["cuts"] == []


def test_a_car_on_a_silent_charger_is_not_started_or_billed(bench, site):
    charger = site.charger()
    site.setpoint(charger)
    bench.run_to(50)
    car = site.car(10, at(600), charger=charger)
    assert (car["delivered_kwh"], site.total(car["member"])) == (0, 0)


def test_a_promise_that_shrinks_while_the_worker_is_behind_names_its_cause(bench, site):
    car = site.car(22, at(120))
    bench.skip_to(20)
    changed = site.call("PATCH", f"/sessions/{car['id']}", {"charge_now": True})
    assert [(cut["cause"], cut["cut_kwh"]) for cut in changed["cuts"]] == [("service_down", 2.75)]


def test_readings_far_apart_are_settled_in_several_steps(bench):
    site = bench.new_site(test_clock=None, slot_minutes=1)
    car = site.car(50, at(900))
    bench.skip_to(250)
    site.read_meter(car["charger"], (at(0), 0), (at(250), 25))
    assert site.get(f"/members/{car['member_id']}/statement", to=at(250))["total"] == "-7.50"


def test_a_market_that_opens_as_a_slot_ends_misses_none(bench):
    bench.skip_to(14.9)
    assert bench.new_site(test_clock=None).market["next_slot"] == at(15)
