"""Offers and bids for a single slot."""

from playwright.sync_api import expect

from tests.support.site import at


def test_a_member_places_changes_and_withdraws_orders_and_sees_their_results(visit, new_site):
    site = new_site(strategy="published", balance_weight=0)
    car = site.car(10, at(600), member=site.member(10), charger=site.charger(name="Bay 1"))
    member = visit(car["token"], "phone")
    member.open("Orders")
    member.sees("Slot 06:00", "The car bids automatically.")
    for press, energy_kwh in (("Make an offer", 1), ("Change offer", 2)):
        member.press(press)
        member.fill({"Sell up to": energy_kwh, "For at least": 0.15})
        member.press("Place offer")
        member.sees_figure("Offered", f"{energy_kwh} kWh at €0.150")
    member.press("Make a bid")
    member.fill({"Buy up to": 1.5, "For at most": 0.2})
    member.press("Place bid")
    member.sees_figure("Bid", "1.5 kWh at €0.200")

    member.follow("Later \u203a")
    member.sees("Slot 06:15")
    member.press("Make a bid")
    member.fill({"Buy up to": 1, "For at most": 0.25})
    member.press("Place bid")
    member.press("Withdraw bid")
    member.sees("The car bids automatically.")
    assert site.items(f"/slots/{at(15)}/bids") == []

    site.clear()
    member.follow("\u2039 Earlier")
    member.sees_figure("Sold", "1.5 kWh at €0.150")
    member.sees_figure("Bought in the market", "1.5 kWh")
    expect(member.card("Your offer").get_by_role("button")).to_have_count(0)


def test_an_order_keeps_to_the_slot_that_its_dialog_names(visit, new_site):
    site = new_site(strategy="published")
    member = visit(site.member(10)["token"], "phone")
    member.expect_refusal(409)
    member.open("Orders")
    member.press("Make an offer")
    member.fill({"Sell up to": 1, "For at least": 0.15})
    site.clear()
    member.looks_again()
    member.sees("Slot 06:15")
    member.press("Place offer")
    member.sees("has closed")
    assert site.items(f"/slots/{at(15)}/offers") == []


def test_the_operator_withdraws_a_members_orders(visit, new_site):
    site = new_site()
    car = site.car(10, at(600), member=site.member(10))
    order = {"energy_kwh": 2, "price": 0.15}
    site.call("PUT", f"/slots/{at(0)}/offer", order, by=car)
    site.call("PUT", f"/slots/{at(0)}/bid", order | {"session_id": car["id"]}, by=car)
    operator = visit(site.operator["token"])
    operator.open("Slot")
    for card, left in (("Offers", "No offer has been made"), ("Bids", "No bid has been made")):
        operator.card(card).get_by_role("button", name="Withdraw…").click()
        operator.press("Withdraw")
        operator.sees(left)
        assert site.items(f"/slots/{at(0)}/{card.lower()}") == []
