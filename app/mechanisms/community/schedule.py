"""Schedules and bills a community's day under one of the four schemes."""

from dataclasses import replace

import numpy as np

from app.mechanisms.community.alone import Alone, as_served, solve_alone
from app.mechanisms.community.arrays import CAR, STORAGE, Homes, Plan
from app.mechanisms.community.bills import Trade, balanced_bills, fair_bills, to_millionths, to_money
from app.mechanisms.community.day import Day
from app.mechanisms.community.planner import Planned, plan_day, tidy
from app.mechanisms.community.problem import CommunityProblem, Scheme
from app.mechanisms.community.program import Effort
from app.mechanisms.community.rank import fairness, rank_prices, ranks_of
from app.mechanisms.community.result import CommunityResult, CustomerResult, Schedule
from app.mechanisms.community.shortfalls import find_shortfalls
from app.units import Floats

Prices = tuple[Floats, Floats]


def solve(
    problem: CommunityProblem,
    scheme: Scheme = Scheme.FAIR,
    effort: Effort | None = None,
    alone: Alone | None = None,
) -> CommunityResult:
    """`alone` saves solving each home again when one problem is run under several schemes."""
    day, effort = Day.of(problem), effort or Effort()
    homes, grid = day.homes, day.grid
    merits = [fairness(customer, problem.slots, problem.slot_hours) for customer in day.customers]
    ranks = ranks_of([merit.index for merit in merits])
    prices = _community_prices(day, scheme, problem.price_band, ranks / max(len(homes), 1))
    planned, alone = _plan(day, scheme, prices, effort, alone)

    plan = planned.plan
    trade = _trade(day, scheme, planned)
    bills_alone = [to_millionths(amount) for amount in alone.cost]
    cost, bills = _bill(day, scheme, plan, trade, trade.priced(grid, *prices) + homes.wear(plan), bills_alone)
    customers = {
        customer.id: CustomerResult(
            **dict(schedule),
            id=customer.id,
            rank=int(ranks[home]),
            fairness=merits[home],
            bill=to_money(bills[home]),
            bill_alone=to_money(bills_alone[home]),
            community_kwh=round(float(handled_kwh), 6),
            buy_price=listed(prices[0][home]),
            sell_price=listed(prices[1][home]),
        )
        for home, (customer, schedule, handled_kwh) in enumerate(
            zip(day.customers, schedules(homes, plan), trade.handled_kwh, strict=True)
        )
    }
    return CommunityResult(
        scheme=scheme,
        cost=to_money(cost),
        cost_alone=to_money(sum(bills_alone)),
        subsidy=to_money(cost - sum(bills)),
        gap=None if planned.gap is None else round(planned.gap, 7),
        method=planned.method,
        grid_kw=listed(homes.net_kw(plan).sum(axis=0)),
        shortfalls=find_shortfalls(day, plan, limits_apply=scheme != Scheme.ALONE),
        notes=_notes(day, scheme, planned, effort, saving=sum(bills_alone) - cost),
        customers=[customers[customer.id] for customer in problem.customers],
    )


def schedules(homes: Homes, plan: Plan) -> list[Schedule]:
    net_kw, first = homes.net_kw(plan), homes.first_appliance
    return [
        Schedule(
            net_kw=listed(net_kw[home]),
            storage_kw=listed(plan.battery_kw[home, STORAGE]),
            ev_kw=listed(plan.battery_kw[home, CAR]),
            curtailed_kw=listed(plan.curtailed_kw[home]),
            appliances=[
                np.flatnonzero(running).tolist() for running in plan.running[first[home] : first[home + 1]]
            ],
        )
        for home in range(len(homes))
    ]


def listed(values: Floats) -> list[float]:
    rounded: list[float] = (np.round(values, 9) + 0.0).tolist()
    return rounded


def _community_prices(day: Day, scheme: Scheme, band: tuple[float, float], standing: Floats) -> Prices:
    if scheme == Scheme.ALONE:
        return rank_prices(day.grid, (0, 1), 0 * standing)
    return rank_prices(day.grid, (0.5, 0.5) if scheme == Scheme.SINGLE_PRICE else band, standing)


def _plan(
    day: Day, scheme: Scheme, prices: Prices, effort: Effort, alone: Alone | None
) -> tuple[Planned, Alone]:
    homes, grid = day.homes, day.grid
    if scheme == Scheme.ALONE:
        alone = alone or solve_alone(homes, grid.buy_price, grid.sell_price)
        gap = float((alone.cost - alone.bound).sum()) / max(float(np.abs(alone.cost).sum()), 1e-3)
        return Planned(tidy(alone.plan), min(gap, 1), "alone"), alone
    planned = plan_day(day, effort, prices if scheme == Scheme.SUBSIDISED else None)
    if alone is None or any(missing.any() for missing in homes.missing_kwh(planned.plan)):
        alone = solve_alone(as_served(homes, planned.plan), grid.buy_price, grid.sell_price)
    # Within its gap, the joint plan can cost more than the homes' own. Those are then the better joint plan.
    keeps_limits = not day.excess_kw(alone.plan)
    if scheme != Scheme.SUBSIDISED and keeps_limits and day.cost(alone.plan) < day.cost(planned.plan) - 1e-9:
        planned = replace(planned, plan=tidy(alone.plan))
    return planned, alone


def _trade(day: Day, scheme: Scheme, planned: Planned) -> Trade:
    hours = day.homes.hours
    net_kwh = day.homes.net_kw(planned.plan) * hours
    if scheme == Scheme.ALONE:
        return Trade(net_kwh, 0 * net_kwh, 0 * net_kwh)
    if planned.traded_kw:
        return Trade(net_kwh, planned.traded_kw[0] * hours, planned.traded_kw[1] * hours)
    return Trade.pro_rata(net_kwh, day.grid)


def _bill(
    day: Day, scheme: Scheme, plan: Plan, trade: Trade, priced: Floats, alone: list[int]
) -> tuple[int, list[int]]:
    """The true cost, and the bills."""
    if scheme == Scheme.ALONE:
        return sum(alone), alone
    cost = to_millionths(day.cost(plan))
    if 0 < cost - sum(alone) <= len(alone):
        cost = sum(alone)  # The two are equal but for the rounding of each bill alone.
    if scheme == Scheme.SUBSIDISED:
        return cost, [to_millionths(amount) for amount in priced]
    if scheme == Scheme.SINGLE_PRICE:
        return cost, balanced_bills(cost, priced)
    return cost, fair_bills(cost, alone, priced, trade, day.homes.used_kwh(plan))


def _notes(day: Day, scheme: Scheme, planned: Planned, effort: Effort, saving: int) -> list[str]:
    notes = []
    if scheme == Scheme.FAIR and saving < 0:
        notes.append(f"Keeping the limits costs {to_money(-saving)} more than alone, shared by consumption.")
    if planned.gap is None:
        notes.append("The solver failed, so a simple rule made this schedule. It may not be the cheapest.")
    elif planned.gap > effort.gap:
        notes.append(f"The schedule is proven only to within {planned.gap:.2%} of the best.")
    if unlimited := {customer.line for customer in day.customers if customer.line} - set(day.line_names):
        notes.append(f"No limit is given for these lines: {', '.join(sorted(unlimited))}.")
    return notes
