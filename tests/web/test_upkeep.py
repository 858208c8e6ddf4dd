"""Tariffs, meters, tags, and changing what is there already."""

from playwright.sync_api import expect

from tests.support.site import at, eventually


def test_a_weekly_tariff_is_set_changed_and_removed(visit, new_site):
    site = new_site()
    night = {"days": ["fri"], "from": "20:00", "to": "24:00", "value": 0.04}
    site.call("PUT", "/tariffs/price", {"default": 0.08, "periods": [night]})
    operator = visit(site.operator["token"], "phone")
    operator.open("Prices")
    operator.press("Remove values…")  # Stored prices come before the tariff.
    operator.press("Remove")
    operator.sees("Removed.")
    operator.follow("Weekly tariffs")
    operator.press("Add a period")
    added = operator.page.get_by_role("group", name="Period").last
    added.get_by_label("Value").fill("0,19")
    added.get_by_label("Mon").uncheck()
    operator.expect_refusal("(422|404)")
    operator.press("Save tariff")
    expect(added).to_contain_text("Overlaps 20:00\u201300:00 on Fri at 20:00.")
    added.get_by_label("To", exact=True).fill("20:00")
    operator.press("Save tariff")
    operator.sees("Saved.")
    peak = {"days": ["tue", "wed", "thu", "fri"], "from": "17:00", "to": "20:00", "value": 0.19}
    assert site.get("/tariffs/price")["periods"] == [night | {"to": "00:00"}, peak]
    expect(operator.chart_row("Today and tomorrow", "Fri 15 Jan, 17:00")).to_contain_text(["€0.190"])

    operator.page.get_by_role("button", name="Remove this period").first.click()
    with operator.page.expect_response("**/tariffs/price"):
        operator.press("Save tariff")
    assert site.get("/tariffs/price") == {"default": 0.08, "periods": [peak]}

    operator.press("Remove the tariff…")
    operator.press("Remove")
    operator.sees("No prices for today or tomorrow")
    operator.follow("Grid fee")
    expect(operator.card("Grid fee")).to_contain_text("No tariff")


def test_an_alert_leads_to_the_flagged_reading_and_an_exchange_mends_it(visit, new_site):
    site = new_site(timezone="Europe/Berlin", strategy="published")
    charger = site.charger(name="Bay 1", connectors=2)
    site.clear(2)
    path = f"/chargers/{charger['id']}/readings"
    for minutes, register_kwh in ((0, 8000.125), (15, 3), (30, 4)):
        site.call("POST", path, {"at": at(minutes), "register_kwh": register_kwh, "connector": 2})
    eventually(lambda: len(site.items("/alerts")) == 2)

    operator = visit(site.operator["token"])
    operator.page.get_by_role("link", name="See the readings").last.click()
    operator.sees("Meter of Bay 1", "8,000.125 kWh")
    expect(operator.row("Readings", "07:15:00")).to_contain_text(["3.000 kWh", "lower than before"])
    operator.page.get_by_role("button", name="New meter…").first.click()
    operator.press("It is a new meter")
    operator.sees("Saved.")
    eventually(lambda: [reading["status"] for reading in site.items(path, connector=2)] == ["good"] * 3)
    assert [reading["exchange"] for reading in site.items(path, connector=2)] == [False, True, False]


def test_a_member_enters_a_reading_of_the_home_in_local_time(visit, new_site):
    site = new_site(timezone="Europe/Berlin")
    home = site.member(10)
    member = visit(home["token"], "phone")
    member.open("Statement")
    member.follow("Home meter")
    member.sees("No readings from this time on")
    member.field("Meter").select_option(label="Home import")
    member.press("Add a reading")
    member.fill({"Meter shows": "120,5"})
    member.press("Add reading")
    member.sees("120.500 kWh")
    (reading,) = site.items(f"/members/{home['id']}/readings", direction="import")
    assert (reading["at"], reading["register_kwh"]) == (at(0), 120.5)


def test_a_members_tag_is_added_and_removed(visit, new_site):
    site = new_site()
    tags = f"/members/{site.member()['id']}/tags"
    operator = visit(site.operator["token"])
    operator.open("Members")
    operator.follow("Tags")
    operator.press("Add a tag")
    operator.fill({"Tag": "04A224B2", "Label": "Key ring"})
    operator.press("Add tag")
    operator.sees("Key ring")
    assert [tag["tag"] for tag in site.items(tags)] == ["04A224B2"]
    operator.press("Remove…")
    operator.press("Remove")
    operator.sees("No tags yet")


def test_saving_a_form_does_not_put_back_a_level_that_has_moved(visit, new_site):
    battery = {"capacity_kwh": 20, "level_kwh": 10, "power_kw": 10}
    site = new_site(battery=battery, strategy="published")
    home = site.member(8)
    site.car(22, at(120), member=home)
    operator = visit(site.operator["token"])
    operator.open("Settings")
    level_kwh = site.clear()["battery_kwh"]
    assert level_kwh < 10
    operator.fill({"Power": 5})
    operator.press("Save settings")
    operator.sees("Saved.")
    assert site.get("")["battery"]["level_kwh"] == level_kwh

    operator.open("Members")
    operator.press("Edit")
    site.call("PUT", f"/members/{home['id']}/storage", {"level_kwh": 3})
    operator.fill({"Capacity": 15})
    operator.press("Save")
    operator.sees("3 of 15 kWh")


def test_a_statement_says_that_slots_wait_for_their_price(visit, new_site):
    site = new_site(price=None)
    site.car(0.004, at(15))
    site.clear()
    operator = visit(site.operator["token"])
    operator.sees("0.004 of 0.004 kWh")  # Not rounded to 0.
    operator.open("Statements")
    operator.sees("Slots are not billed.", "Nothing in this period")
