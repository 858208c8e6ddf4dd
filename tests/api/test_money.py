"""Meters, corrections and statements. The grid price is 0.30 and the feed-in price 0.10."""

import csv
import io
from decimal import Decimal

import pytest

from tests.support.site import ADMIN_TOKEN, at, eventually


@pytest.fixture
def traded(new_site):
    """A cleared slot in which a car had to get 2.75 kWh: 2 from a seller (ask 0.15, bid 0.25), the rest at k."""
    site = new_site()
    seller, car = site.member(10), site.car(2.75, at(15))
    site.call("PUT", f"/slots/{at(0)}/offer", {"energy_kwh": 2, "price": 0.15}, by=seller)
    site.call("PUT", f"/slots/{at(0)}/bid", {"session_id": car["id"], "energy_kwh": 2, "price": 0.25}, by=car)
    site.clear()
    return site, seller, car


def books(site, *members):
    others = [Decimal(site.get("/statement", account=account)["total"]) for account in ("operator", "grid")]
    return [*map(site.total, members), *others]


def test_without_meters_a_slot_settles_on_its_dispatch(traded):
    site, seller, car = traded
    assert books(site, seller, car["member"]) == [Decimal(n) for n in ("0.3", "-0.725", "0.2", "0.225")]
    statement = site.get(f"/members/{car['member_id']}/statement", by=car)
    assert (statement["total"], statement["total_rounded"], statement["saving"]) == (
        "-0.725",
        "-0.72",
        "0.10",
    )
    lines = [(line["slot"], line["kind"], line["energy_kwh"], line["price"]) for line in statement["items"]]
    assert lines == [(at(0), "purchase", 2, 0.25), (at(0), "grid", 0.75, 0.3)]
    assert site.get(f"/members/{seller['id']}/statement", by=seller)["saving"] == "0.10"


@pytest.mark.parametrize(
    ("drawn_kwh", "paid", "grid"),
    [
        (2.75, "0.725", "0.225"),
        (2.25, "0.575", "0.075"),
        (1, "0.25", "-0.1"),
        (0, "0", "-0.2"),
        (3, "0.8", "0.3"),
    ],
)
def test_a_driver_pays_for_metered_energy_cheapest_part_first(traded, drawn_kwh, paid, grid):
    site, seller, car = traded
    site.read_meter(car["charger"], (at(0), 100), (at(15), 100 + drawn_kwh))
    sold, bought, operator, owed_to_grid = books(site, seller, car["member"])
    assert (sold, bought, owed_to_grid) == (Decimal("0.3"), -Decimal(paid), Decimal(grid))
    assert sold + bought + operator + owed_to_grid == 0
    assert site.session(car)["delivered_kwh"] == drawn_kwh


def test_a_seller_who_delivers_less_loses_the_revenue_and_pays_for_the_replacement(traded):
    site, seller, car = traded
    site.read_meter(seller, (at(0), 50), (at(15), 51.5))
    # 1.5 kWh at 0.15, less 0.5 kWh at (0.30 - 0.15). The operator's result stays as it was.
    assert books(site, seller, car["member"]) == [Decimal(n) for n in ("0.15", "-0.725", "0.2", "0.375")]


def test_a_correction_adds_lines_and_edits_none(traded):
    site, _, car = traded
    path = f"/members/{car['member_id']}/statement"
    before = site.items(path)
    site.read_meter(car["charger"], (at(0), 100), (at(15), 102))
    *kept, added = site.items(path, limit=1)
    assert kept == before
    assert (added["correction"], added["kind"], added["energy_kwh"], added["amount"]) == (
        True,
        "grid",
        -0.75,
        "0.225",
    )


def test_readings_give_the_same_bill_in_any_order_and_repeated(new_site):
    site = new_site()
    site.series("price", [(at(15), at(30), 0.5)])
    cars = [site.car(8.25, at(45)) for _ in range(2)]
    site.clear(3)
    readings = [(at(0), 10), (at(15), 12), (at(30), 12.5), (at(45), 15)]
    site.read_meter(cars[0]["charger"], *readings)
    for index in (3, 0, 3, 2, 1, 0):
        site.read_meter(cars[1]["charger"], readings[index])

    assert [site.total(car["member"]) for car in cars] == [Decimal("-1.6")] * 2  # 4.5 x 0.30 + 0.5 x 0.50
    assert len(site.items(f"/chargers/{cars[1]['charger_id']}/readings", limit=3)) == 4


def test_a_reading_that_contradicts_a_stored_one_is_refused(traded):
    site, _, car = traded
    site.read_meter(car["charger"], (at(0), 100))
    answer = site.request(
        "POST", f"/chargers/{car['charger_id']}/readings", {"at": at(0), "register_kwh": 101}
    )
    assert (answer.status_code, answer.json()["errors"][0]["field"]) == (409, "register_kwh")


@pytest.mark.parametrize(("glitch", "flag"), [(0, "lower"), (99_999, "jump")])
def test_a_lower_or_jumping_register_is_flagged_and_not_billed(traded, glitch, flag):
    site, _, car = traded
    for reading in ((at(0), 8000.2), (at(7), glitch), (at(15), 8000.9)):
        site.read_meter(car["charger"], reading)
    assert [row["status"] for row in site.items(f"/chargers/{car['charger_id']}/readings")] == [
        "good",
        flag,
        "good",
    ]
    assert site.session(car)["delivered_kwh"] == 0.7
    assert "reading_flagged" in [alert["kind"] for alert in site.items("/alerts")]


def test_a_declared_exchange_starts_a_new_count(traded):
    site, _, car = traded
    site.read_meter(car["charger"], (at(0), 8000), (at(5), 8000.5), (at(5.001), 3), (at(15), 4))
    declared = {"at": at(5.001), "register_kwh": 3, "exchange": True}
    site.call("POST", f"/chargers/{car['charger_id']}/readings", declared)
    site.read_meter(car["charger"], (at(15), 4))
    assert site.session(car)["delivered_kwh"] == 1.5


def test_a_reading_from_an_uncleared_slot_waits_for_it(new_site):
    site = new_site()
    car = site.car(2.75, at(15))
    for moment, register_kwh in ((at(0), 5), (at(15), 6)):
        site.call(
            "POST", f"/chargers/{car['charger_id']}/readings", {"at": moment, "register_kwh": register_kwh}
        )
    site.clear()
    site.read_meter(car["charger"], (at(0), 5))
    assert site.total(car["member"]) == Decimal("-0.3")


def test_a_car_that_draws_less_than_it_is_told_is_planned_on_its_meter_and_warned(new_site):
    site = new_site()
    car = site.car(4, at(60), max_kw=4.6, charge_now=True)
    site.clear()
    site.read_meter(car["charger"], (at(0), 0), (at(15), 0.55))  # 2.2 kW.
    session = site.session(car)
    assert (session["delivered_kwh"], session["promised_kwh"], session["at_risk"]) == (0.55, 4, True)
    assert site.items("/alerts")[0]["kind"] == "promise_at_risk"


def test_energy_that_a_car_did_not_draw_is_never_taken_from_another_promise(new_site):
    site = new_site(import_limit_kw=11)
    idle = site.car(2.75, at(60), charge_now=True)
    site.clear()
    other = site.car(8.25, at(60))
    site.read_meter(idle["charger"], (at(0), 0), (at(15), 0))
    assert site.session(other)["promised_kwh"] == 8.25
    assert [(cut["cause"], cut["cut_kwh"]) for cut in site.session(idle)["cuts"]] == [
        ("car_not_drawing", 2.75)
    ]


def test_a_statement_takes_the_slots_of_its_period(new_site):
    site = new_site()
    car = site.car(8.25, at(45))
    site.clear(3)
    statement = site.get(f"/members/{car['member_id']}/statement", **{"from": at(15), "to": at(30)})
    assert (statement["total"], [line["slot"] for line in statement["items"]]) == ("-0.825", [at(15)])


def test_a_month_s_statement_runs_between_local_midnights(new_site):
    site = new_site(timezone="Europe/Berlin", test_clock="2026-12-31T22:45:00Z")
    car = site.car(3.75, "2026-12-31T23:15:00Z", charge_now=True)
    site.clear(2)
    path = f"/members/{car['member_id']}/statement"
    assert [site.get(path, month=month)["total"] for month in ("2026-12", "2027-01")] == ["-0.825", "-0.30"]
    assert site.request("GET", path, params={"month": "2027-01", "to": at(0)}).status_code == 422


def test_a_statement_counts_the_slots_that_it_still_lacks(new_site):
    site = new_site(price=None)
    car = site.car(5.5, at(30))
    site.clear(2)
    path = f"/members/{car['member_id']}/statement"
    assert (site.get(path)["unbilled_slots"], site.get(path, to=at(15))["unbilled_slots"]) == (2, 1)
    site.series("price", [(at(0), at(30), 0.3)])
    eventually(lambda: site.get(path)["unbilled_slots"] == 0)
    assert site.get(path)["total"] == "-1.65"


@pytest.mark.parametrize(
    ("name", "cell"),
    [("=1+1", "'=1+1"), (" @SUM(A1)", "' @SUM(A1)"), ("a;+2", "a;'+2"), ('Zoë, "4"', 'Zoë, "4"')],
)
def test_a_name_in_a_csv_statement_stays_text(new_site, name, cell):
    site = new_site()
    car = site.car(2.75, at(15), member=site.member(name=name))
    site.clear()
    answer = site.request("GET", f"/members/{car['member_id']}/statement", params={"format": "csv"}, by=car)
    (row,) = csv.DictReader(io.StringIO(answer.text))
    assert (row["name"], row["slot"], row["amount"], row["currency"]) == (cell, at(0), "-0.825", "EUR")
    assert row["correction"] == "false"


@pytest.mark.parametrize(("given_kwh", "total"), [(1, "0"), (2, "0.1"), (0.5, "-0.15")])
def test_a_home_owes_only_the_swap_that_its_car_took(new_site, given_kwh, total):
    site = new_site()
    car = site.car(2, at(15), member=site.member(5), swap_kw=8)
    site.clear()
    site.read_meter(car["charger"], (at(0), 0), (at(15), 1))
    site.read_meter(car["member"], (at(0), 0), (at(15), given_kwh))
    assert (site.total(car["member"]), site.get("/statement")["total"]) == (Decimal(total), "0.00")


def test_a_reading_from_after_a_markets_end_still_corrects_it(traded):
    site, _, car = traded
    site.call("DELETE", f"/sessions/{car['id']}")
    site.call("DELETE", "", by={"token": ADMIN_TOKEN})
    site.read_meter(car["charger"], (at(0), 0), (at(60), 2))
    assert site.total(car["member"]) == Decimal("-0.5")
