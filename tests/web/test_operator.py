"""The operator's path, from an empty server to a statement."""

import csv
from decimal import Decimal
from uuid import uuid4

from playwright.sync_api import expect

from tests.support.site import ADMIN_TOKEN, at

PRICES = "start,price (EUR/MWh)\n" + "".join(f"2027-01-15 {hour:02}:00,{100 + hour}\n" for hour in range(24))


def test_an_admin_sets_up_a_market_and_hands_out_a_link(visit, size):
    name, admin = f"depot-{uuid4().hex[:8]}", visit(size=size)
    admin.fill({"Token or sign-in link": ADMIN_TOKEN})
    admin.press("Sign in")
    admin.press("Create a market")
    expect(admin.page.get_by_role("dialog")).to_be_visible()
    admin.fill({"Name": name, "Time zone": "Europe/Berlin", "Import limit": 50, "Grid fee": "0,15"})
    admin.page.get_by_label("Run on a test clock").check()
    admin.fill({"First day": "2027-01-15", "Starting at": "07:00"})
    admin.press("Create market")
    admin.sees("Sign-in link for")

    operator = visit(admin.field("Sign-in link").input_value().split("=")[1], size)
    operator.sees("Fri 15 Jan 2027, 07:00", "Prices are missing.", "No car is plugged in")
    operator.follow("Add prices")
    operator.field("File").set_input_files(
        {"name": "day.csv", "mimeType": "text/csv", "buffer": PRICES.encode()}
    )
    operator.press("Upload")
    operator.sees("day.csv is stored: 24 points.", "00:00: €0.1000 per kWh")
    operator.sees_figure("To", "Sat 16 Jan 2027, 00:00")
    # 107 EUR/MWh at 07:00 in Berlin, and the fee.
    expect(operator.chart_row("Today and tomorrow", "Fri 15 Jan, 07:00")).to_contain_text(["€0.257"])

    operator.open("Chargers")
    operator.press("Add a charger")
    operator.fill({"Name": "Bay 1"})
    operator.press("Add charger")
    operator.sees("Connect Bay 1")
    assert operator.field("OCPP address").input_value().startswith(f"ws{operator.url[4:]}/ocpp/")
    operator.press("Done")

    operator.open("Members")
    operator.press("Add a member")
    operator.fill({"Name": "Flat 4", "Has storage to sell from": True, "Capacity": 10, "Stored now": 8})
    operator.press("Add member")
    operator.sees("Sign-in link for Flat 4", "8 of 10 kWh")
    with operator.page.context.expect_page() as opened:
        operator.follow("Open in a new tab")
    expect(opened.value.get_by_label("Charger", exact=True)).to_contain_text("Bay 1")
    operator.page.reload()
    operator.sees("All members")


def test_the_operator_steps_a_slot_and_sees_what_traded_and_why(visit, size, new_site):
    site = new_site(timezone="Europe/Berlin", import_limit_kw=20, strategy="published", balance_weight=0)
    for name, area, price in (("Cheap roof", "north", 0.15), ("Dear roof", "south", 0.35)):
        seller = site.member(10, name=name, area=area)
        site.call("PUT", f"/slots/{at(0)}/offer", {"energy_kwh": 2, "price": price}, by=seller)
    car = site.car(2.75, at(15), member=site.member(name="Van"))
    site.call("PUT", f"/slots/{at(0)}/bid", {"session_id": car["id"], "energy_kwh": 2, "price": 0.2}, by=car)

    operator = visit(site.operator["token"], size)
    operator.sees("Nothing needs attention.", "0 of 2.75 kWh")
    operator.step("07:15")
    operator.sees("2.75 of 2.75 kWh")
    # 2 kWh from a member and 0.75 from the grid, in a quarter of an hour.
    power = operator.chart_row("Power by source", "07:00\u201307:15")
    expect(power).to_have_text(["07:00\u201307:15", "3 kW", "8 kW", "20 kW"])

    operator.follow("07:00\u201307:15")
    operator.sees("Slot 07:00", "Traded: 2 kWh")
    expect(operator.row("Members\u2019 offers", "Dear roof").last).to_have_text(
        "It asked more than the grid price."
    )
    expect(operator.row("Cars and their bids", "Van").last).to_contain_text("Filled in full.")
    expect(operator.chart_row("Energy by area", "north").last).to_have_text("2 kWh")

    operator.open("Statements")
    operator.sees_figure("Result", "€0.10")  # The spread of 0.05 on 2 kWh.
    with operator.page.expect_download() as download:
        operator.press("Download CSV")
    lines = csv.DictReader(download.value.path().read_text().splitlines())
    assert sum(Decimal(line["amount"]) for line in lines) == Decimal("0.1")

    operator.press("Play")
    operator.page.wait_for_function("() => document.querySelector('time').dateTime >= '2027-01-15T06:45'")
    operator.press("Pause")
    expect(operator.page.get_by_role("button", name="Play")).to_be_visible()


def test_a_lowered_limit_shows_first_and_leaves_the_battery_as_it_is(visit, new_site):
    battery = {"capacity_kwh": 20, "level_kwh": 10, "power_kw": 10}
    site = new_site(import_limit_kw=11, battery=battery, strategy="published")
    site.car(22, at(120), member=site.member(name="Van"))
    level_kwh = site.clear()["battery_kwh"]
    assert level_kwh < 10

    operator = visit(site.operator["token"])
    operator.open("Settings")
    expect(operator.field("Stored now")).to_have_value(f"{level_kwh:g}")
    operator.fill({"Import limit": 7})
    operator.press("Save settings")
    operator.sees("Saved.")
    assert site.get("")["battery"]["level_kwh"] == 10  # It was not sent again.
    operator.open("Today")
    expect(operator.card("Needs attention")).to_contain_text("A promise was cut. Van:")
    operator.follow("See the car")
    operator.sees("The promise was cut by 7 kWh", "power limit was lowered")  # 4 kW less for 1.75 hours.


def test_a_large_market_is_read_a_page_at_a_time(visit, new_site):
    site = new_site()
    site.call("POST", "/members/batch", {"items": [{"name": f"Home {number}"} for number in range(300)]})
    operator = visit(site.operator["token"])
    operator.open("Members")
    operator.press("Next")
    operator.sees("Rows 26 to 50", "Home 49")
    operator.page.get_by_role("searchbox").fill("home 299")
    expect(operator.card("All members").get_by_role("row")).to_have_count(2)
    operator.sees("Home 299")
    assert all("limit=" in url for url in operator.requested if "/members" in url and "/v1/" in url)
