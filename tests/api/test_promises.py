"""The promise at plug-in, and setpoints, through the real service."""

import pytest

from tests.support.site import at


def test_an_impossible_wish_gets_full_power_and_its_shortfall(new_site):
    site = new_site()
    car, other = site.car(26, at(45)), site.car(5, at(45))
    assert (car["promised_kwh"], car["shortfall_kwh"], other["promised_kwh"]) == (8.25, 17.75, 5)
    for _ in range(3):
        site.clear()
        assert site.setpoint(car["charger"])["power_kw"] == 11
    assert (site.session(car)["delivered_kwh"], site.session(other)["delivered_kwh"]) == (8.25, 5)


def test_a_later_arrival_never_shrinks_an_earlier_promise(new_site):
    site = new_site(import_limit_kw=11)
    first, second = site.car(8, at(60)), site.car(8, at(60))
    assert (site.session(first)["promised_kwh"], second["promised_kwh"]) == (8, 3)


@pytest.mark.parametrize("strategy", ["published", "planner"])
def test_two_cars_on_one_cars_connection_start_before_the_cheap_hours(new_site, strategy):
    site = new_site(import_limit_kw=11, strategy=strategy, slot_minutes=60)
    site.series("price", [(at(240), at(360), 0.12)])
    cars = [site.car(22, at(360)) for _ in range(2)]
    assert max(site.clear()["import_kwh"] for _ in range(6)) <= 11
    assert [site.session(car)["delivered_kwh"] for car in cars] == [22, 22]


def test_a_promise_holds_whatever_the_driver_bids(new_site):
    site = new_site()
    car = site.car(5.5, at(30))
    for start in (at(0), at(15)):
        site.call(
            "PUT", f"/slots/{start}/bid", {"session_id": car["id"], "energy_kwh": 0, "price": -1}, by=car
        )
    site.clear(2)
    assert site.session(car)["status"] == "complete"


def test_cars_with_a_minimum_power_take_turns(new_site):
    site = new_site(import_limit_kw=10)
    cars = [site.car(5, at(120), charger=site.charger(min_kw=4.14)) for _ in range(3)]
    for _ in range(8):
        site.clear()
        setpoints = [site.setpoint(car["charger"]) for car in cars]
        for name in ("power_kw", "fallback_kw"):
            powers = [setpoint[name] for setpoint in setpoints]
            assert all(power == 0 or power >= 4.14 for power in powers)
            assert sum(powers) <= 10
    assert [site.session(car)["delivered_kwh"] for car in cars] == [5, 5, 5]


def test_the_promise_follows_a_limit_that_varies(new_site):
    site = new_site(import_limit_kw=11)
    site.series("import_limit_kw", [(at(20), at(40), 4)])  # It binds both slots that it touches.
    assert site.car(20, at(60))["promised_kwh"] == 2.75 + 1 + 1 + 2.75


def test_a_lowered_limit_cuts_promises_fairly_and_says_why(new_site):
    site = new_site(import_limit_kw=22)
    cars = [site.car(10, at(60)) for _ in range(2)]
    site.call("PATCH", "", {"import_limit_kw": 10})
    for car in map(site.session, cars):
        assert car["promised_kwh"] == pytest.approx(5, abs=0.005)
        assert [(cut["cause"], cut["cut_kwh"]) for cut in car["cuts"]] == [
            ("limit_lowered", pytest.approx(5, abs=0.005))
        ]


def test_the_promise_grows_when_another_car_leaves(new_site):
    site = new_site(import_limit_kw=11)
    first, second = site.car(11, at(60)), site.car(8, at(60))
    assert second["promised_kwh"] == 0
    assert site.call("DELETE", f"/sessions/{first['id']}", by=first)["status"] == "ended"
    assert site.session(second)["promised_kwh"] == 8
    assert site.setpoint(first["charger"])["session_id"] is None


def test_leaving_sooner_takes_nothing_from_another_promise(new_site):
    site = new_site(import_limit_kw=11)
    first, second = site.car(11, at(120)), site.car(8, at(60))
    changed = site.call("PATCH", f"/sessions/{first['id']}", {"departure": at(60)}, by=first)
    assert (changed["promised_kwh"], site.session(second)["promised_kwh"]) == (3, 8)
    changed = site.call(
        "PATCH", f"/sessions/{first['id']}", {"departure": at(240), "energy_kwh": 30}, by=first
    )
    assert (changed["promised_kwh"], changed["cuts"]) == (30, [])


def test_efficiency_raises_what_is_drawn_at_the_plug(new_site):
    site = new_site()
    car = site.car(4.5, at(30), efficiency=0.9)
    assert sum(site.clear()["import_kwh"] for _ in range(2)) == pytest.approx(5)
    assert (car["promised_kwh"], site.session(car)["delivered_kwh"]) == (4.5, 4.5)


def test_a_car_past_its_departure_goes_on_charging_until_another_takes_the_charger(new_site):
    site = new_site()
    car = site.car(20, at(15))
    wish = {"charger_id": car["charger_id"], "energy_kwh": 5, "departure": at(120)}
    newcomer = site.member()
    assert site.request("POST", "/sessions", wish, by=newcomer).status_code == 409
    site.clear(2)
    assert site.session(car)["delivered_kwh"] == 5.5
    site.call("POST", "/sessions", wish, by=newcomer)
    assert site.session(car)["status"] == "ended"


def test_each_connector_takes_a_car_of_its_own(new_site):
    site = new_site()
    charger = site.charger(connectors=2)
    cars = [site.car(energy_kwh, at(15), charger=charger) for energy_kwh in (1, 2)]
    site.clear()
    setpoints = [site.get(f"/chargers/{charger['id']}/setpoint", by=charger, connector=n) for n in (1, 2)]
    assert [(told["session_id"], told["power_kw"]) for told in setpoints] == [
        (cars[0]["id"], 4),
        (cars[1]["id"], 8),
    ]


def test_a_driver_sees_a_plan_that_waits_for_the_cheap_hour_and_can_charge_now(new_site):
    site = new_site()
    site.series("price", [(at(120), at(180), 0.12)])
    car = site.car(11, at(240))
    plan = site.get(f"/sessions/{car['id']}/plan", by=car)
    assert [slot["start"] for slot in plan["slots"]] == [at(120), at(135), at(150), at(165)]
    assert (plan["expected_cost"], plan["expected_finish"]) == ("1.32", at(180))
    assert site.clear()["import_kwh"] == 0

    site.call("PATCH", f"/sessions/{car['id']}", {"charge_now": True}, by=car)
    assert site.clear()["import_kwh"] == 2.75


def test_a_batch_of_cars_is_promised_in_its_order_and_shares_no_connector(new_site):
    site = new_site(import_limit_kw=11)
    wish = {"member_id": site.member()["id"], "energy_kwh": 8, "departure": at(60)}
    first, second = ({"charger_id": site.charger()["id"]} | wish for _ in range(2))
    assert site.request("POST", "/sessions/batch", {"items": [first, first]}).status_code == 409
    opened = site.call("POST", "/sessions/batch", {"items": [first, second]})["items"]
    assert [session["promised_kwh"] for session in opened] == [8, 3]
