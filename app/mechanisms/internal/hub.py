"""Steps 7 and 8 of a slot at the hub: the battery, procurement, and what crosses the connection."""

import math
from dataclasses import dataclass

import numpy as np

from app.mechanisms.internal.bids import hours_left
from app.mechanisms.internal.fleet import HOUR
from app.mechanisms.internal.offers import planned_hub_wh
from app.mechanisms.internal.outcome import Hub
from app.mechanisms.internal.plan import Plan
from app.mechanisms.internal.procurement import procure
from app.mechanisms.internal.setting import Setting
from app.mechanisms.internal.trade import Trade
from app.mechanisms.internal.values import Battery
from app.units import Floats, Ints


@dataclass(frozen=True)
class BatteryMove:
    flow_wh: int
    """One net flow, positive into the battery, so it never charges and discharges at once."""
    procurement_wh: int
    iterates: Floats


def room_for_cars(setting: Setting, traded: Trade) -> int:
    """All that can reach the cars: the connection, and what the hub gives or would otherwise export."""
    return setting.supply.room_wh + setting.supply.renewables_wh - _committed_flow_wh(setting, traded)


def move_battery(setting: Setting, traded: Trade, energy_wh: Ints) -> BatteryMove:
    supply, iterates = setting.supply, setting.inputs.state.iterates
    if setting.rules.battery is None:
        return BatteryMove(0, 0, iterates)
    free_wh = supply.room_wh + supply.renewables_wh - int(setting.room_of(energy_wh).sum())
    most_wh = min(supply.charge_wh, free_wh)
    if setting.plan:
        unused_wh = supply.renewables_wh + traded.from_homes_wh * setting.is_direct - int(energy_wh.sum())
        flow_wh = min(_planned_flow_wh(setting, setting.plan, traded, unused_wh), most_wh)
        return BatteryMove(flow_wh, max(flow_wh - max(unused_wh, 0), 0), iterates)
    flow_wh = _committed_flow_wh(setting, traded)
    if not setting.has_price:
        return BatteryMove(flow_wh, 0, iterates)
    bought_wh, iterates = _published_procurement(setting, energy_wh, most_wh - flow_wh)
    return BatteryMove(flow_wh + bought_wh, bought_wh, iterates)


def hub_flows(setting: Setting, traded: Trade, move: BatteryMove, energy_wh: Ints, power_w: Ints) -> Hub:
    """The connection carries one net flow. Homes' energy that the hub does not need stays in their areas."""
    renewables_wh, seconds = setting.supply.renewables_wh, max(setting.inputs.outlook.seconds_now, 1)
    net_wh = int(energy_wh.sum()) + move.flow_wh - renewables_wh
    sent_wh = traded.from_homes_wh * setting.is_direct
    curtailed_wh = min(max(sent_wh - net_wh, 0), renewables_wh) if setting.feed_in_price < 0 else 0
    import_wh, export_wh = max(net_wh + curtailed_wh, 0), max(-net_wh - curtailed_wh, 0)
    members_wh = min(sent_wh, import_wh)
    peak_w = int(power_w.sum()) + (move.flow_wh - renewables_wh) * HOUR // seconds
    meant_wh, kept_wh = traded.hub.energy_wh.tolist()
    meant_ask, kept_ask = traded.hub.ask.tolist()
    return Hub(
        import_wh=import_wh,
        members_wh=members_wh,
        fed_in_wh=traded.from_homes_wh - members_wh,
        export_wh=export_wh,
        renewables_wh=renewables_wh,
        curtailed_wh=curtailed_wh,
        charge_wh=max(move.flow_wh, 0),
        discharge_wh=max(-move.flow_wh, 0),
        procurement_wh=move.procurement_wh,
        offered_wh=meant_wh + kept_wh,
        ask=kept_ask if kept_wh and not meant_wh else meant_ask,
        sold_wh=traded.hub_sold_wh,
        peak_w=max(peak_w, import_wh * HOUR // seconds),
    )


def level_after(battery: Battery | None, level_wh: int, flow_wh: int) -> int:
    """Losses round against the battery, so it never holds energy that it was not given."""
    if battery is None:
        return level_wh
    change_wh = flow_wh * battery.efficiency if flow_wh > 0 else flow_wh / battery.efficiency
    return max(level_wh + math.floor(change_wh + 1e-6), 0)


def _given_wh(setting: Setting, traded: Trade) -> int:
    """What the market has taken from the renewables and the battery."""
    return traded.hub_sold_wh if setting.is_direct else int(traded.car_wh.sum())


def _committed_flow_wh(setting: Setting, traded: Trade) -> int:
    """The battery's flow before the top-ups. Under a plan, cars come before charging."""
    left_wh = setting.supply.renewables_wh - _given_wh(setting, traded)
    if setting.plan is None:
        return min(left_wh, setting.supply.charge_wh)
    planned_wh = max(setting.plan.battery_wh, -setting.supply.discharge_wh) * setting.is_direct
    return min(left_wh, planned_wh, 0)


def _planned_flow_wh(setting: Setting, plan: Plan, traded: Trade, unused_wh: int) -> int:
    """The plan's flow, corrected for what the market did that the plan did not expect."""
    given_wh = _given_wh(setting, traded)
    left_wh = setting.supply.renewables_wh - given_wh
    flow_wh = left_wh if given_wh > planned_hub_wh(setting) else plan.battery_wh
    if not setting.is_direct:
        flow_wh = max(flow_wh, min(left_wh, 0))
    return max(
        flow_wh, unused_wh - plan.spill_wh * (unused_wh > 0), min(unused_wh, 0), -setting.supply.discharge_wh
    )


def _published_procurement(setting: Setting, energy_wh: Ints, most_wh: int) -> tuple[int, Floats]:
    inputs = setting.inputs
    pace_wh = inputs.cars.wanted_wh * setting.hours / hours_left(setting)
    known = inputs.outlook.wholesale_price[: max(setting.rules.lookahead_slots, 1) + 1]
    price = np.full(max(setting.rules.lookahead_slots, 1) + 1, np.nan)
    price[: len(known)] = known
    cents = 100 * np.where(np.isnan(price), price[0], price)
    shortfall_kwh = float((pace_wh - energy_wh).sum()) / 1000
    bought_kwh, iterates = procure(inputs.state.iterates, shortfall_kwh, cents, most_wh / 1000)
    return min(round(bought_kwh * 1000), most_wh), iterates
