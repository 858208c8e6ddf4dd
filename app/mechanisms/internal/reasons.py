"""Why each order got what it got."""

import numpy as np

from app.mechanisms.internal.outcome import Reason
from app.mechanisms.internal.quote import balance_weight
from app.mechanisms.internal.setting import Setting
from app.mechanisms.internal.trade import Trade
from app.units import Bools, Ints


def offer_reasons(setting: Setting, traded: Trade) -> Ints:
    members, bids, sold_wh = traded.members, traded.bids, traded.sold_wh
    bidding = traded.admitted & (bids.open_wh > 0) & (bids.price >= setting.feed_in_price)
    best_unmet = bids.price[bidding & (traded.bought_wh < bids.open_wh)].max(initial=-np.inf)
    return _first_that_applies(
        len(sold_wh),
        (members.offered_wh == 0, Reason.NOTHING_ASKED),
        (sold_wh == members.offered_wh, Reason.FILLED),
        (not setting.has_price, Reason.NO_PRICE),
        (not setting.is_trading, Reason.GRID_CHEAPER),
        (members.ask > setting.grid_price, Reason.ABOVE_GRID_PRICE),
        (sold_wh == members.stored_wh, Reason.STORAGE_SHORT),
        (not bidding.any(), Reason.NO_COUNTERPART),
        (sold_wh > 0, Reason.SHARED),
        (members.price + balance_weight(setting) <= best_unmet, Reason.NO_ROOM),
        (True, Reason.PRICED_OUT),
    )


def bid_reasons(setting: Setting, traded: Trade) -> Ints:
    members, bids, bought_wh = traded.members, traded.bids, traded.bought_wh
    best_unsold = members.price[traded.sold_wh < members.usable_wh].min(initial=np.inf)
    return _first_that_applies(
        len(bought_wh),
        (not setting.has_price, Reason.NO_PRICE),
        (bids.energy_wh == 0, Reason.NOTHING_ASKED),
        (not setting.is_trading, Reason.GRID_CHEAPER),
        (bids.price < setting.feed_in_price, Reason.BELOW_FEED_IN_PRICE),
        (~traded.admitted, Reason.BELOW_MINIMUM_POWER),
        (bought_wh == bids.open_wh, Reason.FILLED),
        (not (members.usable_wh.any() or traded.hub.energy_wh.any()), Reason.NO_COUNTERPART),
        (bought_wh > 0, Reason.SHARED),
        (bids.price >= best_unsold + balance_weight(setting), Reason.NO_ROOM),
        (True, Reason.PRICED_OUT),
    )


def _first_that_applies(orders: int, *cases: tuple[Bools | bool, Reason]) -> Ints:
    reasons = np.zeros(orders, np.int64)
    for applies, reason in reversed(cases):
        reasons[applies] = reason
    return reasons
