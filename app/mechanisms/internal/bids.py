"""Step 4 of a slot: every car's bid, its own or an automatic one."""

from dataclasses import dataclass

import numpy as np

from app.mechanisms.internal.fleet import HOUR
from app.mechanisms.internal.offers import planned_hub_wh
from app.mechanisms.internal.outcome import Quote
from app.mechanisms.internal.setting import Setting
from app.mechanisms.shares import pro_rata
from app.units import PRICE_PLACES, Floats, Ints

URGENCY = 0.06
"""gamma: what a driver would pay per kWh for each kW that the car is behind. The paper's 6 is in cents."""


@dataclass(frozen=True)
class CarBids:
    energy_wh: Ints
    """As made."""
    bid_price: Floats
    open_wh: Ints
    """The part that the car can take beside its swap."""
    price: Floats
    """What a traded kWh costs."""


def surge_bid(
    wanted_kwh: Floats,
    hours_left: Floats,
    swap_kw: Floats,
    base_kw: float,
    base_price: float,
    grid_price: float,
) -> tuple[Floats, Floats]:
    """Equations (15) to (20): the power that each car asks for, and its price."""
    gap_kw = np.maximum(wanted_kwh / hours_left - base_kw - swap_kw, 0)
    asked_kw = np.maximum(base_kw, np.minimum((wanted_kwh - swap_kw) / hours_left, base_kw + gap_kw))
    surge = np.divide(URGENCY, 2 * gap_kw, out=np.zeros_like(gap_kw), where=gap_kw > 0)
    return asked_kw, np.minimum(base_price + surge * (asked_kw - base_kw) ** 2, grid_price)


def gather_bids(setting: Setting, quote: Quote, swap_wh: Ints) -> CarBids:
    """A car in a hurry bids k for all that it can take."""
    can_take_wh = setting.most_wh - swap_wh
    energy_wh, price = _automatic_bids(setting, quote, swap_wh)
    energy_wh = np.where(setting.hurried, can_take_wh, np.minimum(energy_wh, can_take_wh)) * setting.has_price
    price = np.where(setting.hurried, setting.grid_price, price)
    return own_bids(setting, energy_wh, np.where(energy_wh > 0, price, np.nan), swap_wh)


def own_bids(setting: Setting, automatic_wh: Ints, automatic_price: Floats, swap_wh: Ints) -> CarBids:
    """The automatic bids, with those that drivers made in their place."""
    made = setting.inputs.bids
    energy_wh, price = automatic_wh.copy(), automatic_price.copy()
    energy_wh[~setting.automatic], price[~setting.automatic] = made.energy_wh, made.price
    open_wh = np.minimum(energy_wh, setting.most_wh - swap_wh)
    return CarBids(energy_wh, price, open_wh, np.minimum(price, setting.grid_price))


def hours_left(setting: Setting) -> Floats:
    """h: the time to each departure, and at least this slot."""
    gone = setting.rules.slot_minutes * 60 - setting.inputs.outlook.seconds_now
    return np.maximum((setting.inputs.cars.seconds_left - gone) / HOUR, max(setting.hours, 1 / HOUR))


def _automatic_bids(setting: Setting, quote: Quote, swap_wh: Ints) -> tuple[Ints, Floats]:
    cars, plan = setting.inputs.cars, setting.plan
    if not setting.is_trading:
        energy_wh = np.maximum(plan.bid_wh, setting.floor_wh) if plan else setting.most_wh
        return energy_wh, np.full(len(cars), setting.grid_price)
    hours = max(setting.hours, 1 / HOUR)
    asked_kw, price = surge_bid(
        cars.wanted_wh / 1000,
        hours_left(setting),
        swap_wh / 1000 / hours,
        quote.base_energy_wh / 1000 / hours,
        quote.base_price,
        setting.grid_price,
    )
    price = np.minimum(np.round(price, PRICE_PLACES), setting.grid_price)
    if plan is None:
        return np.round(asked_kw * hours * 1000).astype(np.int64), price
    energy_wh = np.maximum(np.maximum(plan.bid_wh, setting.floor_wh) - swap_wh, 0) * setting.automatic
    if not setting.is_direct:
        energy_wh = pro_rata(energy_wh, planned_hub_wh(setting) - int(swap_wh.sum()))
    # A floor cannot wait, so its other choice is the grid.
    ceiling = np.where(setting.floor_wh >= plan.bid_wh, np.inf, plan.ceiling)
    return energy_wh, np.minimum(price, np.maximum(ceiling, setting.feed_in_price))
