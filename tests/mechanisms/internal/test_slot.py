"""One slot as published. Unless a test says otherwise k is 0.30, u is 0.10 and a slot lasts 15 minutes."""

import numpy as np
import pytest

from app.mechanisms.internal.outcome import Reason
from tests.mechanisms.internal.builders import car, cleared, energy_wh, home, slot

BOTH = pytest.mark.parametrize("strategy", ["published", "planner"])


@BOTH
def test_each_side_trades_at_its_own_price(strategy):
    outcome = cleared(slot([car(20, 8)], [home(10)], [(1, 4, 0.15)], [(1, 2, 0.25)], strategy=strategy))
    assert (outcome.sales.sold_wh[0], outcome.sales.price[0]) == (2000, 0.15)
    assert (outcome.charges.traded_wh[0], outcome.charges.price[0]) == (2000, 0.25)
    assert (outcome.charges.grid_wh[0], outcome.charges.power_w[0]) == (0, 8000)
    assert (outcome.hub.import_wh, outcome.hub.members_wh, outcome.home_level_wh[0]) == (2000, 2000, 8000)


def test_prices_beyond_the_grids_are_held_to_them_or_sit_out():
    offers, bids = [(1, 1, 0.05), (2, 1, 0.31)], [(1, 2, 0.9), (2, 2, 0.09)]
    outcome = cleared(slot([car(20, 8)] * 2, [home(10)] * 2, offers, bids))
    assert (outcome.sales.price[0], outcome.charges.price[0]) == (0.1, 0.3)
    assert list(outcome.sales.reason) == [Reason.FILLED, Reason.ABOVE_GRID_PRICE]
    assert list(outcome.charges.reason) == [Reason.SHARED, Reason.BELOW_FEED_IN_PRICE]
    assert list(outcome.charges.grid_wh) == [1000, 0]


def test_nobody_sells_more_than_their_storage_holds_after_swaps():
    outcome = cleared(slot([car(20, 8, member=1), car(20, 8)], [home(1.5)], [(1, 9, 0.1)], [(1, 0, 0, 1)]))
    assert (outcome.charges.swap_wh[0], outcome.sales.sold_wh[0], outcome.home_level_wh[0]) == (1000, 500, 0)
    assert outcome.sales.reason[0] == Reason.STORAGE_SHORT


def test_a_standing_offer_keeps_its_reserve_and_asks_a_quarter_of_the_way():
    outcome = cleared(
        slot([car(20, 8)], [home(5, standing=True, reserve=4), home(1.4, standing=True, reserve=1.5)])
    )
    assert list(outcome.sales.member_id) == [1]
    assert (outcome.sales.sold_wh[0], outcome.sales.price[0]) == (1000, 0.15)


def test_an_offer_for_the_slot_replaces_the_standing_offer():
    outcome = cleared(slot([car(20, 8)], [home(5, standing=True)] * 2, [(1, 0, 0.2), (2, 0.5, 0.2)]))
    assert (list(outcome.sales.sold_wh), outcome.sales.price[1]) == ([0, 500], 0.2)


def test_two_cars_of_one_member_share_its_storage():
    outcome = cleared(slot([car(20, 8, swap_kw=8, member=1)] * 2 + [car(20, 8, swap_kw=8)], [home(1)]))
    assert list(outcome.charges.swap_wh) == [500, 500, 0]


@pytest.mark.parametrize(("rule", "price"), [("marginal", 0.2), ("mean", 0.14)])
def test_the_quote_prices_the_offers_that_the_cars_can_take(rule, price):
    offers = [(1, 3, 0.12), (2, 3, 0.2), (3, 3, 0.29)]
    quote = cleared(slot([car(20, 8, 8)] * 2, [home(9)] * 3, offers, base_price_rule=rule)).quote
    assert (quote.supply_wh, quote.base_energy_wh, quote.base_price) == (9000, 4500, price)


def test_a_bid_at_the_quote_buys_what_was_quoted_among_several_areas():
    outcome = cleared(slot([car(20, 8)], [home(9)], [(1, 2, 0.15)], area_kwh=(3, 0)))
    assert (outcome.quote.base_price, outcome.charges.traded_wh[0]) == (0.16, 2000)


def test_the_quote_is_the_grid_price_without_offers_or_cars():
    assert cleared(slot([car(20, 8)])).quote.base_price == 0.3
    assert cleared(slot([], [home(9)], [(1, 2, 0.15)])).quote.base_price == 0.3


@BOTH
def test_no_bid_takes_the_room_of_a_floor(strategy):
    cars = [car(11, 1, promised=11), car(20, 8)]
    bids = [(1, 0, 0), (2, 2, 0.3)]
    outcome = cleared(slot(cars, [home(9)], [(1, 9, 0.1)], bids, limit_kw=12, strategy=strategy))
    assert list(energy_wh(outcome)) == [2750, 250]


def test_a_trade_within_a_floor_uses_the_floors_room():
    outcome = cleared(slot([car(11, 1, promised=11)], [home(9)], [(1, 9, 0.1)], [(1, 9, 0.2)], limit_kw=11))
    assert (outcome.charges.traded_wh[0], outcome.charges.grid_wh[0]) == (2750, 0)


@BOTH
def test_the_hubs_energy_reaches_cars_beyond_the_limit(strategy):
    inputs = slot(
        [car(20, 30, 20)],
        bids=[(1, 5, 0.3)],
        limit_kw=4,
        battery=(50, 50, 8),
        renewables_kw=4,
        strategy=strategy,
    )
    outcome = cleared(inputs)
    assert (outcome.charges.power_w[0], outcome.hub.peak_w, outcome.state.battery_wh) == (16000, 4000, 48000)


def test_the_hub_asks_halfway():
    outcome = cleared(slot([car(20, 8)], renewables_kw=4))
    assert (outcome.hub.ask, outcome.hub.sold_wh, outcome.charges.price[0]) == (0.2, 1000, 0.2)


@BOTH
def test_buffered_trades_come_out_of_the_battery_and_are_matched_by_sellers(strategy):
    orders = [car(20, 8, 40, member=1)], [home(9), home(9)], [(2, 9, 0.15)], [(1, 9, 0.2, 1)]
    outcome = cleared(slot(*orders, battery=(50, 20, 12), delivery="buffered", strategy=strategy))
    assert (outcome.charges.swap_wh[0], outcome.charges.traded_wh[0], outcome.sales.sold_wh[0]) == (
        1000,
        2000,
        2000,
    )
    assert (outcome.hub.fed_in_wh, outcome.state.battery_wh - outcome.hub.procurement_wh) == (3000, 17000)


def test_buffered_delivery_without_hub_energy_trades_nothing():
    outcome = cleared(slot([car(20, 8)], [home(9)], [(1, 9, 0.1)], [(1, 2, 0.2)], delivery="buffered"))
    assert (outcome.sales.sold_wh[0], outcome.sales.reason[0]) == (0, Reason.NO_ROOM)


@BOTH
def test_when_the_grid_is_cheaper_than_feeding_in_cars_charge_from_it_at_full_power(strategy):
    outcome = cleared(slot([car(20, 8)], [home(9)], [(1, 9, 0)], price=0.05, strategy=strategy))
    assert (outcome.charges.grid_wh[0], outcome.sales.reason[0]) == (2750, Reason.GRID_CHEAPER)


@BOTH
def test_without_a_price_only_floors_and_cars_that_cannot_wait_are_served(strategy):
    cars = [car(11, 1, promised=11), car(20, 8), car(20, 8, now=True), car(20, -1)]
    outcome = cleared(slot(cars, [home(9)], [(1, 9, 0.1)], [(2, 2, 0.3)], price=np.nan, strategy=strategy))
    assert list(outcome.charges.grid_wh) == [2750, 0, 2750, 2750]
    assert (outcome.sales.sold_wh[0], outcome.sales.reason[0]) == (0, Reason.NO_PRICE)


@BOTH
def test_a_car_past_its_departure_goes_on_charging(strategy):
    assert energy_wh(cleared(slot([car(20, -2)], price=[0.3, 0.11], strategy=strategy)))[0] == 2750


def test_a_car_that_got_nothing_gets_the_trickle():
    assert cleared(slot([car(20, 8)], bids=[(1, 2, 0.2)], trickle_w=1000)).charges.power_w[0] == 1000


def test_an_automatic_bidder_is_topped_up_to_its_pace():
    outcome = cleared(slot([car(20, 8)], [home(9)], [(1, 5, 0.15)], limit_kw=2.8))
    assert energy_wh(outcome)[0] == 700
    assert energy_wh(cleared(slot([car(20, 8)], [home(9)], [(1, 0.5, 0.15)])))[0] == 625


def test_a_car_under_its_minimum_is_raised_from_the_grid():
    outcome = cleared(slot([car(20, 8, min_kw=4.14)], [home(9)], [(1, 9, 0.1)], [(1, 0.5, 0.2)]))
    assert (outcome.charges.traded_wh[0], outcome.charges.grid_wh[0], outcome.charges.power_w[0]) == (
        500,
        535,
        4140,
    )


def test_without_room_the_car_with_most_slack_is_dropped_and_the_match_redone():
    cars = [car(5, hours, min_kw=4.14) for hours in (6, 8, 7)]
    outcome = cleared(slot(cars, [home(9)], [(1, 9, 0.1)], [(n, 2, 0.2) for n in (1, 2, 3)], limit_kw=10))
    assert list(outcome.charges.traded_wh) == [1250, 0, 1250]
    assert outcome.charges.reason[1] == Reason.BELOW_MINIMUM_POWER


def test_a_last_remainder_runs_at_the_minimum_for_part_of_the_slot():
    charges = cleared(slot([car(0.345, 0.25, min_kw=4.14)])).charges
    assert (charges.power_w[0], charges.seconds[0], charges.fallback_w[0]) == (4140, 300, 0)


def test_fallbacks_fit_the_lowest_coming_limit():
    cars = [car(20, hours, min_kw=4.14) for hours in (9, 8, 7)]
    assert list(cleared(slot(cars, limit_kw=[50, 50, 10, 50])).charges.fallback_w) == [0, 5000, 5000]


@BOTH
@pytest.mark.parametrize(("feed_in", "exported", "curtailed"), [(0.1, 2000, 0), (-0.01, 0, 2000)])
def test_sun_with_nowhere_to_go_is_exported_or_curtailed(strategy, feed_in, exported, curtailed):
    hub = cleared(slot(renewables_kw=8, battery=(10, 10, 5), feed_in=feed_in, strategy=strategy)).hub
    assert (hub.export_wh, hub.curtailed_wh, hub.discharge_wh) == (exported, curtailed, 0)


@BOTH
def test_a_full_battery_burns_nothing_at_a_negative_price(strategy):
    outcome = cleared(slot(price=-0.2, battery=(10, 10, 5, 0.9), strategy=strategy))
    assert (outcome.hub.import_wh, outcome.hub.charge_wh, outcome.hub.discharge_wh) == (0, 0, 0)


def test_top_ups_draw_on_renewables_that_would_be_exported():
    outcome = cleared(slot([car(20, 8)], bids=[(1, 2, 0.3)], renewables_kw=12, delivery="buffered"))
    assert (outcome.charges.grid_wh[0], outcome.hub.import_wh, outcome.hub.export_wh) == (2000, 0, 1000)


def test_members_energy_that_spare_renewables_displace_is_fed_in():
    hub = cleared(slot([car(20, 8)], [home(9)], [(1, 9, 0.1)], [(1, 2, 0.15)], renewables_kw=6)).hub
    assert (hub.import_wh, hub.members_wh, hub.fed_in_wh, hub.export_wh) == (500, 500, 1500, 0)


def test_battery_losses_apply_each_way():
    assert cleared(slot(renewables_kw=4, battery=(10, 5, 8, 0.9))).state.battery_wh == 5900
    giving = slot([car(20, 8)], bids=[(1, 0.9, 0.25)], battery=(10, 5, 8, 0.9))
    assert cleared(giving).state.battery_wh == 4000


@BOTH
@pytest.mark.parametrize("seconds", [0, 1, 7, 899])
def test_a_slot_cleared_late_stays_within_the_limit(strategy, seconds):
    cars = [
        car(9, 1, 11, 4.14, promised=9),
        car(9, 2, 7.4, 1.38, promised=9),
        car(0.001, 3, 11, 4.14, now=True),
    ]
    inputs = slot(
        cars, [home(9, standing=True)], limit_kw=13, battery=(9, 0, 5), seconds_now=seconds, strategy=strategy
    )
    charges = cleared(inputs).charges
    assert charges.power_w.sum() <= 13_000
    assert (charges.seconds <= seconds).all()
