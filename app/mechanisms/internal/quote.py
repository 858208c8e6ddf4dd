"""Step 3 of a slot, Algorithm 2: the base energy and base price that drivers bid from."""

import math

import numpy as np

from app.mechanisms.internal.offers import HubOffers, MemberOffers
from app.mechanisms.internal.outcome import Quote
from app.mechanisms.internal.setting import Setting
from app.mechanisms.shares import cheapest_first
from app.units import PRICE_PLACES, Ints


def make_quote(setting: Setting, members: MemberOffers, hub: HubOffers, swap_wh: Ints) -> Quote:
    """B is the price of the dearest offer that the cars could use, so a bid at B can buy what was quoted."""
    marginal = setting.rules.base_price_rule == "marginal"
    member_price = members.price + marginal * balance_weight(setting)
    if setting.is_direct:
        member_wh = cheapest_first(
            members.usable_wh, member_price, setting.supply.room_wh - int(swap_wh.sum())
        )
        supply_wh = int(hub.energy_wh.sum() + member_wh.sum())
    else:
        member_wh = members.usable_wh
        supply_wh = max(setting.supply.hub_wh - int(swap_wh.sum()), 0) * setting.is_trading
    energy_wh = np.concatenate([member_wh, hub.energy_wh])
    price = np.concatenate([member_price, hub.ask])[energy_wh > 0]
    taken_wh = cheapest_first(energy_wh[energy_wh > 0], price, min(supply_wh, _demand_wh(setting, swap_wh)))
    base_price = setting.grid_price
    if taken_wh.any():
        quoted = price[taken_wh > 0].max() if marginal else np.average(price, weights=taken_wh)
        base_price = min(math.ceil(quoted * 10**PRICE_PLACES - 1e-4) / 10**PRICE_PLACES, base_price)
    return Quote(supply_wh // max(len(swap_wh), 1), base_price, supply_wh)


def balance_weight(setting: Setting) -> float:
    """The most that the balance among areas can add to a member's ask."""
    return setting.rules.balance_weight if len(setting.inputs.state.area_wh) > 1 else 0.0


def _demand_wh(setting: Setting, swap_wh: Ints) -> int:
    """What the cars can take or, of those that follow a plan, what they are meant to."""
    wanted_wh = setting.most_wh
    if setting.plan:
        planned_wh = np.minimum(np.maximum(setting.plan.bid_wh, setting.floor_wh), wanted_wh)
        wanted_wh = np.where(setting.automatic & ~setting.hurried, planned_wh, wanted_wh)
    return int(np.maximum(wanted_wh - swap_wh, 0).sum())
