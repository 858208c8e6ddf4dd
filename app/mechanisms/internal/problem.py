"""One match as a problem of its own, for `voltfair solve match`."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, Field, field_validator

from app.errors import BadInput
from app.mechanisms.internal.match import NO_AREA, Book, Match, match, objective
from app.schema import MAX_PRICE, WHOLE, Kwh, Name, Price, Schema
from app.units import Ints, to_kilo

MAX_ORDERS = 1_000_000

Solver = Literal["exact", "cvxpy"]
OrderId = Name | Annotated[int, Field(strict=True), WHOLE]
TotalKwh = Annotated[float, Field(strict=True, ge=0, le=1e12)]


class Bid(Schema):
    id: OrderId
    energy_kwh: Kwh
    price: Price
    """Per kWh."""


class Offer(Bid):
    area: Name | None = None
    """The seller's part of the local grid. The hub's own offer has none."""


class MatchProblem(Schema):
    offers: list[Offer] = Field(max_length=MAX_ORDERS)
    bids: list[Bid] = Field(max_length=MAX_ORDERS)
    area_energy_kwh: dict[Name, TotalKwh] = Field(default_factory=dict)
    """x: what each area has already given today."""
    max_volume_kwh: TotalKwh | None = None
    max_member_kwh: TotalKwh | None = None
    """Caps the offers that have an area."""
    balance_weight: float = Field(0.01, strict=True, ge=0, le=MAX_PRICE)
    """The price per kWh of ||x||. It applies when there are two areas or more."""

    @field_validator("offers", "bids")
    @classmethod
    def _ids_differ(cls, orders: list[Bid]) -> list[Bid]:
        seen = set()
        for index, order in enumerate(orders):
            if order.id in seen:
                raise ValueError(f"the id {order.id!r} is used again at index {index}")
            seen.add(order.id)
        return orders


class Accepted(BaseModel):
    id: str | int
    accepted_kwh: float


class MatchResult(BaseModel):
    offers: list[Accepted]
    bids: list[Accepted]
    objective: float
    """Asks paid, less bids earned, plus the balance term."""
    volume_kwh: float


def solve_match(problem: MatchProblem, solver: Solver = "exact") -> MatchResult:
    """Orders are matched in the order of their ids, so that the order of the file does not matter."""
    offers, bids = sorted(problem.offers, key=_by_id), sorted(problem.bids, key=_by_id)
    book = _book(problem, offers, bids)
    result = match(book) if solver == "exact" else _by_cvxpy(book)
    sold = dict(zip((offer.id for offer in offers), result.sold_wh.tolist(), strict=True))
    bought = dict(zip((bid.id for bid in bids), result.bought_wh.tolist(), strict=True))
    return MatchResult(
        offers=[Accepted(id=offer.id, accepted_kwh=to_kilo(sold[offer.id])) for offer in problem.offers],
        bids=[Accepted(id=bid.id, accepted_kwh=to_kilo(bought[bid.id])) for bid in problem.bids],
        objective=round(objective(book, result), 9) + 0.0,
        volume_kwh=to_kilo(int(result.sold_wh.sum())),
    )


def _book(problem: MatchProblem, offers: list[Offer], bids: list[Bid]) -> Book:
    names = sorted({offer.area for offer in offers if offer.area} | set(problem.area_energy_kwh))
    index: dict[str | None, int] = {name: number for number, name in enumerate(names)}
    return Book(
        offer_wh=_ints([_within_wh(offer.energy_kwh) for offer in offers]),
        ask=np.array([offer.price for offer in offers], float),
        area=_ints([index.get(offer.area, NO_AREA) for offer in offers]),
        bid_wh=_ints([_within_wh(bid.energy_kwh) for bid in bids]),
        bid_price=np.array([bid.price for bid in bids], float),
        area_wh=_ints([round(problem.area_energy_kwh.get(name, 0) * 1000) for name in names]),
        balance_weight=problem.balance_weight,
        max_volume_wh=None if problem.max_volume_kwh is None else _within_wh(problem.max_volume_kwh),
        max_member_wh=None if problem.max_member_kwh is None else _within_wh(problem.max_member_kwh),
    )


def _by_cvxpy(book: Book) -> Match:
    from app.mechanisms.internal.match_cvxpy import SolverFailed, match_with_cvxpy  # Slow to import.

    try:
        return match_with_cvxpy(book)
    except SolverFailed as failure:
        raise BadInput(f"{failure}: the numbers span too wide a range; use the exact solver") from None


def _by_id(order: Bid) -> tuple[bool, str | int]:
    return isinstance(order.id, str), order.id


def _within_wh(energy_kwh: float) -> int:
    """Whole Wh, rounded down so that no order or cap is passed."""
    return math.floor(energy_kwh * 1000 + 1e-6)


def _ints(values: list[int]) -> Ints:
    return np.array(values, np.int64)
