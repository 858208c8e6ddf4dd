"""The views of the community, the broker and routing."""

from playwright.sync_api import expect

from tests.support.site import at, eventually


def test_a_community_shows_bills_beside_bills_alone(visit, new_site):
    site = new_site(mechanism="community", slot_minutes=60, test_clock="2027-01-15T22:00:00Z")
    roof, flat = site.member(name="Roof"), site.member(name="Flat")
    noon_kw = [0] * 12 + [4] + [0] * 11
    for member, wishes in ((roof, {"generation_kw": noon_kw}), (flat, {"load_kw": noon_kw})):
        site.call("PUT", f"/days/2027-01-16/members/{member['id']}/wishes", wishes)
    eventually(lambda: site.get("/days/2027-01-16")["cost"])

    operator = visit(site.operator["token"])
    operator.follow("Day after \u203a")
    # Alone, 4 kWh are bought at 0.30 and fed in at 0.10. Together the grid is not needed.
    operator.sees_figure("Cost alone", "€0.80")
    operator.sees_figure("Cost together", "€0.00")
    expect(operator.row("Bills and ranks", "Flat").nth(3)).to_have_text("€1.20")
    expect(operator.chart_row("Bills beside bills alone", "Roof").last).to_have_text("\u2212€0.40")

    member = visit(flat["token"], "phone")
    member.follow("Day after \u203a")
    member.sees("Alone you would pay €1.20.")
    member.press("Add an appliance")
    member.fill({"Power": 2, "Runs for": 2, "Not before": "18:00", "Done by": "20:00"})
    member.press("Add")
    own = f"/days/2027-01-16/members/{flat['id']}"
    eventually(lambda: site.get(f"{own}/schedule")["appliances"])
    member.looks_again()
    member.sees("18:00\u201320:00")
    assert site.get(f"{own}/wishes")["load_kw"] == noon_kw

    member.press("Remove one")
    member.press("Remove")
    member.sees("Removed.")
    wishes = site.get(f"{own}/wishes")
    assert (wishes["appliances"], wishes["load_kw"]) == ([], noon_kw)


def test_a_brokers_seller_reports_and_the_operator_sees_the_curves(visit, new_site):
    site = new_site(mechanism="broker", price=None)
    site.car(10, at(60), member=site.member(name="Car park"))
    seller = visit(site.member(name="Roof")["token"], "phone")
    seller.fill({"To sell": 20})
    seller.press("Report")
    seller.sees_figure("Reported to sell", "20 kWh")

    operator = visit(site.operator["token"])
    operator.step("06:15")
    price = f"€{site.get(f'/slots/{at(0)}')['price']:.3f}"
    operator.sees_figure("Price now", price)
    operator.open("Slot")
    operator.sees(f"Chosen: {price}", "Car park")
    # At the highest price the seller keeps 1 / (0.95 x 0.37) - 1 = 1.84 kWh.
    expect(operator.chart_row("Supply and demand", "€0.370").nth(1)).to_have_text("18.16 kWh")
    seller.looks_again()
    seller.sees("You sold")

    operator.open("Settings")
    operator.fill({"Shared limit": 7})
    operator.press("Save settings")
    operator.sees("Saved.")
    assert site.get("")["import_limit_kw"] == 7


def test_a_driver_is_given_a_place_that_shows_on_the_operators_map(visit, new_site):
    site = new_site(mechanism="routing", price=None)
    mill = site.member(name="Mill")
    site.charger(name="Elsewhere")
    site.charger(name="Yard")
    operator = visit(site.operator["token"])
    operator.open("Members")
    operator.press("Micro-grid")
    operator.page.get_by_label("Places are given as").select_option(label="Kilometres on a plane")
    operator.page.get_by_text("Chargers that stand there").click()
    operator.fill({"East": 3, "North": 4, "Excess now": 500, "Rise at full load": 0.1, "Yard": True})
    operator.press("Save")
    operator.sees("Saved.")

    driver = visit(site.member(name="Van")["token"], "phone")
    driver.fill({"Charge left": 10, "Battery size": 50, "East": 0, "North": 0})
    driver.press("Find a place")
    driver.sees("40 kWh are held for you at Mill until 06:30 today.")
    driver.sees_figure("Trip", "5 km")

    operator.open("Map")
    expect(operator.chart_row("Cars and micro-grids", "Car with a hold").last).to_have_text("5 km")
    operator.sees("40 of 500 kWh taken")
    owner = visit(mill["token"], "phone")
    owner.sees_figure("Free", "460 kWh")

    driver.follow("I am there: plug in")
    driver.press("Start charging")
    driver.sees("Yard", "0 of 40 kWh")
