"""What a slot of the broker costs and earns, given what the cars drew."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from app.mechanisms.money import Line
from app.units import cost_of


class Rates(NamedTuple):
    """Per kWh."""

    price: Decimal
    fee: Decimal
    """The commission, which each side pays."""
    incentive: Decimal
    grid_price: Decimal


def car_lines(member_id: int, session_id: int, drawn_wh: int, rates: Rates) -> Iterator[Line]:
    """The saving is against buying at the grid price."""
    cost, saving = cost_of(drawn_wh, rates.price), cost_of(drawn_wh, rates.grid_price - rates.price)
    yield Line("member", member_id, session_id, "purchase", drawn_wh, rates.price, -cost, saving)
    yield from _commission(member_id, session_id, drawn_wh, rates)


def seller_lines(member_id: int, sold_wh: int, rates: Rates) -> Iterator[Line]:
    """Off the grid a seller has no other buyer, so all that it earns is a saving."""
    earned = cost_of(sold_wh, rates.price)
    yield Line("member", member_id, None, "sale", sold_wh, rates.price, earned, earned)
    yield from _commission(member_id, None, sold_wh, rates)


def incentive_lines(member_id: int, curtailed_wh: int, rates: Rates) -> Iterator[Line]:
    if earned := cost_of(curtailed_wh, rates.incentive):
        yield Line("member", member_id, None, "incentive", curtailed_wh, rates.incentive, earned, earned)


def _commission(member_id: int, session_id: int | None, energy_wh: int, rates: Rates) -> Iterator[Line]:
    if fee := cost_of(energy_wh, rates.fee):
        yield Line("member", member_id, session_id, "commission", energy_wh, rates.fee, -fee, -fee)
