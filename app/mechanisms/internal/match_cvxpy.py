"""Problem P1 as a cvxpy model. It reads like the formula, and the exact solver is held against it."""

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from app.mechanisms.internal.match import NO_AREA, Book, Match
from app.mechanisms.shares import pro_rata, whole
from app.units import Floats, Ints


class SolverFailed(Exception):
    """Clarabel did not reach an optimum."""


def solve_with_cvxpy(book: Book) -> tuple[Floats, Floats, float]:
    """Sold and bought kWh as the interior-point method leaves them, and the objective."""
    members = np.flatnonzero(book.area != NO_AREA)
    in_area = csr_array(
        (np.ones(len(members)), (book.area[members], members)), (len(book.area_wh), len(book.ask))
    )
    sold, bought = cp.Variable(len(book.ask)), cp.Variable(len(book.bid_price))
    cost = book.ask @ sold - book.bid_price @ bought
    if book.weight:
        cost += book.weight * cp.norm2(book.area_wh / 1000 + in_area @ sold)
    limits = [sold >= 0, sold <= book.offer_wh / 1000, bought >= 0, bought <= book.bid_wh / 1000]
    limits.append(cp.sum(sold) == cp.sum(bought))
    if book.max_volume_wh is not None:
        limits.append(cp.sum(sold) <= book.max_volume_wh / 1000)
    if book.max_member_wh is not None and len(members):
        limits.append(cp.sum(sold[members]) <= book.max_member_wh / 1000)
    problem = cp.Problem(cp.Minimize(cost), limits)
    try:
        problem.solve(solver=cp.CLARABEL)
    except cp.SolverError as error:
        raise SolverFailed("Clarabel gave up") from error
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise SolverFailed(f"Clarabel ended as {problem.status}")
    return sold.value, bought.value, float(problem.value)


def match_with_cvxpy(book: Book) -> Match:
    """The model's answer in whole Wh."""
    if not (book.offer_wh.any() and book.bid_wh.any()):
        return Match(np.zeros_like(book.offer_wh), np.zeros_like(book.bid_wh))
    sold_kwh, bought_kwh, _ = solve_with_cvxpy(book)
    members = book.area != NO_AREA
    most_wh = min(int(book.bid_wh.sum()), _cap(book.max_volume_wh))
    member_wh = _rounded(sold_kwh, book.offer_wh * members, min(most_wh, _cap(book.max_member_wh)))
    sold_wh = member_wh + _rounded(sold_kwh, book.offer_wh * ~members, most_wh - int(member_wh.sum()))
    return _with_ties_traded(book, sold_wh, whole(bought_kwh * 1000, book.bid_wh, int(sold_wh.sum())))


def _with_ties_traded(book: Book, sold_wh: Ints, bought_wh: Ints) -> Match:
    """Among equal optima the model lands in the middle, where the rule asks for the largest volume."""
    members = book.area != NO_AREA
    weightless = ~members if book.weight else np.ones_like(members)
    for price in np.intersect1d(book.ask[sold_wh < book.offer_wh], book.bid_price[bought_wh < book.bid_wh]):
        unsold_wh = (book.offer_wh - sold_wh) * (weightless & (book.ask == price))
        member_room_wh = _cap(book.max_member_wh) - int(sold_wh[members].sum())
        unsold_wh = pro_rata(unsold_wh * members, member_room_wh) + unsold_wh * ~members
        unmet_wh = (book.bid_wh - bought_wh) * (book.bid_price == price)
        more_wh = min(
            int(unsold_wh.sum()), int(unmet_wh.sum()), _cap(book.max_volume_wh) - int(sold_wh.sum())
        )
        sold_wh, bought_wh = sold_wh + pro_rata(unsold_wh, more_wh), bought_wh + pro_rata(unmet_wh, more_wh)
    return Match(sold_wh, bought_wh)


def _rounded(amounts_kwh: Floats, caps_wh: Ints, most_wh: int) -> Ints:
    amounts_wh = np.clip(amounts_kwh * 1000, 0, caps_wh)
    return whole(amounts_wh, caps_wh, min(round(amounts_wh.sum()), most_wh))


def _cap(energy_wh: int | None) -> int:
    return int(np.iinfo(np.int64).max) if energy_wh is None else energy_wh
