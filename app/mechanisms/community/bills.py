"""Turns net energy into bills that add up exactly. Sums of money are whole numbers of millionths."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from app.mechanisms.community.grid import Grid
from app.units import Floats

MILLION = 1_000_000


def to_millionths(amount: float) -> int:
    return round(float(amount) * MILLION)


def to_money(millionths: int) -> Decimal:
    return Decimal(millionths).scaleb(-6)


@dataclass(frozen=True)
class Trade:
    """By home and slot: its net energy, and how much of that it bought from or sold to the other homes."""

    net_kwh: Floats
    bought_kwh: Floats
    sold_kwh: Floats

    @classmethod
    def pro_rata(cls, net_kwh: Floats, grid: Grid) -> "Trade":
        """In each shared slot, surpluses meet needs in proportion."""
        need_kwh, surplus_kwh = np.maximum(net_kwh, 0), np.maximum(-net_kwh, 0)
        met_kwh = np.minimum(need_kwh.sum(axis=0), surplus_kwh.sum(axis=0)) * grid.shared
        bought, sold = (
            side * (met_kwh / np.maximum(side.sum(axis=0), 1e-12)) for side in (need_kwh, surplus_kwh)
        )
        return cls(net_kwh, bought, sold)

    @property
    def handled_kwh(self) -> Floats:
        handled_kwh: Floats = (self.bought_kwh + self.sold_kwh).sum(axis=1)
        return handled_kwh

    def priced(self, grid: Grid, buy_price: Floats, sell_price: Floats) -> Floats:
        """Each home's cost, with community energy at these prices and the rest at the grid's."""
        rest = grid.cost_of(self.net_kwh - self.bought_kwh + self.sold_kwh)
        cost: Floats = (rest + self.bought_kwh * buy_price - self.sold_kwh * sell_price).sum(axis=1)
        return cost


def fair_bills(
    cost: int, alone: Sequence[int], ranked: Floats, trade: Trade, used_kwh: Floats, parts: int = MILLION
) -> list[int]:
    """Each bill alone, less a share of the true saving.

    Half the saving goes by what each home gains at its rank prices (`ranked`), half by the community energy
    that it handled. A negative saving, which only limits cause, goes by the energy used. `cost`, `alone`
    and the bills are counted in `parts` to the unit of money.
    """
    saving = sum(alone) - cost
    gains = np.array(alone, dtype=np.float64) / parts - ranked
    weights = _shares(np.where(gains > 1 / MILLION, gains, 0)) + _shares(trade.handled_kwh)
    shares = apportion(saving, weights if saving >= 0 and weights.any() else used_kwh)
    return [bill - share for bill, share in zip(alone, shares, strict=True)]


def balanced_bills(cost: int, amounts: Floats) -> list[int]:
    """Round amounts that add up to `cost`, so that they still do."""
    bills = [to_millionths(amount) for amount in amounts]
    return [
        bill + rest for bill, rest in zip(bills, apportion(cost - sum(bills), np.abs(amounts)), strict=True)
    ]


def apportion(total: int, weights: Floats) -> list[int]:
    """Split a whole number by largest remainder. No part has the other sign. No weights: equal parts."""
    if not len(weights):
        return []
    whole = [round(share * 2**52) for share in _shares(weights).tolist()]
    whole = whole if any(whole) else [1] * len(whole)
    every = sum(whole)
    parts, remainders = map(list, zip(*(divmod(abs(total) * weight, every) for weight in whole), strict=True))
    for index in sorted(range(len(parts)), key=lambda index: -remainders[index])[: abs(total) - sum(parts)]:
        parts[index] += 1
    return [part if total > 0 else -part for part in parts]


def _shares(weights: Floats) -> Floats:
    total = weights.sum()
    return weights / total if total > 1e-9 else np.zeros_like(weights)
