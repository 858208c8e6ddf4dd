"""The internal market through the real API, queue and worker."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from tests.support.site import at, eventually, iso


def trade(site, *, offered_kwh=2, ask=0.15, bid_kwh=2, bid=0.25):
    seller, car = site.member(10), site.car(20, at(600))
    site.call("PUT", f"/slots/{at(0)}/offer", {"energy_kwh": offered_kwh, "price": ask}, by=seller)
    site.call(
        "PUT", f"/slots/{at(0)}/bid", {"session_id": car["id"], "energy_kwh": bid_kwh, "price": bid}, by=car
    )
    return seller, car


@pytest.mark.parametrize("strategy", ["published", "planner"])
def test_an_offer_and_a_bid_trade_each_at_its_own_price(new_site, strategy):
    site = new_site(strategy=strategy)
    seller, car = trade(site, offered_kwh=4)
    slot = site.clear()

    assert (slot["method"], slot["fallback"], slot["import_kwh"], slot["procurement_kwh"]) == (
        strategy,
        None,
        2,
        0,
    )
    (offer,) = site.items(f"/slots/{at(0)}/offers", by=seller)
    assert (offer["beta"], offer["accepted_kwh"]) == (0.5, 2)
    (told,) = site.items(f"/slots/{at(0)}/dispatch", by=car)
    assert (told["traded_kw"], told["grid_kw"], told["swap_kwh"], told["power_kw"]) == (8, 0, 0, 8)
    setpoint = site.setpoint(car["charger"])
    assert (setpoint["power_kw"], setpoint["valid_until"], setpoint["session_id"]) == (8, at(15), car["id"])
    assert site.get(f"/members/{seller['id']}")["storage"]["level_kwh"] == 8
    assert site.session(car)["delivered_kwh"] == 2
    assert (site.total(seller), site.total(car["member"])) == (Decimal("0.30"), Decimal("-0.50"))
    assert site.get("/statement")["total"] == "0.20"


def test_an_order_sent_again_replaces_the_first_and_can_be_withdrawn(new_site):
    site = new_site()
    seller, car = trade(site)
    site.call("PUT", f"/slots/{at(0)}/offer", {"energy_kwh": 1, "price": 0.2}, by=seller)
    (offer,) = site.items(f"/slots/{at(0)}/offers")
    assert (offer["energy_kwh"], offer["price"], offer["beta"]) == (1, 0.2, None)

    site.call("DELETE", f"/slots/{at(0)}/offer", by=seller)
    site.call("DELETE", f"/slots/{at(0)}/bid", by=car)
    assert site.items(f"/slots/{at(0)}/offers") == site.items(f"/slots/{at(0)}/bids") == []


def test_orders_are_refused_once_the_gate_has_closed(new_site):
    site = new_site()
    seller, _ = trade(site)
    site.call("POST", f"/slots/{at(0)}/clear")
    late = site.request("PUT", f"/slots/{at(0)}/offer", {"energy_kwh": 1, "price": 0.2}, by=seller)
    assert (late.status_code, late.json()["type"]) == (409, "urn:voltfair:gate-closed")
    assert site.request("DELETE", f"/slots/{at(0)}/offer", by=seller).status_code == 409


def test_slots_clear_in_order_and_once(new_site):
    site = new_site()
    _, car = trade(site)
    assert site.request("POST", f"/slots/{at(15)}/clear").status_code == 409
    site.clear()
    assert site.request("POST", f"/slots/{at(0)}/clear").status_code == 202
    assert site.get("")["next_slot"] == at(15)
    assert site.total(car["member"]) == Decimal("-0.50")


def test_a_standing_offer_sells_down_to_its_reserve(new_site):
    site = new_site(strategy="published")
    seller = site.member(5)
    site.call("PUT", f"/members/{seller['id']}/standing-offer", {"reserve_kwh": 2}, by=seller)
    site.car(20, at(240))
    site.clear(4)

    (offer,) = site.items(f"/slots/{at(0)}/offers")
    assert (offer["standing"], offer["price"]) == (True, 0.15)  # A quarter of the way from 0.10 to 0.30.
    assert site.get(f"/members/{seller['id']}")["storage"]["level_kwh"] == 2
    assert site.total(seller) == Decimal("0.45")


def test_a_swap_costs_nothing_and_comes_out_of_the_home(new_site):
    site = new_site()
    car = site.car(1, at(240), member=site.member(5), swap_kw=4)
    site.clear()
    assert site.items(f"/slots/{at(0)}/dispatch")[0]["swap_kwh"] == 1
    assert site.get(f"/members/{car['member_id']}")["storage"]["level_kwh"] == 4
    assert site.total(car["member"]) == 0


def test_buffered_energy_comes_out_of_the_battery(new_site):
    battery = {"capacity_kwh": 50, "level_kwh": 30, "power_kw": 40}
    site = new_site(delivery="buffered", strategy="published", battery=battery)
    trade(site)
    slot = site.clear()
    assert (slot["traded_kwh"], slot["fed_in_kwh"], slot["battery_kwh"]) == (2, 2, 28)
    assert site.get("/statement")["total"] == "0.40"  # The spread of 0.20, and u on 2 kWh.


def test_the_quote_names_the_price_at_which_its_energy_can_be_bought(new_site):
    site = new_site(strategy="published")
    _, car = trade(site)
    expected = {"base_energy_kwh": 2, "base_price": 0.15, "grid_price": 0.3, "feed_in_price": 0.1}
    assert site.get(f"/slots/{at(0)}/quote", by=car) == expected
    site.clear()
    assert site.get(f"/slots/{at(0)}/quote", by=car) == expected


def test_the_grid_price_takes_factor_and_fee_and_an_hourly_price_is_repeated(new_site):
    site = new_site(price=None, price_factor=2, grid_fee=0.05)
    site.series("price", [(at(0), at(60), 0.1), (at(60), at(120), -0.04)])
    prices = [slot["grid_price"] for slot in site.items("/slots", **{"from": at(0), "to": at(135)})]
    assert prices == [0.25] * 4 + [-0.03] * 4 + [None]


def test_a_slot_without_a_price_serves_its_floors_and_is_billed_when_the_price_arrives(new_site):
    site = new_site(price=None)
    car = site.car(5.5, at(30))
    slot = site.clear()
    assert (slot["unbilled"], slot["import_kwh"], site.total(car["member"])) == (True, 2.75, 0)
    assert "slots_unbilled" in [alert["kind"] for alert in site.items("/alerts")]

    site.series("price", [(at(0), at(60), 0.2)])
    assert eventually(lambda: site.total(car["member"])) == Decimal("-0.55")
    assert site.get(f"/slots/{at(0)}")["unbilled"] is False


def test_a_wall_clock_market_clears_unprompted(new_site):
    # With a gate of a minute, the next slot is due as soon as the market exists.
    site = new_site(test_clock=None, slot_minutes=1, gate_seconds=60)
    following = datetime.fromisoformat(site.market["next_slot"]) + timedelta(minutes=1)
    assert site.cleared(iso(following))["rules_version"] == 1
    assert site.request("POST", f"/slots/{iso(following)}/clear").status_code == 409

    car = site.car(10, iso(datetime.now(UTC) + timedelta(hours=2)))
    assert site.session(car)["delivered_kwh"] > 0


@pytest.mark.parametrize(("day", "count"), [("2027-03-28", 92), ("2026-10-25", 100), ("2027-01-15", 96)])
def test_a_local_day_has_as_many_slots_as_its_clock_says(new_site, day, count):
    site = new_site(timezone="Europe/Berlin", test_clock="2026-10-01T00:00:00Z")
    assert len(site.items("/slots", date=day, limit=40)) == count


def test_slots_line_up_with_the_local_hour(new_site):
    site = new_site(timezone="Asia/Kolkata", slot_minutes=60, test_clock="2027-01-15T12:00:00+05:30")
    assert site.clear()["start"] == "2027-01-15T06:30:00Z"


def test_orders_that_arrive_together_are_each_judged_alone(new_site):
    site = new_site()
    cars = [site.car(20, at(600)) for _ in range(6)]

    def bid(index):
        # Every other driver bids for its neighbour's session.
        terms = {"session_id": cars[index - index % 2]["id"], "energy_kwh": index + 1, "price": 0.2}
        return site.request("PUT", f"/slots/{at(0)}/bid", terms, by=cars[index]).status_code

    with ThreadPoolExecutor(12) as pool:
        assert list(pool.map(bid, [*range(6)] * 4)) == [200, 404] * 12
    assert [stored["energy_kwh"] for stored in site.items(f"/slots/{at(0)}/bids")] == [1, 3, 5]
