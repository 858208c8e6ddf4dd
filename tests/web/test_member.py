"""The driver's and the seller's paths. The markets' clocks stand at 07:00 in Berlin unless a test says otherwise."""

import pytest
from playwright.sync_api import expect

from tests.support.site import at


def test_a_driver_asks_for_energy_follows_it_and_stops(visit, size, new_site):
    site = new_site(timezone="Europe/Berlin")
    site.charger(name="Bay 1")
    driver = visit(site.member(name="Flat 4")["token"], size)
    driver.fill({"I need": 30, "Ready by": "07:00"})
    driver.press("Start charging")
    driver.sees("The car will get 30 kWh by 07:00 tomorrow.", "The plan", "0 of 30 kWh")
    driver.sees_figure("Expected cost", "€9.00")  # At 0.30.
    (session,) = site.items("/sessions")
    assert session["departure"] == "2027-01-16T06:00:00Z"

    driver.press("Charge now")
    driver.sees("Wait for cheaper hours")
    driver.sees_figure("Done by about", "09:45")  # 30 kWh at 11 kW take 11 quarter-hours.
    site.clear()
    driver.looks_again()
    driver.sees("2.75 of 30 kWh", "Charging at 11 kW")

    driver.press("Stop")
    driver.press("Stop charging")
    driver.sees("The car got 2.75 kWh.")
    driver.follow("See the statement")
    driver.sees_figure("You owe", "€0.82")  # 0.825, half to even.


def test_a_shortfall_is_stated_with_its_cause_and_a_later_departure_mends_it(visit, new_site):
    site = new_site(timezone="Europe/Berlin")
    site.charger()
    driver = visit(site.member()["token"], "phone")
    driver.fill({"I need": "lots", "Ready by": "07:45"})
    driver.press("Start charging")
    driver.sees("Enter a number")
    expect(driver.field("I need")).to_be_focused()
    driver.fill({"I need": 26})
    driver.page.keyboard.press("Enter")
    driver.sees("The car will get 8.25 kWh by 07:45 today.", "17.75 kWh short", "there is not enough time")

    driver.press("Change")
    driver.fill({"Ready by": "12:00"})
    driver.press("Save")
    driver.sees("The car will get 26 kWh by 12:00 today.")


def test_a_plan_across_midnight_names_both_days_and_rounding_is_not_taken_for_the_limit(visit, new_site):
    site = new_site(slot_minutes=1, test_clock="2027-01-15T23:30:00Z")
    driver = visit(site.car(30, "2027-01-16T00:30:00Z")["token"], "phone")
    # 11 kW is 183 whole Wh a minute.
    driver.sees("10.98 kWh by 00:30 tomorrow", "23:30 today to 00:30 tomorrow", "there is not enough time")


@pytest.mark.parametrize(
    ("now", "skipped", "time", "departure"),
    [
        ("2027-03-27T20:00:00Z", "02:30", "07:00", "2027-03-28T05:00:00Z"),
        ("2026-10-24T20:00:00Z", None, "02:30", "2026-10-25T00:30:00Z"),  # The first of the two.
    ],
)
def test_a_departure_follows_the_markets_clock_change(visit, new_site, now, skipped, time, departure):
    site = new_site(timezone="Europe/Berlin", test_clock=now)
    site.charger()
    driver = visit(site.member()["token"], "phone")
    if skipped:
        driver.fill({"Ready by": skipped})
        driver.press("Start charging")
        driver.sees(f"The clocks skip {skipped}")
    driver.fill({"Ready by": time})
    driver.press("Start charging")
    driver.sees(f"by {time} tomorrow.")
    assert site.items("/sessions")[0]["departure"] == departure


def test_a_seller_sets_a_reserve_and_a_lowest_price_and_sees_its_earnings(visit, new_site):
    site = new_site(strategy="published")
    member = site.member(10)
    seller = visit(member["token"], "phone")
    seller.open("Sell")
    seller.sees("Not selling", "Nothing sold in this period")
    seller.fill({"Reserve": 8, "Lowest price": "0,2"})
    seller.press("Start selling")
    seller.sees("You sell what your storage holds above 8 kWh, never for less than €0.200 per kWh.")

    car = site.car(10, at(60))
    site.call(
        "PUT", f"/slots/{at(0)}/bid", {"session_id": car["id"], "energy_kwh": 2.5, "price": 0.25}, by=car
    )
    site.clear()
    seller.page.reload()
    seller.sees_figure("Earned", "€0.40")  # The 2 kWh above the reserve.
    expect(seller.chart_row("Earnings", "If fed in").last).to_have_text("€0.20")
    seller.open("Statement")
    seller.sees_figure("You are owed", "€0.40")
