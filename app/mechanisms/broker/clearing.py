"""Decides one slot: the price, and who sells and buys how much."""

from dataclasses import dataclass

import numpy as np

from app.mechanisms.broker.answers import Book
from app.mechanisms.broker.pricing import best_price
from app.mechanisms.broker.schemas import BrokerProblem, BrokerResult, Purchase, Sale, Scheme
from app.units import Bools, Floats

# A shortage smaller than this share of demand is rounding, not a reason to shed.
_ROUNDING = 1e-11


@dataclass(frozen=True)
class Trades:
    price: float
    offered_kwh: Floats
    sold_kwh: Floats
    wanted_kwh: Floats
    bought_kwh: Floats


def clear(book: Book, scheme: Scheme) -> Trades:
    return trades_at(book, best_price(book, scheme))


def trades_at(book: Book, price: float) -> Trades:
    """Everyone's answer to a price. Sellers sell pro rata; a shortage falls on the fullest cars."""
    offered, wanted = book.offered_kwh(price), book.wanted_kwh(price)
    supply, demand = offered.sum(), wanted.sum()
    if demand - supply > _ROUNDING * max(demand, 1):
        return Trades(price, offered, offered, wanted, _emptiest_first(book, wanted, supply))
    traded = min(supply, demand)
    return Trades(
        price, offered, offered * (traded / (supply or 1)), wanted, wanted * (traded / (demand or 1))
    )


def _emptiest_first(book: Book, wanted_kwh: Floats, supply_kwh: float) -> Floats:
    """Each car stands for an equal part of its facility's wish. Equally full cars share pro rata."""
    part, ends = wanted_kwh / np.maximum(book.cars, 1), np.cumsum(book.cars)
    margin = _marginal_soc(book.soc, np.repeat(part, book.cars), supply_kwh)

    def parts_of(chosen: Bools) -> Floats:
        cars = np.diff(np.searchsorted(np.flatnonzero(chosen), ends), prepend=0)
        return np.asarray(part * cars)

    served, tied = parts_of(book.soc < margin), parts_of(book.soc == margin)
    served += tied * np.clip((supply_kwh - served.sum()) / (tied.sum() or 1), 0, 1)
    return np.minimum(served, wanted_kwh)


def _marginal_soc(soc: Floats, part_kwh: Floats, supply_kwh: float) -> float:
    """The charge of the car at which the supply runs out, going from the emptiest up."""
    # A histogram finds the narrow band in which that happens, so that only the band needs sorting.
    band = (soc * 1024).astype(np.int64)
    running = np.cumsum(np.bincount(band, part_kwh))
    last = min(int(np.searchsorted(running, supply_kwh, side="right")), len(running) - 1)
    cars = np.flatnonzero(band == last)
    cars = cars[np.argsort(soc[cars])]
    left = supply_kwh - (running[last - 1] if last else 0)
    return float(soc[cars[min(int(np.searchsorted(np.cumsum(part_kwh[cars]), left)), len(cars) - 1)]])


def solve(problem: BrokerProblem, scheme: Scheme = Scheme.NET) -> BrokerResult:
    """The result, listed in the problem's order. No figure in it depends on that order."""
    sellers = sorted(problem.sellers, key=lambda seller: seller.id)
    facilities = sorted(problem.facilities, key=lambda facility: facility.id)
    ordered = [facility.model_copy(update={"soc": sorted(facility.soc)}) for facility in facilities]
    book = Book.of(problem.model_copy(update={"sellers": sellers, "facilities": ordered}))
    trades = clear(book, scheme)
    curtailed = book.demand_kwh - trades.wanted_kwh
    shed = (trades.wanted_kwh - trades.bought_kwh).round(8)
    sales = {
        seller.id: Sale(id=seller.id, offered_kwh=offered, sold_kwh=sold)
        for seller, offered, sold in zip(sellers, trades.offered_kwh, trades.sold_kwh, strict=True)
    }
    purchases = {
        facility.id: Purchase(id=facility.id, bought_kwh=bought, curtailed_kwh=gave_up, shed_kwh=lost)
        for facility, bought, gave_up, lost in zip(
            facilities, trades.bought_kwh, curtailed, shed, strict=True
        )
    }
    commission = 2 * problem.commission * trades.price * trades.bought_kwh.sum()
    incentives = problem.dr_incentive * curtailed.sum()
    return BrokerResult(
        scheme=scheme,
        price=trades.price,
        sellers=[sales[seller.id] for seller in problem.sellers],
        facilities=[purchases[facility.id] for facility in problem.facilities],
        shed_kwh=shed.sum(),
        commission_earned=commission,
        incentives_paid=incentives,
        net_result=commission - incentives,
    )
