"""One slot of the internal market: Algorithm 1."""

from dataclasses import replace

from app.mechanisms.internal.fleet import Fleet
from app.mechanisms.internal.floors import floors_to_try
from app.mechanisms.internal.hub import BatteryMove, hub_flows, level_after, move_battery
from app.mechanisms.internal.outcome import Charges, Outcome, Sales
from app.mechanisms.internal.plan import Plan
from app.mechanisms.internal.proofs import can_keep
from app.mechanisms.internal.reasons import bid_reasons, offer_reasons
from app.mechanisms.internal.setpoints import fallbacks, setpoints
from app.mechanisms.internal.setting import Setting
from app.mechanisms.internal.top_up import top_up, trade_within_minimums
from app.mechanisms.internal.trade import Trade
from app.mechanisms.internal.values import SlotInputs
from app.mechanisms.shares import total_by
from app.units import Ints


def clear_slot(inputs: SlotInputs, fleet: Fleet, plan: Plan | None) -> Outcome:
    """Decide one slot, by the plan or else as published. `fleet` holds the promises, already renewed."""
    for floors in floors_to_try(fleet):
        setting = Setting.of(inputs, plan, fleet, floors)
        traded = trade_within_minimums(setting)
        energy_wh = top_up(setting, traded)
        if floors.final or can_keep(fleet.after(energy_wh)):
            break
    return outcome_of(setting, traded, energy_wh, move_battery(setting, traded, energy_wh))


def outcome_of(setting: Setting, traded: Trade, energy_wh: Ints, move: BatteryMove) -> Outcome:
    homes, state = setting.inputs.homes, setting.inputs.state
    charges = _charges(setting, traded, energy_wh)
    hub = hub_flows(setting, traded, move, energy_wh, charges.power_w)
    given_wh = traded.swaps.home_wh + total_by(traded.members.home, traded.sold_wh, len(homes))
    return Outcome(
        quote=traded.quote,
        sales=_sales(setting, traded),
        charges=charges,
        hub=hub,
        home_level_wh=homes.level_wh - given_wh,
        state=replace(
            state,
            battery_wh=level_after(setting.rules.battery, state.battery_wh, move.flow_wh),
            area_wh=state.area_wh + total_by(homes.area, given_wh, len(state.area_wh)),
            month_peak_w=max(state.month_peak_w, hub.peak_w),
            iterates=move.iterates,
        ),
    )


def _sales(setting: Setting, traded: Trade) -> Sales:
    members = traded.members
    return Sales(
        member_id=setting.inputs.homes.member_id[members.home],
        offered_wh=members.offered_wh,
        ask=members.ask,
        price=members.price,
        sold_wh=traded.sold_wh,
        reason=offer_reasons(setting, traded),
    )


def _charges(setting: Setting, traded: Trade, energy_wh: Ints) -> Charges:
    power_w, seconds = setpoints(setting, energy_wh)
    return Charges(
        promised_wh=setting.promised_wh,
        floor_wh=setting.floor_wh,
        bid_wh=traded.bids.energy_wh,
        bid_price=traded.bids.bid_price,
        price=traded.bids.price,
        reason=bid_reasons(setting, traded),
        swap_wh=traded.swaps.car_wh,
        traded_wh=traded.bought_wh,
        grid_wh=energy_wh - traded.car_wh,
        power_w=power_w,
        seconds=seconds,
        fallback_w=fallbacks(setting, energy_wh),
    )
