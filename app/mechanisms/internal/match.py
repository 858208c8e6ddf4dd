"""Problem P1, solved exactly: which offers and bids trade.

Minimise  sum y ask - sum q bid + balance_weight ||x||,  with sum y = sum q.

Turning a bid down frees energy just as taking an offer does, so both are sources at a price, and the match
fills the whole demand from the cheapest of them. For a fixed N = ||x|| the balance term raises the price of
area j by balance_weight x_j / N, which turns its offers from steps into ramps. A root search then finds N.
"""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from app.mechanisms.shares import cheapest_first, marginal_price, total_by, whole
from app.units import Floats, Ints

NO_AREA = -1
TIE = 1e-9
"""Bids count as this much higher, so that among equal optima the largest volume wins."""


@dataclass(frozen=True)
class Book:
    offer_wh: Ints
    ask: Floats
    area: Ints
    """An index into `area_wh`, or `NO_AREA`."""
    bid_wh: Ints
    bid_price: Floats
    area_wh: Ints
    """x before this match."""
    balance_weight: float
    max_volume_wh: int | None = None
    max_member_wh: int | None = None
    """Caps the offers that have an area."""

    @property
    def weight(self) -> float:
        """The balance weight where it applies: a single area has nothing to balance."""
        return self.balance_weight if len(self.area_wh) > 1 else 0.0


@dataclass(frozen=True)
class Match:
    sold_wh: Ints
    bought_wh: Ints


def match(book: Book) -> Match:
    """The best match in whole Wh. Equal orders share pro rata; an odd Wh goes to the one listed first."""
    energy_wh, price, area, demand_wh = _sources(book)
    free = _with_buyers(book, _take(book, energy_wh, price, area, demand_wh))
    return free if book.max_member_wh is None else capped(book, free, book.max_member_wh)


def capped(book: Book, free: Match, max_member_wh: int) -> Match:
    """The best match under a cap on members' sales, given the best without one."""
    if free.sold_wh[book.area != NO_AREA].sum() <= max_member_wh:
        return free
    # The problem is convex, so a cap that the free optimum passes is met exactly.
    energy_wh, price, area, demand_wh = _sources(book)
    members = area != NO_AREA
    taken_wh = _take(book, energy_wh * members, price, area, max_member_wh)
    if book.offer_wh[book.area == NO_AREA].any():
        taken_wh += _take(book, energy_wh * ~members, price, area, demand_wh - max_member_wh)
    return _with_buyers(book, taken_wh)


def objective(book: Book, result: Match) -> float:
    """P1's value, in money."""
    members = book.area != NO_AREA
    area_wh = book.area_wh + total_by(book.area[members], result.sold_wh[members], len(book.area_wh))
    trade = (result.sold_wh * book.ask).sum() - (result.bought_wh * book.bid_price).sum()
    return float(trade + book.weight * np.linalg.norm(area_wh)) / 1000


def _sources(book: Book) -> tuple[Ints, Floats, Ints, int]:
    """The energy, price and area of every offer and then every bid, and the demand that they must fill."""
    bid_wh = book.bid_wh
    if book.max_volume_wh is not None:
        bid_wh = cheapest_first(bid_wh, -book.bid_price, book.max_volume_wh)
    energy_wh = np.concatenate([book.offer_wh, bid_wh])
    price = np.concatenate([book.ask, book.bid_price + TIE])
    area = np.concatenate([book.area, np.full(len(bid_wh), NO_AREA)])
    return energy_wh, price, area, int(bid_wh.sum())


def _with_buyers(book: Book, taken_wh: Ints) -> Match:
    sold_wh = taken_wh[: len(book.offer_wh)]
    return Match(sold_wh, cheapest_first(book.bid_wh, -book.bid_price, int(sold_wh.sum())))


def _take(book: Book, energy_wh: Ints, price: Floats, area: Ints, total_wh: int) -> Ints:
    """Take `total_wh` from the sources at the least cost, balance included."""
    stocked, taken_wh = np.flatnonzero(energy_wh), np.zeros_like(energy_wh)
    taken_wh[stocked] = _take_stocked(book, energy_wh[stocked], price[stocked], area[stocked], total_wh)
    return taken_wh


def _take_stocked(book: Book, energy_wh: Ints, price: Floats, area: Ints, total_wh: int) -> Ints:
    members = area != NO_AREA
    if not book.weight or not total_wh or not members.any():
        return cheapest_first(energy_wh, price, total_wh)
    # Balance adds between 0 and the weight to a price, so only sources near the plain margin are in doubt.
    margin = marginal_price(energy_wh, price, total_wh)
    sure = price + book.weight * members < margin - TIE
    doubt = np.flatnonzero(~sure & (price <= margin + book.weight + TIE))
    taken_wh: Ints = energy_wh * sure
    area_wh = book.area_wh + total_by(area + 1, taken_wh, len(book.area_wh) + 1)[1:]
    left_wh = total_wh - int(taken_wh.sum())
    curves = _Curves(energy_wh[doubt], price[doubt], area[doubt], area_wh, book.weight)
    taken_wh[doubt] = whole(curves.balanced(left_wh), energy_wh[doubt], left_wh)
    return taken_wh


class _Curves:
    """Each area's sources in order of price, with those of equal price joined into one level."""

    def __init__(self, energy_wh: Ints, price: Floats, area: Ints, area_wh: Ints, weight: float) -> None:
        order = np.lexsort((price, area))
        first = np.ones(len(order), bool)
        first[1:] = (np.diff(area[order]) != 0) | (np.diff(price[order]) != 0)
        self.level = np.empty_like(order)
        self.level[order] = np.cumsum(first) - 1
        self.price, self.area = price[order[first]], area[order[first]]
        self.energy_wh = np.bincount(self.level, energy_wh).astype(np.float64)
        self.share = energy_wh / self.energy_wh[self.level]
        self.area_wh = area_wh
        self.weight = np.where(self.area == NO_AREA, 0.0, weight)
        before_wh = np.cumsum(self.energy_wh) - self.energy_wh
        self.start_wh = area_wh[self.area] + before_wh - before_wh[np.searchsorted(self.area, self.area)]

    def balanced(self, total_wh: int) -> Floats:
        """What each source gives at the N that equals the ||x|| it leads to."""
        from scipy.optimize import brentq  # Slow to import, and a market with one area never needs it.

        def surplus(norm_wh: float) -> float:
            return self._norm(self._filled(norm_wh, total_wh)) - norm_wh

        norm_wh = max(float(np.linalg.norm(self.area_wh)), 0.01)
        if surplus(norm_wh) > 0:
            norm_wh = brentq(surplus, norm_wh, self._norm(self.energy_wh) + 1, xtol=1e-3, maxiter=500)
        return self._filled(norm_wh, total_wh)[self.level] * self.share

    def _norm(self, taken_wh: Floats) -> float:
        added_wh = np.bincount(self.area + 1, taken_wh, len(self.area_wh) + 1)[1:]
        return float(np.linalg.norm(self.area_wh + added_wh))

    def _filled(self, norm_wh: float, total_wh: int) -> Floats:
        slope = self.weight / norm_wh
        low = self.price + slope * self.start_wh
        return _fill_ramps(low, low + slope * self.energy_wh, self.energy_wh, total_wh)


def _fill_ramps(low: Floats, high: Floats, energy_wh: Floats, total_wh: int) -> Floats:
    """Take `total_wh` from sources whose price climbs from `low` to `high` as they are used up."""
    flat = high == low
    rate = energy_wh / np.where(flat, np.inf, high - low)

    def at(price: float) -> Floats:
        return np.where(high <= price, energy_wh, np.maximum(price - low, 0) * rate)

    corners = np.unique(np.concatenate([low, high]))
    corner = bisect_left(corners, total_wh, hi=len(corners) - 1, key=lambda price: at(price).sum())
    upper_wh = at(corners[corner])
    lower_wh = np.where(flat & (low == corners[corner]), 0, upper_wh)
    if lower_wh.sum() > total_wh:
        upper_wh, lower_wh = lower_wh, at(corners[corner - 1])
    gap_wh = upper_wh.sum() - lower_wh.sum()
    return lower_wh + (upper_wh - lower_wh) * ((total_wh - lower_wh.sum()) / gap_wh if gap_wh else 0)
