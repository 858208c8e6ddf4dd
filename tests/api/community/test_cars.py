"""Cars at the market's chargers."""

from tests.api.community.street import amounts, appliance, by_hour, car, hour


def setpoints(street, cars, slots):
    powers = []
    for _ in range(slots):
        street.clear()
        powers.append([street.setpoint(each["charger"])["power_kw"] for each in cars])
    return powers


def test_a_car_that_was_not_announced_gets_the_cheapest_room_across_midnight(street):
    street = street(first=22, prices={23: 0.2, 24: 0.15}, import_limit_kw=10)
    street.home(load_kw=by_hour({23: 4}))
    street.work()
    visitor = street.car(16, hour(26))
    assert setpoints(street, [visitor], 4) == [[0], [6], [10], [0]]
    assert street.paid(visitor["member"]) == amounts("2.70")


def test_a_slot_shows_the_room_that_homes_and_cars_leave(street):
    street = street(import_limit_kw=20)
    street.home(load_kw=by_hour({20: 4}))
    street.car(11, hour(21))
    assert street.clear()["unused_kw"] == 5


def test_an_announced_car_keeps_its_room_from_one_that_came_first(street):
    street = street(import_limit_kw=11)
    driver = street.home(ev=car(21, 22, 11))
    street.work()
    assert street.car(30, hour(22))["promised_kwh"] == 11
    street.clear()
    assert street.car(11, hour(22), member=driver)["promised_kwh"] == 11


def test_an_earlier_car_moves_aside_and_keeps_its_promise(street):
    street = street(import_limit_kw=11)
    patient, hasty = street.car(22, hour(24)), street.car(11, hour(21))
    assert hasty["promised_kwh"] == 11
    assert setpoints(street, [patient, hasty], 3) == [[0, 11], [11, 0], [11, 0]]


def test_cars_with_a_minimum_power_take_turns(street):
    street = street(import_limit_kw=10)
    cars = [street.car(9, hour(24), charger=street.charger(min_kw=4.14)) for _ in range(3)]
    for powers in setpoints(street, cars, 4):
        assert sum(powers) <= 10
        assert all(power_kw == 0 or power_kw >= 4.14 for power_kw in powers)
    assert [street.session(each)["delivered_kwh"] for each in cars] == [9, 9, 9]


def test_a_line_s_limit_bounds_a_promise(street):
    street = street(options={"line_limit_kw": {"lane": 5}})
    assert street.car(20, hour(22), member=street.member(area="lane"))["shortfall_kwh"] == 10


def test_a_lowered_limit_moves_appliances_before_it_cuts_promises_and_then_cuts_evenly(street):
    street = street(import_limit_kw=30, prices={21: 0.1})
    flat = street.home(appliances=[appliance(4, 1, 21, 24)])
    street.clear()
    cars = [street.car(10, hour(22)) for _ in range(2)]
    street.series("import_limit_kw", [(hour(21), hour(22), 10)])
    for each in map(street.session, cars):
        assert (each["promised_kwh"], [cut["cause"] for cut in each["cuts"]]) == (5, ["limit_lowered"])
    assert setpoints(street, cars, 1) == [[5, 5]]
    assert street.schedule(flat)["appliances"] != [[21]]


def test_energy_that_a_car_did_not_draw_is_booked_again_and_billed_once(street):
    street = street(prices={20: 0.2})
    slow = street.car(5, hour(24))
    street.clear()
    street.read_meter(slow["charger"], (hour(20), 0), (hour(21), 2))
    assert setpoints(street, [slow], 1) == [[3]]
    assert street.paid(slow["member"]) == amounts("1.30")


def test_charging_now_gives_up_the_cheap_slot(street):
    street = street(prices={23: 0.1})
    eager = street.car(5, hour(24))
    street.call("PATCH", f"/sessions/{eager['id']}", {"charge_now": True}, by=eager)
    assert setpoints(street, [eager], 1) == [[5]]


def test_solar_is_curtailed_when_the_car_that_was_to_take_it_stays_away(street):
    street = street(options={"max_export_kw": 0, "replan_kwh": 50})
    roof = street.home(generation_kw=by_hour({21: 4}))
    street.home(ev=car(21, 22, 4))
    assert street.clear(2)["export_kwh"] == 0
    assert street.get(f"/members/{roof['id']}/instruction", by=roof)["curtailed_kw"] == 4
