"""Ways to divide a whole number of Wh or W among claims."""

import numpy as np

from app.units import Floats, Ints


def whole(amounts: Floats, caps: Ints, total: int) -> Ints:
    """Round `amounts` to sum to `total`: the largest remainders go up, the first of equals first."""
    rounded = np.clip(np.floor(amounts), 0, caps).astype(np.int64)
    while missing := total - int(rounded.sum()):
        step = 1 if missing > 0 else -1
        movable = np.flatnonzero(rounded < caps if missing > 0 else rounded > 0)
        if not len(movable):
            raise ValueError(f"{total} cannot be shared among claims of {caps.sum()}")
        behind = (rounded[movable] - amounts[movable]) * step
        rounded[movable[np.argsort(behind, kind="stable")[: abs(missing)]]] += step
    return rounded


def pro_rata(claims: Ints, available: int) -> Ints:
    """Every claim in full if there is enough, and otherwise the same share of each."""
    claimed = int(claims.sum())
    if claimed <= available:
        return claims
    if available <= 0:
        return np.zeros_like(claims)
    return whole(claims.astype(np.float64) * (available / claimed), claims, available)


def in_turn(claims: Ints, available: int) -> Ints:
    """Each claim in full, in the order given, until nothing is left."""
    return np.minimum(np.maximum(available - (np.cumsum(claims) - claims), 0), claims)


def marginal_price(claims: Ints, price: Floats, available: int) -> float:
    """The price of the claim that is being served when `available` runs out, cheapest first."""
    order = np.argsort(price)
    last = min(int(np.searchsorted(np.cumsum(claims[order]), available)), len(order) - 1)
    return float(price[order[last]])


def cheapest_first(claims: Ints, price: Floats, available: int) -> Ints:
    """Serve claims by rising price. Those at the margin share pro rata."""
    if claims.sum() <= available:
        return claims
    if available <= 0:
        return np.zeros_like(claims)
    margin = marginal_price(claims, price, available)
    served = np.where(price < margin, claims, 0)
    tied = np.flatnonzero(price == margin)
    served[tied] = pro_rata(claims[tied], available - int(served.sum()))
    return served


def with_minimums(claims: Ints, least: Ints, order: Ints, available: int) -> Ints:
    """Give each claim nothing or at least its `least`. Claims are let in by `order`, then share pro rata."""
    if claims.sum() <= available:
        return claims
    admitted = least == 0
    left = available
    waiting = order[least[order] > 0]
    # A claim too large to be let in must not hold up the smaller ones behind it.
    while len(waiting := waiting[least[waiting] <= left]):
        fitting = waiting[np.cumsum(least[waiting]) <= left]
        admitted[fitting] = True
        left -= int(least[fitting].sum())
        waiting = waiting[len(fitting) :]
    return np.where(admitted, least, 0) + pro_rata(np.where(admitted, claims - least, 0), left)


def total_by(group: Ints, amounts: Ints, groups: int) -> Ints:
    """The sum of `amounts` in each group."""
    return np.bincount(group, amounts, groups).astype(np.int64)
