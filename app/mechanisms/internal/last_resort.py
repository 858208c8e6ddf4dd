"""The last resort: every car charges from the grid as soon as there is room, promised energy first.

It serves a slot when the promises or the safe rule fail, so it must share no code with them. It proves
nothing about later slots. Filling the connection at once is its way of leaving them the most room.
"""

import math
from dataclasses import replace

import numpy as np

from app.mechanisms.internal.outcome import Charges, Hub, Outcome, Quote, Reason, Sales
from app.mechanisms.internal.values import Cars, SlotInputs
from app.units import Ints

_HOUR = 3600


def clear_as_last_resort(inputs: SlotInputs) -> Outcome:
    """Nothing is traded or swapped, and the battery rests."""
    charges, offers, outlook = _charges(inputs), inputs.offers, inputs.outlook
    hub = _hub(inputs, charges)
    sales = Sales(
        member_id=offers.member_id,
        offered_wh=offers.energy_wh,
        ask=offers.price,
        price=np.fmax(offers.price, outlook.feed_in_price[0]),
        sold_wh=np.zeros_like(offers.energy_wh),
        reason=np.full_like(offers.energy_wh, Reason.SAFE_RULE),
    )
    state = replace(inputs.state, month_peak_w=max(inputs.state.month_peak_w, hub.peak_w))
    return Outcome(
        Quote(0, float(outlook.grid_price[0]), 0), sales, charges, hub, inputs.homes.level_wh, state
    )


def _charges(inputs: SlotInputs) -> Charges:
    cars, outlook, bids = inputs.cars, inputs.outlook, inputs.bids
    slot_seconds, seconds = inputs.rules.slot_minutes * 60, outlook.seconds_now
    owed_wh = np.minimum(cars.promised_wh, cars.wanted_wh)
    later_wh = np.maximum(cars.seconds_left // slot_seconds - 1, 0) * (cars.max_w * slot_seconds // _HOUR)
    least_slack_first = np.argsort((later_wh - owed_wh) / np.maximum(cars.max_w, 1), kind="stable")

    # First what cannot wait even for one slot, then the rest of the promises, then all that is wanted.
    wishes_w = [
        -(-wish_wh * _HOUR // max(seconds, 1)) for wish_wh in (owed_wh - later_wh, owed_wh, cars.wanted_wh)
    ]
    power_w = _hand_out(cars, wishes_w, least_slack_first, int(outlook.limit_w[0]))
    energy_wh = np.minimum(power_w * seconds // _HOUR, cars.wanted_wh)
    is_full = energy_wh == cars.wanted_wh
    seconds_to_full = np.minimum(-(-energy_wh * _HOUR // np.maximum(power_w, 1)), seconds)

    nothing = np.zeros_like(energy_wh)
    bid_wh, bid_price = nothing.copy(), np.full(len(cars), np.nan)
    bidder = np.searchsorted(cars.session_id, bids.session_id)
    bid_wh[bidder], bid_price[bidder] = bids.energy_wh, bids.price
    return Charges(
        promised_wh=np.minimum(owed_wh, energy_wh + later_wh),
        floor_wh=nothing,
        bid_wh=bid_wh,
        bid_price=bid_price,
        price=np.minimum(bid_price, outlook.grid_price[0]),
        reason=np.full_like(nothing, Reason.SAFE_RULE),
        swap_wh=nothing,
        traded_wh=nothing,
        grid_wh=energy_wh,
        power_w=power_w * (energy_wh > 0),
        seconds=np.where(is_full, seconds_to_full, seconds),
        fallback_w=_hand_out(cars, [cars.max_w * ~is_full], least_slack_first, int(outlook.limit_w.min())),
    )


def _hand_out(cars: Cars, wishes_w: list[Ints], order: Ints, room_w: int) -> Ints:
    """Raise the cars toward each wish in turn. A car gets nothing, or a power in its charger's range."""
    power_w, min_w = [0] * len(cars), cars.min_w.tolist()
    for wish_w in wishes_w:
        target_w = (np.clip(wish_w, cars.min_w, cars.max_w) * (wish_w > 0)).tolist()
        for car in order.tolist():
            raised_w = min(target_w[car], power_w[car] + room_w)
            if raised_w > power_w[car] and raised_w >= min_w[car]:
                room_w -= raised_w - power_w[car]
                power_w[car] = raised_w
    return np.array(power_w, np.int64)


def _hub(inputs: SlotInputs, charges: Charges) -> Hub:
    outlook, seconds = inputs.outlook, inputs.outlook.seconds_now
    renewables_wh = math.floor(np.fmax(outlook.renewables_w[0], 0) * seconds / _HOUR + 1e-6)
    net_wh = int(charges.grid_wh.sum()) - renewables_wh
    curtailed_wh = max(-net_wh, 0) if outlook.feed_in_price[0] < 0 else 0
    return Hub(
        import_wh=max(net_wh, 0),
        members_wh=0,
        fed_in_wh=0,
        export_wh=max(-net_wh, 0) - curtailed_wh,
        renewables_wh=renewables_wh,
        curtailed_wh=curtailed_wh,
        charge_wh=0,
        discharge_wh=0,
        procurement_wh=0,
        offered_wh=0,
        ask=math.nan,
        sold_wh=0,
        peak_w=max(int(charges.power_w.sum()) - renewables_wh * _HOUR // max(seconds, 1), 0),
    )
