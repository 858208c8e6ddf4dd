"""The planner: solve for the whole horizon, and keep what it says about this slot."""

import math

import numpy as np

from app.mechanisms.internal.demand import demand_of
from app.mechanisms.internal.fleet import Fleet
from app.mechanisms.internal.floors import Floors
from app.mechanisms.internal.history import History
from app.mechanisms.internal.horizon import Horizon, horizon_of
from app.mechanisms.internal.offers import member_offers
from app.mechanisms.internal.plan import Plan
from app.mechanisms.internal.planning_model import Advice, PlanningModel, Sources
from app.mechanisms.internal.proofs import relaxed
from app.mechanisms.internal.quote import balance_weight
from app.mechanisms.internal.setting import Setting
from app.mechanisms.internal.swaps import Swaps, serve_swaps
from app.mechanisms.internal.values import SlotInputs
from app.units import PRICE_PLACES

_PRICE_STEPS = 32
_TICKS: int = 10**PRICE_PLACES


def needs_solver(inputs: SlotInputs) -> bool:
    """Without a price for this slot, or without cars and a battery, there is nothing to choose."""
    has_choice = len(inputs.cars) > 0 or inputs.rules.battery is not None
    return has_choice and inputs.outlook.seconds_now > 0 and not math.isnan(inputs.outlook.grid_price[0])


def idle_plan(inputs: SlotInputs) -> Plan:
    nothing_wh, price = np.zeros_like(inputs.cars.wanted_wh), float(inputs.outlook.feed_in_price[0])
    return Plan(nothing_wh, np.full(len(nothing_wh), price), nothing_wh, 0, 0, price, price)


def make_plan(inputs: SlotInputs, fleet: Fleet, history: History, seconds: float) -> Plan:
    floors = Floors(np.minimum(relaxed(fleet).floors(), fleet.max_now_wh), fleet.max_now_wh, final=False)
    setting = Setting.of(inputs, None, fleet, floors)
    swaps = serve_swaps(setting, np.ones(len(inputs.cars), bool))
    demand = demand_of(setting, fleet, swaps)
    horizon = horizon_of(setting, history, demand.slots)
    advice = PlanningModel(setting, horizon, demand, _sources(setting, horizon, history, swaps)).solve(
        seconds
    )
    energy_wh = demand.by_car(advice.cars_kwh, setting.by_slack)
    # A charger that cannot run this low would be raised to its minimum; a sliver is better left for later.
    energy_wh *= 2 * energy_wh >= setting.least_wh
    ceiling = np.minimum(
        np.ceil(advice.waiting_price[demand.group] * _TICKS - 1e-3) / _TICKS, setting.grid_price
    )
    # Drivers' own bids may take cheap energy that the plan counted on. Then waiting beats the grid.
    may_top_up = setting.automatic.all() or not setting.is_trading or ceiling >= setting.grid_price
    battery_wh = _battery_wh(setting, advice)
    return Plan(
        bid_wh=energy_wh,
        ceiling=ceiling,
        top_up_wh=energy_wh * may_top_up,
        battery_wh=battery_wh,
        spill_wh=round(advice.spill_kwh * 1000),
        hub_ask=_hub_ask(setting, advice, battery_wh),
        reserve_ask=math.ceil(advice.stored_price * _TICKS) / _TICKS,
    )


def _sources(setting: Setting, horizon: Horizon, history: History, swaps: Swaps) -> Sources:
    offers = member_offers(setting, swaps.home_wh)
    usable = np.flatnonzero(offers.usable_wh)
    order = usable[np.argsort(offers.price[usable], kind="stable")]
    # Many offers are joined into steps, each at the price of its dearest.
    step = np.arange(len(order)) * _PRICE_STEPS // max(len(order), _PRICE_STEPS)
    last = np.flatnonzero(np.diff(step, append=_PRICE_STEPS))
    spread = horizon.price - horizon.feed_in_price
    later = np.flatnonzero((horizon.supply_kwh > 0) & (spread > 0) & (horizon.hours_ahead > 0))
    asks = np.append(offers.price[order[last]], (horizon.feed_in_price + history.ask_share * spread)[later])
    now_wh = np.append(swaps.car_wh.sum(), np.bincount(step, offers.usable_wh[order]))
    energy_kwh = np.append(now_wh / 1000, horizon.supply_kwh[later])
    period = np.append(np.zeros(len(now_wh), np.int64), later)
    price = np.append(setting.feed_in_price, asks + balance_weight(setting))
    return Sources(period[energy_kwh > 0], energy_kwh[energy_kwh > 0], price[energy_kwh > 0])


def _battery_wh(setting: Setting, advice: Advice) -> int:
    """The one flow that gives the planned change of level, even where the optimum would burn energy."""
    efficiency = setting.rules.battery.efficiency if setting.rules.battery else 1
    flow_wh = round(1000 * advice.stored_kwh * (1 / efficiency if advice.stored_kwh > 0 else efficiency))
    return min(max(flow_wh, -setting.supply.discharge_wh), setting.supply.charge_wh)


def _hub_ask(setting: Setting, advice: Advice, battery_wh: int) -> float:
    """Renewables at the published rule's price and stored energy at its worth, but cheap enough to sell."""
    spread = setting.grid_price - setting.feed_in_price
    ask = setting.feed_in_price + setting.rules.hub_ask_share * spread
    if battery_wh < 0:
        stored_share = -battery_wh / (setting.supply.renewables_wh - battery_wh)
        ask += stored_share * (advice.stored_price - ask)
    return math.floor(min(ask, advice.hub_price) * _TICKS + 1e-3) / _TICKS
