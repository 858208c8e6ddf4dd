"""Steps 2 to 5 of a slot: swaps, quote, bids and the match, within what can be delivered."""

from dataclasses import dataclass, replace

import numpy as np

from app.mechanisms.internal.bids import CarBids, gather_bids, own_bids
from app.mechanisms.internal.match import NO_AREA, Book, Match, capped, match
from app.mechanisms.internal.offers import HUB_OFFERS, HubOffers, MemberOffers, hub_offers, member_offers
from app.mechanisms.internal.outcome import Quote
from app.mechanisms.internal.quote import make_quote
from app.mechanisms.internal.setting import Setting
from app.mechanisms.internal.swaps import Swaps, serve_swaps
from app.mechanisms.shares import cheapest_first, total_by
from app.units import Bools, Ints

_CAP_ROUNDS = 4


@dataclass(frozen=True)
class Trade:
    swaps: Swaps
    members: MemberOffers
    hub: HubOffers
    quote: Quote
    bids: CarBids
    admitted: Bools
    """False for the cars that were dropped because they could not reach their minimum power."""
    sold_wh: Ints
    hub_sold_wh: int
    bought_wh: Ints

    @property
    def car_wh(self) -> Ints:
        return self.swaps.car_wh + self.bought_wh

    @property
    def from_homes_wh(self) -> int:
        return int(self.swaps.car_wh.sum() + self.sold_wh.sum())


def trade(setting: Setting, admitted: Bools) -> Trade:
    swaps = serve_swaps(setting, admitted)
    members, hub = member_offers(setting, swaps.home_wh), hub_offers(setting)
    quote = make_quote(setting, members, hub, swaps.car_wh)
    bids = gather_bids(setting, quote, swaps.car_wh)
    book = _book(setting, members, hub, bids, admitted, swaps, quote)
    if not (book.bid_wh.any() and book.offer_wh.any()):
        result = Match(np.zeros_like(book.offer_wh), np.zeros_like(book.bid_wh))
    elif setting.is_direct:
        result = _match_within_connection(setting, book, swaps.car_wh)
    else:
        result = match(book)
    sold_wh, hub_sold_wh = result.sold_wh[:-HUB_OFFERS], int(result.sold_wh[-HUB_OFFERS:].sum())
    return Trade(swaps, members, hub, quote, bids, admitted, sold_wh, hub_sold_wh, result.bought_wh)


def no_trade(setting: Setting, quote: Quote) -> Trade:
    """The orders on record, with nothing swapped or matched."""
    none_wh = np.zeros_like(setting.most_wh)
    swaps = Swaps(none_wh, np.zeros_like(setting.inputs.homes.level_wh))
    members = member_offers(setting, swaps.home_wh)
    hub = HubOffers.none()
    bids = own_bids(setting, none_wh, np.full(len(none_wh), np.nan), none_wh)
    return Trade(swaps, members, hub, quote, bids, none_wh == 0, np.zeros_like(members.home), 0, none_wh)


def _book(
    setting: Setting,
    members: MemberOffers,
    hub: HubOffers,
    bids: CarBids,
    admitted: Bools,
    swaps: Swaps,
    quote: Quote,
) -> Book:
    """The members' offers, then the hub's. An order that sits out stays in its place, with no energy."""
    areas, area_wh = setting.inputs.homes.area, setting.inputs.state.area_wh
    offer_wh = np.concatenate([members.usable_wh, hub.energy_wh])
    bid_wh = bids.open_wh * (admitted & (bids.price >= setting.feed_in_price))
    return Book(
        offer_wh=offer_wh,
        ask=np.where(offer_wh > 0, np.concatenate([members.price, hub.ask]), setting.grid_price),
        area=np.concatenate([areas[members.home], np.full(HUB_OFFERS, NO_AREA)]),
        bid_wh=bid_wh,
        bid_price=np.where(bid_wh > 0, bids.price, setting.feed_in_price),
        area_wh=area_wh + total_by(areas, swaps.home_wh, len(area_wh)),
        balance_weight=setting.rules.balance_weight,
        max_volume_wh=quote.supply_wh,
    )


def _match_within_connection(setting: Setting, book: Book, swap_wh: Ints) -> Match:
    """Energy traded within a floor uses that floor's room. The rest needs free room or the hub's energy."""
    open_floor_wh = np.maximum(setting.floor_wh - swap_wh, 0)
    held_wh = setting.room_of(setting.floor_wh).sum() + np.maximum(swap_wh - setting.floor_wh, 0).sum()
    free_wh = setting.supply.room_wh - int(held_wh)
    in_floor_wh = np.minimum(book.bid_wh, open_floor_wh)
    beyond_floors_wh = free_wh + int(book.offer_wh[-HUB_OFFERS:].sum())
    beyond_wh = cheapest_first(book.bid_wh - in_floor_wh, -book.bid_price, beyond_floors_wh)
    book = replace(book, bid_wh=in_floor_wh + beyond_wh)
    uncapped = match(book)
    # The members' cap depends on which floors win their bids, so start from all of them and tighten.
    cap_wh = free_wh + int(in_floor_wh.sum())
    for _ in range(_CAP_ROUNDS):
        result = capped(book, uncapped, cap_wh)
        cap_wh = free_wh + int(np.minimum(result.bought_wh, open_floor_wh).sum())
        if result.sold_wh[:-HUB_OFFERS].sum() <= cap_wh:
            return result
    return capped(book, uncapped, free_wh)
