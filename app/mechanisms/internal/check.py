"""An arithmetic check of an outcome against its inputs. It shares no code with what it checks."""

from collections.abc import Iterator

import numpy as np

from app.mechanisms.internal.outcome import Outcome
from app.mechanisms.internal.values import SlotInputs
from app.units import Bools

_HOUR = 3600
_PRICE_TOLERANCE = 1e-8

Findings = Iterator[tuple[Bools | np.bool_ | bool, str]]
"""Pairs of what must be true and what it means if it is not."""


def violations(inputs: SlotInputs, outcome: Outcome) -> list[str]:
    """Every limit that is passed and every Wh that is not accounted for. Empty for a sound outcome."""
    if len(outcome.charges.grid_wh) != len(inputs.cars) or len(outcome.home_level_wh) != len(inputs.homes):
        return ["the outcome does not list the slot's cars and homes"]
    checks = (_cars, _setpoints, _orders, _homes, _connection, _balance, _battery)
    return [
        fault
        for check in checks
        for holds, fault in check(inputs, outcome)
        if not (holds if isinstance(holds, bool) else holds.all())
    ]


def _cars(inputs: SlotInputs, outcome: Outcome) -> Findings:
    cars, charges, energy_wh = inputs.cars, outcome.charges, outcome.charges.energy_wh
    slot_seconds = inputs.rules.slot_minutes * 60
    later_wh = np.maximum(cars.seconds_left // slot_seconds - 1, 0) * (cars.max_w * slot_seconds // _HOUR)
    yield (charges.swap_wh >= 0) & (charges.traded_wh >= 0) & (charges.grid_wh >= 0), "a car gets less than 0"
    yield energy_wh <= cars.wanted_wh, "a car gets more than it wants"
    yield energy_wh >= charges.floor_wh, "a car gets less than its floor"
    yield (charges.promised_wh >= 0) & (charges.promised_wh <= cars.wanted_wh), "a promise is out of range"
    yield charges.promised_wh - energy_wh <= later_wh, "a car can no longer get its promise"


def _setpoints(inputs: SlotInputs, outcome: Outcome) -> Findings:
    cars, charges, energy_wh = inputs.cars, outcome.charges, outcome.charges.energy_wh
    for power_w, name in ((charges.power_w, "setpoint"), (charges.fallback_w, "fallback")):
        in_range = (power_w == 0) | ((power_w >= cars.min_w) & (power_w <= cars.max_w))
        yield in_range, f"a {name} is outside its charger's range"
    # A setpoint is whole W for whole seconds, and an energy whole Wh.
    error = np.abs(charges.power_w * charges.seconds - energy_wh * _HOUR)
    yield error <= np.maximum(charges.power_w, _HOUR), "a setpoint does not deliver its car's energy"
    yield (
        (charges.power_w > 0) == (energy_wh > 0),
        "a setpoint and its energy disagree on whether the car runs",
    )
    yield (
        (charges.seconds >= 0) & (charges.seconds <= inputs.outlook.seconds_now),
        "a setpoint outlasts the slot",
    )
    yield (charges.fallback_w == 0) | (energy_wh < cars.wanted_wh), "a full car has a fallback"
    yield (
        charges.fallback_w.sum() <= max(inputs.outlook.limit_w.min(), 0),
        "the fallbacks pass a coming limit",
    )


def _orders(inputs: SlotInputs, outcome: Outcome) -> Findings:
    sales, charges, hub = outcome.sales, outcome.charges, outcome.hub
    low = inputs.outlook.feed_in_price[0] - _PRICE_TOLERANCE
    high = inputs.outlook.grid_price[0] + _PRICE_TOLERANCE
    paid, earned = charges.price[charges.traded_wh > 0], sales.price[sales.sold_wh > 0]
    yield (sales.sold_wh >= 0) & (sales.sold_wh <= sales.offered_wh), "an offer sells more than it offered"
    yield 0 <= hub.sold_wh <= hub.offered_wh, "the hub sells more than it offered"
    yield charges.traded_wh <= charges.bid_wh, "a bid buys more than it asked for"
    yield sales.sold_wh.sum() + hub.sold_wh == charges.traded_wh.sum(), "what is sold is not what is bought"
    yield (paid >= low) & (paid <= high), "a bid trades outside the feed-in and grid prices"
    yield (earned >= low) & (earned <= high), "an offer trades outside the feed-in and grid prices"
    yield paid <= charges.bid_price[charges.traded_wh > 0], "a car pays more than it bid"
    yield earned >= sales.ask[sales.sold_wh > 0], "a seller earns less than it asked"
    yield earned.max(initial=-np.inf) <= paid.min(initial=np.inf) + _PRICE_TOLERANCE, "a trade loses money"


def _homes(inputs: SlotInputs, outcome: Outcome) -> Findings:
    homes, swap_wh = inputs.homes, outcome.charges.swap_wh
    givers = np.concatenate([outcome.sales.member_id, inputs.cars.member_id[swap_wh > 0]])
    home = np.searchsorted(homes.member_id, givers)
    if (home >= len(homes)).any() or (homes.member_id[home] != givers).any():
        yield False, "a member without storage gives energy"
        return
    given_wh = np.bincount(home, np.concatenate([outcome.sales.sold_wh, swap_wh[swap_wh > 0]]), len(homes))
    yield (
        outcome.home_level_wh == homes.level_wh - given_wh,
        "a home's level does not follow from what it gave",
    )
    yield outcome.home_level_wh >= 0, "a home gives more than it holds"
    before_wh = inputs.state.area_wh
    added_wh = np.bincount(homes.area, given_wh, len(before_wh))
    yield outcome.state.area_wh == before_wh + added_wh, "an area's total does not follow from what it gave"


def _connection(inputs: SlotInputs, outcome: Outcome) -> Findings:
    hub, seconds = outcome.hub, inputs.outlook.seconds_now
    limit_w = max(int(inputs.outlook.limit_w[0]), 0)
    from_hub_wh = hub.renewables_wh + hub.discharge_wh - hub.charge_wh
    drawn = int(outcome.charges.power_w.sum()) * seconds - from_hub_wh * _HOUR
    yield hub.import_wh * _HOUR <= limit_w * seconds, "the import passes the limit"
    yield drawn <= limit_w * seconds, "the setpoints together pass the limit"
    yield drawn // max(seconds, 1) <= hub.peak_w <= limit_w, "the peak is misstated"
    yield not (hub.import_wh and hub.export_wh), "the connection imports and exports at once"


def _balance(inputs: SlotInputs, outcome: Outcome) -> Findings:
    hub, charges = outcome.hub, outcome.charges
    flows = (hub.import_wh, hub.members_wh, hub.fed_in_wh, hub.export_wh, hub.charge_wh, hub.discharge_wh)
    yield min(*flows, hub.curtailed_wh, hub.procurement_wh) >= 0, "a flow at the hub is negative"
    came_in_wh = hub.import_wh + hub.renewables_wh - hub.curtailed_wh + hub.discharge_wh
    yield (
        came_in_wh == outcome.charges.energy_wh.sum() + hub.charge_wh + hub.export_wh,
        "the hub does not balance",
    )
    from_homes_wh = outcome.sales.sold_wh.sum() + charges.swap_wh.sum()
    yield hub.members_wh + hub.fed_in_wh == from_homes_wh, "the homes' energy is not accounted for"
    yield hub.members_wh <= hub.import_wh, "members' energy is more than the import"
    yield hub.procurement_wh <= hub.import_wh - hub.members_wh, "more is procured than is bought"
    available_wh = np.fmax(inputs.outlook.renewables_w[0], 0) * inputs.outlook.seconds_now / _HOUR
    yield -1e-3 <= available_wh - hub.renewables_wh < 1, "the renewables are misstated"
    yield hub.curtailed_wh <= hub.renewables_wh, "more is curtailed than was generated"
    if inputs.rules.delivery == "buffered":
        yield (
            hub.members_wh == 0 and hub.sold_wh == 0,
            "buffered delivery uses the connection or the hub's offer",
        )


def _battery(inputs: SlotInputs, outcome: Outcome) -> Findings:
    hub, battery = outcome.hub, inputs.rules.battery
    before_wh, after_wh = inputs.state.battery_wh, outcome.state.battery_wh
    if battery is None:
        yield not (hub.charge_wh or hub.discharge_wh), "a battery that is not there is used"
        return
    power = battery.power_w * inputs.outlook.seconds_now
    exact_wh = before_wh + hub.charge_wh * battery.efficiency - hub.discharge_wh / battery.efficiency
    yield not (hub.charge_wh and hub.discharge_wh), "the battery charges and discharges at once"
    yield max(hub.charge_wh, hub.discharge_wh) * _HOUR <= power, "the battery passes its power"
    yield -1e-3 <= exact_wh - after_wh < 1, "the battery's level does not follow from its flows"
    yield 0 <= after_wh <= max(battery.capacity_wh, before_wh), "the battery's level is out of range"
