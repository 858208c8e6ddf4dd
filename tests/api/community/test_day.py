"""Planning a day, and billing it."""

from datetime import timedelta
from decimal import Decimal

import pytest
from sqlalchemy import text

from app.services.retention import prune_a_batch
from tests.api.community.street import DATE, MIDNIGHT, Street, amounts, appliance, by_hour, car, hour
from tests.support.fixtures import audit_findings


def roof_and_flat(street):
    """4 kWh of sun at 21:00, and a load that can take it: -0.84 and 0.84, against -0.40 and 1.20 alone."""
    return street.home(generation_kw=by_hour({21: 4})), street.home(appliances=[appliance(4, 1, 20, 24)])


def test_the_real_worker_plans_dispatches_and_settles_a_day(new_site):
    street = Street(new_site, prices={22: 0.2})
    roof, flat = roof_and_flat(street)
    driver, charger = street.home(ev=car(20, 24, 6)), street.charger()
    plan = street.schedule(driver)
    assert plan["charger_kw"] == by_hour({22: 6})
    assert street.schedule(flat)["appliances"] == [[21]]
    assert street.car(6, hour(24), member=driver, charger=charger)["promised_kwh"] == 6

    street.clear(2)
    assert street.get(f"/members/{flat['id']}/instruction", by=flat)["appliances"] == [True]
    assert street.setpoint(charger)["power_kw"] == 0
    street.clear()
    assert street.setpoint(charger)["power_kw"] == 6
    street.finish()
    bills = street.items(f"/days/{DATE}/bills")
    assert [Decimal(bill["bill"]) for bill in bills] == street.paid(roof, flat, driver)
    assert sum(street.paid(roof, flat, driver)) == Decimal("1.20")
    assert all(Decimal(bill["bill"]) <= Decimal(bill["bill_alone"]) for bill in bills)


def test_a_member_sees_its_rank_its_prices_and_both_bills(street):
    street = street()
    roof, flat = roof_and_flat(street)
    seller, buyer = street.schedule(roof), street.schedule(flat)
    assert (seller["rank"], seller["fairness"]["generation_kwh"], seller["sell_price"][21]) == (2, 4, 0.25)
    assert (buyer["rank"], buyer["buy_price"][21], buyer["bill"], buyer["bill_alone"]) == (
        1,
        0.2,
        "0.84",
        "1.20",
    )
    assert [bill["member_id"] for bill in street.items(f"/days/{DATE}/bills", by=flat)] == [flat["id"]]
    street.finish()
    assert street.paid(roof, flat) == amounts("-0.84", "0.84")
    assert (street.day()["status"], street.day()["cost"], street.day()["cost_alone"]) == (
        "over",
        "0.00",
        "0.80",
    )


def test_a_single_price_market_bills_the_middle_price(street):
    street = street(options={"scheme": "single-price"})
    members = roof_and_flat(street)
    street.finish()
    assert street.paid(*members) == amounts("-0.80", "0.80")


def test_tomorrow_is_planned_at_the_set_hour_and_again_when_its_prices_come(street):
    street = street(first=-9, price=None, prices={-9: 0.3, -8: 0.3})
    flat = street.home(appliances=[appliance(4, 1, 0, 24)])
    street.work()
    assert (street.day()["status"], street.day()["plan_at"]) == ("open", hour(-8))
    street.clear()
    assert [plan["prices_guessed"] for plan in street.day()["plans"]] == [True]
    street.series("price", [(hour(0), hour(5), 0.4), (hour(5), hour(6), 0.2), (hour(6), hour(24), 0.4)])
    street.clear()
    assert [(plan["number"], plan["prices_guessed"]) for plan in street.day()["plans"]] == [(1, False)]
    assert street.schedule(flat)["appliances"] == [[5]]


@pytest.mark.parametrize(
    ("date", "clock", "slots"), [("2027-03-28", "2027-03-27", 92), ("2026-10-25", "2026-10-24", 100)]
)
def test_a_day_follows_the_clock_change(street, date, clock, slots):
    street = street(timezone="Europe/Berlin", slot_minutes=15, test_clock=f"{clock}T20:00:00Z")
    home = street.member()
    refused = street.request("PUT", street.wishes_path(home, date), {"load_kw": [1] * 96}, by=home)
    assert (refused.status_code, f"the day has {slots} slots" in refused.text) == (422, True)
    street.call("PUT", street.wishes_path(home, date), {"load_kw": [1] * slots}, by=home)
    assert Decimal(street.schedule(home, date)["bill"]) == Decimal("0.075") * slots


def test_an_impossible_wish_is_told_to_its_owner_alone(street):
    street = street()
    hasty, other = street.home(ev=car(20, 21, 26)), street.home(appliances=[appliance(1, 1, 20, 24)])
    assert [short["shortfall_kwh"] for short in street.schedule(hasty)["shortfalls"]] == [15]
    assert street.schedule(other)["shortfalls"] == street.day()["shortfalls"] == []


def test_a_member_who_withdraws_before_the_day_is_in_no_plan(street):
    street = street()
    roof, flat = roof_and_flat(street)
    street.schedule(flat)
    street.call("DELETE", street.wishes_path(roof), by=roof)
    assert street.schedule(flat)["bill"] == "1.20"
    assert street.request("GET", street.wishes_path(roof), by=roof).status_code == 404
    street.call("DELETE", street.wishes_path(flat), by=flat)
    street.work()
    assert street.day()["status"] == "open"


def test_whoever_leaves_the_plan_pays_for_that_and_nobody_else_even_on_a_pruned_day(bench, street):
    street = street()
    roof, flat = roof_and_flat(street)
    street.finish()
    assert prune_a_batch(bench.engine, street.id, MIDNIGHT + timedelta(days=1)) == 4
    street.meter(roof, 21, 1, "export")
    # The 3 kWh that the roof did not give came from the grid.
    assert street.paid(roof, flat) == amounts("0.06", "0.84")


def test_deviations_that_cancel_cost_the_community_nothing(street):
    street = street()
    roof, flat = roof_and_flat(street)
    street.finish()
    street.meter(roof, 21, 5, "export")
    street.meter(flat, 21, 5)
    assert street.paid(roof, flat) == amounts("-1.04", "1.04")


def test_a_member_without_wishes_pays_for_what_its_meter_shows(street):
    street = street()
    stranger = street.member()
    street.clear()
    street.meter(stranger, 20, 2)
    assert street.paid(stranger) == amounts("0.60")


def test_a_slot_without_a_price_is_billed_when_it_comes(street):
    street = street(first=23, price=None)
    flat = street.home(load_kw=by_hour({23: 2}))
    assert street.clear()["unbilled"]
    street.set_prices({23: 0.4})
    street.work()
    assert street.paid(flat) == amounts("0.80")


def test_a_car_that_gives_back_is_run_by_its_home_and_its_wear_is_paid_to_nobody(street):
    street = street(first=22, prices={22: 0.1, 23: 0.6})
    home = street.home(load_kw=by_hour({23: 5}), ev=car(22, 24, 0, v2g=True))
    assert [street.schedule(home)[name] for name in ("bill", "wear")] == ["1.15", "0.65"]
    street.finish()
    assert street.get(f"/members/{home['id']}/instruction", by=home)["ev_kw"] == -5
    assert street.paid(home) == amounts("0.50")


def test_slots_that_pass_while_the_service_is_down_are_billed_as_planned(bench, street):
    street = street(test_clock=None)
    flat = street.home(load_kw=by_hour({}, rest=1))
    bench.skip_to(60)
    bench.work()
    bench.skip_to(4 * 60)
    bench.work()
    assert street.get(f"/slots/{hour(8)}")["status"] == "missed"
    assert street.paid(flat) == amounts("1.20")


@pytest.mark.parametrize(
    ("damage", "finding"),
    [
        ("UPDATE community_bills SET bill = bill - 1", "does not follow from the plan"),
        ("UPDATE community_courses SET home_wh[22] = 1", "has home_wh 1"),
        ("UPDATE community_plans SET solving = 'x'", "cannot be checked"),
    ],
)
def test_the_audit_finds_a_changed_plan_or_bill(new_bench, damage, finding):
    bench = new_bench()
    street = Street(bench.new_site)
    roof_and_flat(street)
    street.finish()
    with bench.engine.begin() as db:
        db.execute(text(damage))
    assert any(finding in each for each in audit_findings(bench.engine, street.id))
