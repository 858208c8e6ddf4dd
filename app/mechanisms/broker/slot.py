"""One live slot of the broker: a price of six decimals, whole Wh, and each car's share."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.mechanisms.broker.answers import Book
from app.mechanisms.broker.pricing import best_price
from app.mechanisms.broker.schemas import Scheme, Terms
from app.mechanisms.plugged import Plugged
from app.mechanisms.power_limit import PowerLimit, energy_within, power_for, share_power
from app.mechanisms.shares import cheapest_first, marginal_price, pro_rata, total_by
from app.units import PRICE_PLACES, Floats, Ints

RULES_VERSION = 1
SAFE = "grid_price"
"""The method that names the grid price without a search. It is where supply best covers demand."""

_TICKS = 10**PRICE_PLACES


@dataclass(frozen=True)
class Inputs:
    terms: dict[str, float]
    """The fields of `Terms`."""
    seller_id: Ints
    carried_wh: Ints
    reported_wh: Ints
    facility_id: Ints
    """The members with cars, in ascending order."""
    asked_wh: Ints
    """Each facility's own figure for its demand. It counts up to what its cars can take."""
    cars: Plugged
    soc: Floats
    limit: PowerLimit

    @cached_property
    def facility_of_car(self) -> Ints:
        return np.searchsorted(self.facility_id, self.cars.member_id)

    def by_facility(self, energy_wh: Ints) -> Ints:
        return total_by(self.facility_of_car, energy_wh, len(self.facility_id))

    @cached_property
    def cars_of_facility(self) -> Ints:
        return self.by_facility(np.ones_like(self.facility_of_car))

    @cached_property
    def car_demand_wh(self) -> Ints:
        """What each car can take, within its facility's figure and the limit on all chargers together."""
        asked_wh = _within_facilities(self, self.cars.room_wh, self.asked_wh)
        return energy_within(self.cars, asked_wh, _within_limit(self, power_for(self.cars, asked_wh)))

    @cached_property
    def demand_wh(self) -> Ints:
        return self.by_facility(self.car_demand_wh)

    @cached_property
    def book(self) -> Book:
        return Book(
            Terms(**self.terms),
            energy_kwh=(self.carried_wh + self.reported_wh) / 1000,
            demand_kwh=self.demand_wh / 1000,
            cars=self.cars_of_facility,
            soc=self.soc[np.argsort(self.facility_of_car, kind="stable")],
        )


@dataclass(frozen=True)
class Outcome:
    price: float
    offered_wh: Ints
    sold_wh: Ints
    wanted_wh: Ints
    """What each facility would buy at the price. The rest of its demand is curtailed."""
    car_wh: Ints


def decide(inputs: Inputs, method: str) -> Outcome:
    """`method` is a scheme, or SAFE."""
    book = inputs.book
    price = book.terms.grid_price if method == SAFE else _billable(book, best_price(book, Scheme(method)))
    offered_wh = np.floor(book.offered_kwh(price) * 1000 + 1e-6).astype(np.int64)
    wanted_wh = np.rint(book.wanted_kwh(price) * 1000).astype(np.int64)
    supply_wh = int(offered_wh.sum())
    if _covers(book, price):
        wanted_wh = pro_rata(wanted_wh, supply_wh)  # What rounding leaves uncovered is no shortage.
    # A shortage falls on the fullest cars, wherever they stand.
    car_wh = cheapest_first(
        _within_facilities(inputs, inputs.car_demand_wh, wanted_wh), inputs.soc, supply_wh
    )
    return Outcome(price, offered_wh, pro_rata(offered_wh, int(car_wh.sum())), wanted_wh, car_wh)


def violations(inputs: Inputs, outcome: Outcome) -> Iterator[str]:
    """The limits and balances that an outcome breaks, by sums and comparisons alone."""
    has_wh = inputs.carried_wh + inputs.reported_wh
    bought_wh, cars = inputs.by_facility(outcome.car_wh), inputs.cars
    if not inputs.terms["min_price"] <= outcome.price <= inputs.terms["grid_price"]:
        yield f"the price {outcome.price} is out of range"
    if not _ascending(outcome.sold_wh, outcome.offered_wh, has_wh):
        yield "a seller sells more than it offered or has"
    if not _ascending(bought_wh, outcome.wanted_wh, inputs.asked_wh):
        yield "a facility buys more than it wants"
    if not (
        _ascending(outcome.car_wh, cars.wanted_wh)
        and _ascending(outcome.car_wh * 3600, cars.max_w * cars.seconds)
    ):
        yield "a car gets more than it can take"
    if power_for(cars, outcome.car_wh).sum() > inputs.limit.room_w:
        yield "the chargers together pass the limit"
    if outcome.sold_wh.sum() != outcome.car_wh.sum():
        yield f"{outcome.sold_wh.sum()} Wh are sold and {outcome.car_wh.sum()} Wh are dispatched"
    if (bought_wh < outcome.wanted_wh).any() and (outcome.sold_wh < outcome.offered_wh).any():
        yield "load is shed while offered energy is left"


def _ascending(*amounts: Ints) -> bool:
    """Whether 0 <= first <= second and so on, for every participant."""
    return bool((np.diff(amounts, axis=0, prepend=0) >= 0).all())


def _billable(book: Book, price: float) -> float:
    """The price rounded down, unless supply would then fall short."""
    lower = max(math.floor(price * _TICKS + 1e-6) / _TICKS, book.terms.min_price)
    return (
        lower if _covers(book, lower) else min(round(lower + 1 / _TICKS, PRICE_PLACES), book.terms.grid_price)
    )


def _covers(book: Book, price: float) -> bool:
    return bool(book.offered_kwh(price).sum() >= book.wanted_kwh(price).sum() - 1e-9)


def _within_facilities(inputs: Inputs, claims_wh: Ints, facility_wh: Ints) -> Ints:
    """Cut the cars' claims to their facility's amount. The emptiest cars keep theirs."""
    car_wh = claims_wh.copy()
    order = np.argsort(inputs.facility_of_car, kind="stable")
    ends = np.cumsum(inputs.cars_of_facility)
    for facility in np.flatnonzero(facility_wh < inputs.by_facility(car_wh)):
        cars = order[ends[facility] - inputs.cars_of_facility[facility] : ends[facility]]
        car_wh[cars] = cheapest_first(car_wh[cars], inputs.soc[cars], int(facility_wh[facility]))
    return car_wh


def _within_limit(inputs: Inputs, claims_w: Ints) -> Ints:
    """The emptiest cars get their power first. What is too little for a charger's minimum goes to fuller ones."""
    left_w = inputs.limit.room_w
    if claims_w.sum() <= left_w:
        return claims_w
    soc, power_w = inputs.soc, np.zeros_like(claims_w)
    margin = marginal_price(claims_w, soc, int(left_w))
    emptiest_first = np.argsort(soc, kind="stable")
    for group in (soc < margin, soc == margin, soc > margin):
        cars = emptiest_first[group[emptiest_first]]
        power_w[cars] = share_power(claims_w[cars], inputs.cars.min_w[cars], left_w)
        left_w -= int(power_w[cars].sum())
    return power_w
