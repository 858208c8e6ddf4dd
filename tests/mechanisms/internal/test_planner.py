import numpy as np
import pytest

from app.mechanisms.internal.decide import decide
from app.mechanisms.internal.forecasts import price_forecast, renewables_forecast_w
from app.mechanisms.internal.history import History, forecast_errors
from app.mechanisms.internal.session_plan import plan_for
from app.store.packing import pack, unpack
from tests.mechanisms.internal.builders import Market, car, cleared, energy_wh, home, slot
from tests.mechanisms.internal.random_days import play


def planned(*orders, **site):
    return slot(*orders, **{"strategy": "planner", "feed_in": 0.02, **site})


def hourly_market(days, **site):
    return Market(planned(slot_minutes=60, minute=0, slots=24 * (days + 2), **site))


@pytest.mark.parametrize("min_kw", [0, 4.14])
def test_two_cars_on_one_cars_connection_start_early_enough_and_use_the_cheap_hours(min_kw):
    market = Market(planned(limit_kw=11, minute=0, price=[0.4] * 12 + [0.3] * 8 + [0.1]))
    assert [market.plug_in(car(22, 7, min_kw=min_kw)) for _ in range(2)] == [22000, 22000]
    market.run_out()
    assert [outcome.hub.import_wh for outcome in market.outcomes] == [0] * 12 + [2750] * 16
    assert not market.broken()


def test_a_car_waits_for_one_cheap_quarter_hour_within_an_hour():
    prices = [0.2] + [0.3] * 13 + [0.15, 0.3]
    assert energy_wh(cleared(planned([car(2.75, 8)], price=prices)))[0] == 0


def test_charge_now_does_not_wait():
    outcome = cleared(planned([car(20, 8, now=True), car(20, 8)], price=[0.3, 0.1]))
    assert list(energy_wh(outcome)) == [2750, 0]


@pytest.mark.parametrize(("ask", "traded_wh"), [(0.19, 2000), (0.21, 0)])
def test_no_driver_pays_more_in_the_market_than_waiting_would_cost(ask, traded_wh):
    charges = cleared(planned([car(10, 8)], [home(9)], [(1, 2, ask)], price=[0.3, 0.2])).charges
    assert (charges.traded_wh[0], charges.grid_wh[0]) == (traded_wh, 0)
    assert not traded_wh or charges.price[0] <= 0.2


def test_a_car_whose_cheap_offer_went_to_a_drivers_own_bid_waits():
    inputs = planned([car(10, 8)] * 2, [home(9)], [(1, 2, 0.1)], [(2, 2, 0.25)], price=[0.3, 0.2])
    assert list(energy_wh(cleared(inputs))) == [0, 2000]


def test_a_standing_offer_undercuts_the_cheap_hours_and_beats_feeding_in():
    sales = cleared(planned([car(10, 8)], [home(2, standing=True)], price=[0.5, 0.1])).sales
    assert sales.sold_wh[0] == 2000
    assert 0.02 < sales.price[0] < 0.1


def test_a_car_does_not_buy_what_its_home_will_swap():
    inputs = planned([car(8, 8, swap_kw=2, member=1)], [home(10)], price=[0.1, 0.3])
    charges = cleared(inputs).charges
    assert (charges.swap_wh[0], charges.grid_wh[0]) == (500, 0)


@pytest.mark.parametrize(
    ("efficiency", "wear", "procured_wh"), [(0.95, 0, 2000), (0.8, 0, 0), (0.95, 0.09, 0)]
)
def test_the_battery_buys_cheaply_only_when_losses_and_wear_leave_a_gain(efficiency, wear, procured_wh):
    inputs = planned([car(30, 8)], price=[0.2, 0.3], battery=(20, 0, 8, efficiency, wear))
    assert cleared(inputs).hub.procurement_wh == procured_wh


def test_a_buffered_hub_is_planned_when_nobody_sells_and_its_wear_price_is_a_whole_number():
    inputs = planned([car(10, 8)], price=[0.3, 0.1], battery=(20, 0, 8, 1, 0), delivery="buffered")
    assert energy_wh(cleared(inputs))[0] == 0


def test_a_car_waits_for_sun_that_the_operator_forecasts():
    inputs = planned([car(10, 8)], price=[0.2, 0.3], renewables_kw=[0] * 8 + [11])
    assert energy_wh(cleared(inputs))[0] == 0


def test_a_peak_charge_spreads_the_charging():
    prices = [0.1] * 4 + [0.2]
    assert cleared(planned([car(16, 8)], price=prices, peak_price=5)).hub.peak_w == 2000
    assert cleared(planned([car(16, 8)], price=prices)).hub.peak_w == 11000


def test_room_is_left_for_cars_that_usually_come():
    """Each day a patient car comes at midnight, and one that needs the cheap hours whole comes at 04:00."""
    market = hourly_market(2, limit_kw=11, price=np.tile([0.3] * 4 + [0.1] * 2 + [0.3] * 18, 4))
    promised_wh = []
    for hour in range(48):
        if hour % 24 == 0:
            market.plug_in(car(22, 6))
        if hour % 24 == 4:
            promised_wh.append(market.plug_in(car(22, 2)))
        market.step()
    assert promised_wh[0] == 0
    assert promised_wh[1] >= 20_000


def test_a_large_fleet_is_planned_in_groups_as_well_as_one_by_one():
    rows = [car(11, 2), car(22, 2), car(5, 6)]
    outcome = cleared(planned(rows * 400, limit_kw=20_000, price=[0.2] * 4 + [0.3] * 4 + [0.1]))
    assert list(energy_wh(outcome)) == [2750, 2750, 0] * 400


def test_forecasts_learn_the_day_and_report_their_error():
    day = np.arange(24)
    market = hourly_market(2, price=np.append(day, day + 2) / 100, renewables_kw=np.tile(day, 4))
    assert set(forecast_errors(market.history).values()) == {None}
    size = len(pack(market.history))
    for _ in range(49):
        market.step()
    history = unpack(pack(market.history), History)
    errors = forecast_errors(history)
    assert (errors["price_per_kwh"], errors["renewables_kw"]) == pytest.approx((0.02, 0))
    assert len(pack(history)) < size + 2000
    unknown = planned(slot_minutes=60, minute=0, price=np.nan, renewables_kw=[0, np.nan]).outlook
    assert price_forecast(history, unknown, 24) == pytest.approx((day + 2 / 1.6) / 100)
    assert renewables_forecast_w(history, unknown, 24, 60) == pytest.approx(day * 1000)


def test_the_operators_prices_are_never_overruled_and_stand_in_for_the_next_day():
    outlook = planned(slot_minutes=60, minute=0, price=[*np.arange(24.0), np.nan]).outlook
    assert list(price_forecast(History(), outlook, 48)) == list(range(24)) * 2


def test_a_drivers_plan_is_what_the_planner_then_does():
    market = Market(planned(price=[0.3] * 4 + [0.1] * 2 + [0.2]))
    market.plug_in(car(7, 2))
    plan = plan_for(market.inputs, History(), 1)
    market.run_out()
    assert list(plan.energy_wh) == [0, 0, 0, 0, 2750, 2750, 1500, 0]
    assert [outcome.hub.import_wh for outcome in market.outcomes] == list(plan.energy_wh[:7])
    assert list(plan.price[4:7]) == [0.1, 0.1, 0.2]


@pytest.mark.parametrize(
    ("row", "strategy", "expected_wh"),
    [
        (car(4, 1, promised=4), "published", [1000] * 4),
        (car(4, 1, promised=4, now=True), "planner", [2750, 1250, 0, 0]),
        (car(4, -1), "planner", [2750, 1250]),
        (car(26, 0.75, promised=8.25), "planner", [2750] * 3),
    ],
)
def test_a_drivers_plan_follows_the_strategy_and_the_cars_hurry(row, strategy, expected_wh):
    assert (
        list(plan_for(planned([row], price=[0.3, 0.1], strategy=strategy), History(), 1).energy_wh)
        == expected_wh
    )


def expected_cost(market, session):
    plan = plan_for(market.inputs, market.history, session)
    return plan.energy_wh @ plan.price / 1000


@pytest.mark.parametrize(("now", "cost"), [(False, 5 * 0.3), (True, (8 - 1.5) * 0.3)])
def test_a_drivers_expected_cost_counts_what_the_home_will_swap_as_free(now, cost):
    """The home holds 3 kWh and gives 0.5 a slot. A car that charges now is full after three slots."""
    market = Market(planned(homes=[home(3)]))
    market.plug_in(car(8, 4, swap_kw=2, member=1, now=now))
    assert expected_cost(market, 1) == pytest.approx(cost)
    market.run_out()
    assert sum(outcome.charges.grid_wh[0] for outcome in market.outcomes) * 0.3 / 1000 == pytest.approx(cost)


def test_a_drivers_expected_cost_follows_what_drivers_have_been_paying():
    market = Market(planned(homes=[home(9)]))
    market.plug_in(car(2, 0.25))
    market.step(offers=[(1, 1, 0.1)], bids=[(1, 1, 0.2)])  # Half at 0.20, and half at k.
    market.plug_in(car(10, 4))
    assert expected_cost(market, 2) == pytest.approx(10 * 0.25)


def test_drivers_plans_share_the_limit():
    inputs = planned([car(11, 4, promised=11)] * 2, limit_kw=11, price=[0.3] * 8 + [0.1])
    assert list(plan_for(inputs, History(), 2).energy_wh) == [0] * 8 + [1375] * 8


def test_a_drivers_plan_counts_on_no_room_that_is_promised_to_others():
    inputs = planned([car(11, 1, promised=11), car(11, 1)], limit_kw=11)
    assert plan_for(inputs, History(), 2).energy_wh.sum() == 0


def test_a_programme_on_which_the_simplex_method_stalls_is_still_solved():
    market = play(1006, "planner", minimums=False, slots=12, arrivals=0.7)  # Fails if a slot falls back.
    assert not market.broken()


def test_two_weeks_of_one_minute_slots_are_planned():
    rows = [car(60, 14 * 24, min_kw=4.14), car(30, 5, 7.4, 1.38)]
    decision = decide(planned(rows, limit_kw=11, slot_minutes=1, slots=14 * 1440 + 1), History())
    assert decision.method == "planner"
    assert list(decision.outcome.charges.promised_wh) == [60_000, 30_000]
