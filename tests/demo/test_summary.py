from app.demo.client import MarketClient
from app.demo.internal_summary import summarise
from app.studies.internal.day import generated_day
from app.studies.internal.population import Member
from tests.support.site import ADMIN_TOKEN, at


def test_the_summary_holds_bills_against_no_market_and_reports_a_cut_promise(http):
    settings = {
        "id": "summary",
        "currency": "EUR",
        "timezone": "UTC",
        "import_limit_kw": 8,
        "test_clock": at(0),
    }
    market = MarketClient(http, ADMIN_TOKEN, settings | {"feed_in_price": 0.1, "strategy": "published"})
    market.call("PUT", "/series/price", {"points": [{"start": at(0), "end": at(60), "value": 0.5}]})
    home = {"name": "Seller", "storage": {"capacity_kwh": 5, "level_kwh": 5}}
    seller, driver = market.batch("POST", "/members/batch", [home, {"name": "Driver"}])
    charger = market.call("POST", "/chargers", {"name": "Bay", "max_kw": 8})
    wish = {"charger_id": charger["id"], "energy_kwh": 4, "departure": at(30)}
    session = market.call("POST", "/sessions", wish, by=driver)
    market.call("PUT", f"/slots/{at(0)}/offer", {"energy_kwh": 1, "price": 0.2}, by=seller)
    market.call(
        "PUT", f"/slots/{at(0)}/bid", {"session_id": session["id"], "energy_kwh": 1, "price": 0.3}, by=driver
    )
    first = market.open_slot()
    market.clear(first)
    market.call("PATCH", "", {"import_limit_kw": 4})
    market.clear(market.open_slot())

    people = [Member(1, "main", 3, 0), Member(2, "main", 0, 30)]
    summary = summarise(
        market, generated_day(1, first.date(), "UTC"), people, [seller, driver], {"offers": 1, "bids": 1}
    )

    # 1 kWh is traded, at 0.20 and 0.30. The grid gives 1 kWh in each slot, at 0.50.
    expected = {
        "traded_kwh": 1,
        "grid_kwh": 2,
        "sellers_earned": "0.20",
        "sellers_earned_without_market": "0.10",
        "drivers_paid": "1.30",
        "drivers_paid_without_market": "1.50",
        "operator_result": "0.10",
        "peak_kw": 8,
        "promises": 1,
        "promises_kept": 0,
    }
    assert {name: summary.figures[name] for name in expected} == expected
    assert summary.failures == ["promises broken: 1", "slots not cleared: 70"]
    assert "(+100%)" in dict(summary.lines)["Sellers"]
