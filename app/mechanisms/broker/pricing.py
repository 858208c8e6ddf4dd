"""Finds the broker's best price exactly, among those at which supply covers demand."""

import numpy as np

from app.mechanisms.broker.answers import Book
from app.mechanisms.broker.curves import Curve, demand_curve, supply_curve
from app.mechanisms.broker.schemas import Scheme, Terms
from app.units import Floats

_BISECTIONS = 64


def best_price(book: Book, scheme: Scheme) -> float:
    """The lowest of the best prices; the grid price if none lets supply cover demand."""
    terms = book.terms
    supply, demand = supply_curve(book), demand_curve(book)
    low = _covering_price(terms, supply, demand)
    bends = demand.bends_within(low, terms.grid_price)
    if scheme is Scheme.PUBLISHED:
        bends = np.sort(np.concatenate([bends, supply.bends_within(low, terms.grid_price)]))
    starts, ends = np.append(low, bends), np.append(bends, terms.grid_price)
    square, linear, constant = _objective(terms, scheme, supply, demand, starts)
    # On each piece the objective is a parabola that opens downwards, or a line.
    peak = np.divide(linear, -2 * square, out=np.where(linear > 0, ends, starts), where=square < 0)
    price = np.clip(peak, starts, ends)
    value = (square * price + linear) * price + constant
    best = value.max()
    return float(price[np.argmax(value >= best - 1e-13 * (1 + abs(best)))])


def _objective(
    terms: Terms, scheme: Scheme, supply: Curve, demand: Curve, starts: Floats
) -> tuple[Floats, Floats, Floats]:
    """The objective's coefficients on each piece: of the price squared, of the price, and of 1."""
    share = terms.commission
    level, weight = demand.piece_from(starts)
    if scheme is Scheme.PUBLISHED:
        # Equation (5): w p (offered + bought).
        offer_level, offer_weight = supply.piece_from(starts)
        return -share * weight, share * (level + offer_level), -share * offer_weight
    # 2 w p bought - incentive x curtailed, less a constant: (2 w p + incentive) x bought.
    return -2 * share * weight, 2 * share * level - terms.dr_incentive * weight, terms.dr_incentive * level


def _covering_price(terms: Terms, supply: Curve, demand: Curve) -> float:
    """The lowest price that meets (6). Supply rises with the price and demand falls, so all above it do."""

    def covers(price: float) -> bool:
        offer_level, offer_weight = supply.piece_from(price)
        level, weight = demand.piece_from(price)
        offered = offer_level - offer_weight / price if offer_weight else offer_level
        return bool(offered >= level - weight * price)

    low, high = terms.min_price, terms.grid_price
    if covers(low):
        return low
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (low, middle) if covers(middle) else (middle, high)
    return high
