"""Planning the rest of a day again, and who pays for that."""

import random
from decimal import Decimal

import pytest

from tests.api.community.street import DATE, amounts, appliance, by_hour, car, hour

STORAGE = {"capacity_kwh": 20, "level_kwh": 4, "power_kw": 5}


def test_a_change_is_paid_for_by_whoever_made_it(street):
    street = street()
    roof, flat = (
        street.home(generation_kw=by_hour({21: 4})),
        street.home(appliances=[appliance(4, 1, 20, 24)]),
    )
    street.clear()
    street.wish(roof)
    assert street.schedule(roof)["plan"] == 2
    street.finish()
    # The flat keeps its bill. The roof now makes up the rest of the 1.20 that the grid asks.
    assert street.paid(roof, flat) == amounts("0.36", "0.84")
    assert [plan["causes"] for plan in street.day()["plans"]] == [[], ["wishes"]]


def test_what_has_run_stays_run_and_a_begun_run_finishes(street):
    street = street(prices={20: 0.1, 21: 0.2})
    wishes = [appliance(2, 2, 20, 24), appliance(1, 2, 20, 24, interruptible=True)]
    flat = street.home(appliances=wishes)
    street.clear()
    street.set_prices({21: 0.9, 23: 0.15})
    assert street.clear()["replanned_for"] == ["prices"]
    assert street.schedule(flat)["appliances"] == [[20, 21], [20, 23]]
    refused = street.request("PUT", street.wishes_path(flat), {"appliances": wishes[1:]}, by=flat)
    assert (refused.status_code, "has begun to run" in refused.text) == (409, True)
    street.finish()
    assert street.paid(flat) == amounts("2.25")


@pytest.mark.parametrize(("energy_kwh", "causes", "storage_kw"), [(1.5, [], -1), (4, ["meter"], -4)])
def test_a_meter_far_from_the_plan_causes_a_replan(street, energy_kwh, causes, storage_kw):
    street = street(prices={20: 0.2, 21: 0.9, 22: 0.2, 23: 0.2})
    flat, battery = (
        street.home(load_kw=by_hour({20: 1, 21: 1})),
        street.home(storage=STORAGE | {"efficiency": 0.99, "level_kwh": 9}),
    )
    street.clear()
    bill = Decimal(street.schedule(battery)["bill"])
    street.meter(flat, 20, energy_kwh)
    assert street.clear()["replanned_for"] == causes
    assert street.schedule(battery)["storage_kw"][21] == storage_kw
    street.finish()
    assert street.paid(battery) == [bill]


def test_a_reported_storage_level_follows_the_plan_and_corrects_it(street):
    street = street(prices={20: 0.1, 21: 0.9, 22: 0.2})
    home = street.home(enrolled_kwh=4, storage=STORAGE, load_kw=by_hour({21: 5}))
    street.clear()
    assert street.get(f"/members/{home['id']}")["storage"]["level_kwh"] == 9
    street.call("PUT", "/storage-levels", {"items": [{"member_id": home["id"], "level_kwh": 3}]})
    assert street.clear()["replanned_for"] == ["storage"]
    assert street.schedule(home)["storage_kw"][20:] == [5, -3, 4, 0]


def test_a_late_wish_never_takes_the_room_of_an_earlier_one(street):
    street = street(import_limit_kw=4)
    early = street.home(appliances=[appliance(3, 1, 22, 23)])
    street.clear()
    late = street.home(appliances=[appliance(4, 1, 22, 23)])
    assert street.schedule(late)["shortfalls"][0]["cause"] == "the community's import limit leaves no room"
    assert street.schedule(early)["appliances"] == [[22]]


def test_the_cost_of_a_lowered_limit_is_shared_by_consumption(street):
    street = street(prices={22: 0.1, 23: 0.2})
    homes = [street.home(appliances=[appliance(4, 1, 22, 24)]) for _ in range(2)]
    street.clear()
    street.series("import_limit_kw", [(hour(21), hour(24), 4)])
    street.finish()
    assert street.day()["grid_kw"][22:] == [4, 4]
    assert street.paid(*homes) == amounts("0.60", "0.60")


@pytest.mark.parametrize("seed", [1])
def test_through_any_changes_limits_and_promises_hold_and_a_faithful_member_pays_its_bill(street, seed):
    draw = random.Random(seed)
    prices = {slot: round(draw.uniform(-0.05, 0.5), 3) for slot in range(16, 24)}
    street = street(first=16, prices=prices, import_limit_kw=17, options={"line_limit_kw": {"lane": 9}})

    def wishes():
        return {
            "load_kw": [round(draw.uniform(0, 1.5), 4) for _ in range(24)],
            "generation_kw": by_hour({slot: draw.uniform(0, 4) for slot in range(16, 20)}),
            "storage": STORAGE | {"efficiency": 0.93},
            "appliances": [appliance(1.5, 2, 16, 24, interruptible=True)],
        }

    faithful = street.home("lane", **wishes(), ev=car(16, 24, 9, v2g=True, wear_price=0.01))
    fickle = [street.home(area, **wishes()) for area in ("lane", "main", "main")]
    cars = []
    for slot in range(16, 24):
        if slot > 16:
            street.wish(draw.choice(fickle), **wishes())
        if slot in (17, 18, 20):
            cars.append(
                street.car(
                    draw.randint(5, 25),
                    hour(24),
                    member=fickle[len(cars)],
                    charger=street.charger(min_kw=4.14),
                )
            )
        assert street.clear()["peak_kw"] <= 17
        lane_kw = sum(street.schedule(home)["home_kw"][slot] for home in (faithful, fickle[0]))
        assert abs(lane_kw + (street.setpoint(cars[0]["charger"])["power_kw"] if cars else 0)) <= 9.001
    assert all(street.session(each)["delivered_kwh"] >= each["promised_kwh"] for each in cars)
    bill = street.items(f"/days/{DATE}/bills")[0]
    assert (
        abs(street.paid(faithful)[0] + Decimal(street.schedule(faithful)["wear"]) - Decimal(bill["bill"]))
        < 1e-8
    )
    assert street.get("/statement")["total"] == "0.00"
