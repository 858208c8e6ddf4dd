"""What a slot of the broker costs and earns, given what the cars drew and the sellers gave."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from app.mechanisms.money import Line
from app.mechanisms.shares import pro_rata
from app.units import Ints, cost_of


class Rates(NamedTuple):
    """Per kWh."""

    price: Decimal
    fee: Decimal
    """The commission, which each side pays."""
    incentive: Decimal
    grid_price: Decimal


class Seller(NamedTuple):
    member_id: int
    offered_wh: int
    sold_wh: int
    """As cleared."""
    given_wh: int | None
    """By its export meter, where it has readings for the slot."""


def car_lines(member_id: int, session_id: int, drawn_wh: int, rates: Rates) -> Iterator[Line]:
    """The saving is against buying at the grid price."""
    cost, saving = cost_of(drawn_wh, rates.price), cost_of(drawn_wh, rates.grid_price - rates.price)
    yield Line("member", member_id, session_id, "purchase", drawn_wh, rates.price, -cost, saving)
    yield from _commission(member_id, session_id, drawn_wh, rates)


def seller_lines(sellers: Sequence[Seller], drawn_wh: int, rates: Rates) -> Iterator[Line]:
    """Off the grid a seller has no other buyer, so all that it earns is a saving.

    For a shortfall it pays what replacing the energy at the grid price costs extra.
    """
    extra = rates.grid_price - rates.price
    paid, short = _deliveries_wh(sellers, drawn_wh)
    for (member_id, *_), paid_wh, short_wh in zip(sellers, paid.tolist(), short.tolist(), strict=True):
        if paid_wh:
            earned = cost_of(paid_wh, rates.price)
            yield Line("member", member_id, None, "sale", paid_wh, rates.price, earned, earned)
            yield from _commission(member_id, None, paid_wh, rates)
        if short_wh:  # Also where it costs nothing: the line takes the energy out of the seller's stock.
            amount = 0 - cost_of(short_wh, extra)
            yield Line("member", member_id, None, "sale_shortfall", short_wh, extra, amount, amount)


def _deliveries_wh(sellers: Sequence[Seller], drawn_wh: int) -> tuple[Ints, Ints]:
    """What each seller is paid for, and its shortfall.

    Sellers owe what the cars drew, in proportion to their offers. One without a meter is taken to have given its
    share. What others lack goes to those whose meters show more than their share, up to their offers.
    """
    offered_wh = np.array([seller.offered_wh for seller in sellers], dtype=np.int64)
    sold_wh = np.array([seller.sold_wh for seller in sellers], dtype=np.int64)
    metered_wh = np.array([seller.given_wh for seller in sellers], dtype=np.float64)
    share_wh = pro_rata(offered_wh, drawn_wh)
    given_wh = np.where(np.isnan(metered_wh), share_wh, np.minimum(metered_wh, offered_wh)).astype(np.int64)
    own_wh = np.minimum(given_wh, share_wh)
    stepped_in_wh = pro_rata(given_wh - own_wh, int((share_wh - own_wh).sum()))
    # Nobody answers for more than it had sold, whatever the cars drew on top.
    lacking_wh = np.maximum(np.minimum(share_wh, sold_wh) - own_wh, 0)
    return own_wh + stepped_in_wh, pro_rata(lacking_wh, int(lacking_wh.sum() - stepped_in_wh.sum()))


def incentive_lines(member_id: int, curtailed_wh: int, rates: Rates) -> Iterator[Line]:
    if earned := cost_of(curtailed_wh, rates.incentive):
        yield Line("member", member_id, None, "incentive", curtailed_wh, rates.incentive, earned, earned)


def _commission(member_id: int, session_id: int | None, energy_wh: int, rates: Rates) -> Iterator[Line]:
    if fee := cost_of(energy_wh, rates.fee):
        yield Line("member", member_id, session_id, "commission", energy_wh, rates.fee, -fee, -fee)
