"""Checks a result against its problem by plain arithmetic, sharing no mathematics with the pricing."""

import math

from app.mechanisms.broker.schemas import BrokerProblem, BrokerResult, Facility, Seller


def broken_limits(problem: BrokerProblem, result: BrokerResult) -> list[str]:
    """Every limit, best answer or balance that the result breaks; none for a sound one."""
    asked: list[Seller | Facility] = [*problem.sellers, *problem.facilities]
    if [one.id for one in asked] != [one.id for one in result.sellers] + [
        one.id for one in result.facilities
    ]:
        return ["the result does not list the problem's participants"]
    faults = []
    if not problem.min_price <= result.price <= problem.grid_price:
        faults.append(f"the price {result.price} is out of range")
    for seller, sale in zip(problem.sellers, result.sellers, strict=True):
        if not _close(sale.offered_kwh, _offer_kwh(problem, seller, result.price)):
            faults.append(f"seller {seller.id} would offer another amount at this price")
        if not 0 <= sale.sold_kwh <= sale.offered_kwh:
            faults.append(f"seller {seller.id} sells what it did not offer")
    for facility, purchase in zip(problem.facilities, result.facilities, strict=True):
        wish = _wish_kwh(problem, facility, result.price)
        if min(purchase.bought_kwh, purchase.shed_kwh) < 0 or not _close(
            purchase.bought_kwh + purchase.shed_kwh, wish
        ):
            faults.append(f"facility {facility.id} would buy another amount at this price")
    return faults + _unbalanced(problem, result)


def _unbalanced(problem: BrokerProblem, result: BrokerResult) -> list[str]:
    offered = math.fsum(sale.offered_kwh for sale in result.sellers)
    sold = math.fsum(sale.sold_kwh for sale in result.sellers)
    bought = math.fsum(purchase.bought_kwh for purchase in result.facilities)
    faults = []
    if not _close(sold, bought):
        faults.append(f"{sold} kWh are sold but {bought} kWh are bought")
    if result.shed_kwh > 0.001 and not (result.price == problem.grid_price and _close(sold, offered)):
        faults.append("load is shed although a higher price or unsold energy could serve it")
    return faults


def _offer_kwh(problem: BrokerProblem, seller: Seller, price: float) -> float:
    proceeds = (1 - problem.commission) * price
    return min(max(seller.energy_kwh + 1 - 1 / proceeds, 0), seller.energy_kwh) if proceeds > 0 else 0


def _wish_kwh(problem: BrokerProblem, facility: Facility, price: float) -> float:
    if not facility.soc:
        return 0
    cars = len(facility.soc)
    discomfort = problem.discomfort_weight * sum(1 / max(soc, 0.01) for soc in facility.soc) / cars
    saving = (1 + problem.commission) * price + problem.dr_incentive - problem.grid_price
    return min(max(facility.demand_kwh - cars**2 * saving / (2 * discomfort), 0), facility.demand_kwh)


def _close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-9, abs_tol=1e-6)
