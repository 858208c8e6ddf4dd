"""The selling side of a slot: members' offers, made or standing, and the hub's own."""

from dataclasses import dataclass

import numpy as np

from app.mechanisms.internal.fleet import most_wh
from app.mechanisms.internal.setting import Setting
from app.mechanisms.internal.values import SlotInputs
from app.units import PRICE_PLACES, Floats, Ints

STANDING_ASK_SHARE = 0.25
HUB_OFFERS = 2
_RIVAL_HOURS = 8


@dataclass(frozen=True)
class MemberOffers:
    home: Ints
    """An index into `Homes`."""
    offered_wh: Ints
    stored_wh: Ints
    """The part of the offer that the storage holds."""
    usable_wh: Ints
    """The part that takes part in the match."""
    ask: Floats
    price: Floats


@dataclass(frozen=True)
class HubOffers:
    """The hub's own energy: first what it means to give, then what a plan would rather keep."""

    energy_wh: Ints
    ask: Floats

    @staticmethod
    def none() -> "HubOffers":
        return HubOffers(np.zeros(HUB_OFFERS, np.int64), np.full(HUB_OFFERS, np.nan))


def member_offers(setting: Setting, swapped_wh: Ints) -> MemberOffers:
    """A member's offer for the slot replaces its standing offer. Swaps have first call on the storage."""
    homes, made = setting.inputs.homes, setting.inputs.offers
    level_wh = homes.level_wh - swapped_wh
    power_wh = most_wh(homes.max_w, setting.inputs.outlook.seconds_now)
    offered_wh = np.maximum(np.minimum(level_wh - homes.reserve_wh, power_wh), 0) * homes.standing
    offered_wh *= setting.has_price
    ask = standing_asks(setting.inputs)
    offering = offered_wh > 0
    maker = np.searchsorted(homes.member_id, made.member_id)
    offering[maker], offered_wh[maker], ask[maker] = True, made.energy_wh, made.price
    home = np.flatnonzero(offering)
    stored_wh = np.minimum(offered_wh[home], level_wh[home])
    usable_wh = stored_wh * (ask[home] <= setting.grid_price) * setting.is_trading
    price = np.fmax(ask[home], setting.feed_in_price)
    return MemberOffers(home, offered_wh[home], stored_wh, usable_wh, ask[home], price)


def standing_asks(inputs: SlotInputs) -> Floats:
    """What each home's standing offer asks in this slot."""
    outlook, homes = inputs.outlook, inputs.homes
    feed_in, grid = float(outlook.feed_in_price[0]), float(outlook.grid_price[0])
    share = np.where(np.isnan(homes.ask_share), _default_ask_share(inputs), homes.ask_share)
    return np.fmax(between(feed_in, grid, share), homes.min_price)


def _default_ask_share(inputs: SlotInputs) -> float:
    """A quarter of the way from u to k.

    Under the planner cars wait for cheap hours, so the rival is the lowest coming k: the ask stays under
    that while it can, and never falls below a twentieth of the way, so a sale always beats feeding in.
    """
    outlook = inputs.outlook
    feed_in, grid = outlook.feed_in_price[0], outlook.grid_price[0]
    if inputs.rules.strategy != "planner" or not grid > feed_in:
        return STANDING_ASK_SHARE
    rival = np.nanmin(outlook.grid_price[: _RIVAL_HOURS * 60 // inputs.rules.slot_minutes])
    return float(np.clip(0.5 * (rival - feed_in) / (grid - feed_in), 0.05, STANDING_ASK_SHARE))


def hub_offers(setting: Setting) -> HubOffers:
    supply, plan = setting.supply, setting.plan
    if not (setting.is_direct and setting.is_trading):
        return HubOffers.none()
    if plan is None:
        ask = between(
            setting.feed_in_price, setting.grid_price, np.full(HUB_OFFERS, setting.rules.hub_ask_share)
        )
        return HubOffers(np.array([supply.hub_wh, 0]), ask)
    meant_wh = planned_hub_wh(setting)
    kept_wh = (supply.hub_wh - meant_wh) * (plan.reserve_ask <= setting.grid_price)
    ask = np.clip([plan.hub_ask, plan.reserve_ask], setting.feed_in_price, setting.grid_price)
    return HubOffers(np.array([meant_wh, kept_wh]), ask)


def planned_hub_wh(setting: Setting) -> int:
    """What the plan means the renewables and the battery to give."""
    battery_wh = setting.plan.battery_wh if setting.plan else 0
    return min(max(setting.supply.renewables_wh - battery_wh, 0), setting.supply.hub_wh)


def between(low: float, high: float, share: Floats) -> Floats:
    """Prices part of the way from `low` to `high`, to the decimals that are billed."""
    return np.minimum(np.round(low + share * (high - low), PRICE_PLACES), high)
