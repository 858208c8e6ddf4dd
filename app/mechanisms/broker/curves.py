"""Total supply and demand as functions of the price, piece by piece.

A piece ends where some participant starts or stops being clipped. Sorting those prices once, with running
totals beside them, makes every later question a binary search.
"""

from dataclasses import dataclass

import numpy as np

from app.mechanisms.broker.answers import Book, pressure, reserve_kwh
from app.units import Floats


@dataclass(frozen=True)
class Curve:
    """On the piece that ends at `bends[n]`, the coefficients are `level[n]` and `weight[n]`."""

    bends: Floats
    level: Floats
    weight: Floats

    def piece_from(self, price: float | Floats) -> tuple[Floats, Floats]:
        """The coefficients of the piece that starts at, or holds, each price."""
        piece = np.searchsorted(self.bends, price, side="right")
        return self.level[piece], self.weight[piece]

    def bends_within(self, low: float, high: float) -> Floats:
        first, last = np.searchsorted(self.bends, [low, high], side="right")
        return self.bends[first:last]


def supply_curve(book: Book) -> Curve:
    """Supply is `level - weight / price`."""
    terms, kept = book.terms, 1 - book.terms.commission
    # Sellers join in order of size. Only those who join within the range of prices need sorting.
    early = book.energy_kwh > reserve_kwh(terms, terms.min_price)
    late = book.energy_kwh[~early & (book.energy_kwh > reserve_kwh(terms, terms.grid_price))]
    late = np.sort(late)[::-1]
    energy = _running(np.sort(book.energy_kwh[early]).sum(), late)
    sellers = np.count_nonzero(early) + np.arange(len(energy), dtype=np.float64)
    # From a price of 1 / (1 - w) on, everyone sells everything.
    return Curve(
        bends=np.append(1 / (kept * (late + 1)), 1 / kept),
        level=np.append(energy + sellers, energy[-1]),
        weight=np.append(sellers / kept, 0),
    )


def demand_curve(book: Book) -> Curve:
    """Demand is `level - weight * price`."""
    terms, paid = book.terms, 1 + book.terms.commission
    limit = book.demand_kwh / book.flexibility  # The pressure at which a facility stops buying.
    staying = limit > pressure(terms, terms.grid_price)
    leaving = np.flatnonzero(~staying)
    leaving = leaving[np.argsort(limit[leaving])]
    demand = _running(book.demand_kwh[staying].sum(), book.demand_kwh[leaving[::-1]])[::-1]
    flexibility = _running(book.flexibility[staying].sum(), book.flexibility[leaving[::-1]])[::-1]
    # Below the first bend there is no pressure, and everyone buys everything.
    margin = terms.grid_price - terms.dr_incentive
    return Curve(
        bends=(np.append(0, limit[leaving]) + margin) / paid,
        level=np.append(demand[0], demand + flexibility * margin),
        weight=np.append(0, flexibility * paid),
    )


def _running(start: float, amounts: Floats) -> Floats:
    return np.cumsum(np.append(start, amounts))
