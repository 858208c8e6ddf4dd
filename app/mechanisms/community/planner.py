"""Chooses how to solve a day, checks the answer, and falls back on the safe rule."""

from dataclasses import dataclass, replace

import numpy as np

from app.mechanisms.community.arrays import Plan
from app.mechanisms.community.check import device_faults, limit_faults
from app.mechanisms.community.day import Day
from app.mechanisms.community.decompose import solve_by_prices
from app.mechanisms.community.exact import Solved, solve_exactly
from app.mechanisms.community.model import Setting
from app.mechanisms.community.program import Effort, Infeasible, SolverFailed
from app.mechanisms.community.result import Method
from app.mechanisms.community.safe_rule import safe_plan
from app.units import Floats

MOST_HOMES_EXACTLY = 40
MOST_SLOTS_BY_PRICES = 150
"""Pricing a battery takes time in the square of the slots, and more slots take more rounds."""

_MOST_HOME_SLOTS_WHOLE = 50_000
_FEW_HOME_SLOTS = 300
_FEW_HOME_SLOTS_AS_PUBLISHED = 30
_GAP_OF_FEW = 1e-6


@dataclass(frozen=True)
class Planned:
    plan: Plan
    gap: float | None
    method: Method
    traded_kw: tuple[Floats, Floats] | None = None


def plan_day(day: Day, effort: Effort, rank_prices: tuple[Floats, Floats] | None = None) -> Planned:
    """The plan of least true cost, or with `rank_prices` the best by the published objective."""
    homes = day.homes
    if not len(homes):
        return Planned(homes.idle_plan(), 0, "exact")
    by_prices = None
    if not rank_prices and len(homes) > MOST_HOMES_EXACTLY and homes.slots <= MOST_SLOTS_BY_PRICES:
        by_prices = _attempt(day, effort, "prices")
        if by_prices and not _worth_solving_whole(day, by_prices, effort):
            return by_prices
    found = filter(None, (_attempt(day, effort, "exact", rank_prices), by_prices))
    return min(found, key=lambda planned: _shortcomings(day, planned.plan), default=None) or plan_safely(day)


def plan_safely(day: Day) -> Planned:
    return Planned(tidy(safe_plan(day.homes, day.grid)), None, "safe-rule")


def tidy(plan: Plan) -> Plan:
    """Without a solver's last digits, so that an idle battery shows 0."""
    return Plan(np.round(plan.battery_kw, 9) + 0.0, np.round(plan.curtailed_kw, 9) + 0.0, plan.running)


def _attempt(
    day: Day, effort: Effort, method: Method, rank_prices: tuple[Floats, Floats] | None = None
) -> Planned | None:
    """None if the solver fails, or its plan fails the check."""
    try:
        solved = (
            solve_by_prices(day, effort) if method == "prices" else _solve_whole(day, effort, rank_prices)
        )
    except (SolverFailed, Infeasible):
        return None
    if device_faults(day.homes, solved.plan) or limit_faults(day.homes, day.grid, solved.plan):
        return None
    # A subsidy can bring the published objective to 0, where a share of it says nothing.
    gap = solved.gap_over(day.cost(solved.plan)) if rank_prices else solved.gap
    return Planned(tidy(solved.plan), gap, method, solved.traded_kw)


def _worth_solving_whole(day: Day, by_prices: Planned, effort: Effort) -> bool:
    """Negative prices, above all, can leave a gap that the whole model closes quickly."""
    affordable = day.homes.load_kw.size <= _MOST_HOME_SLOTS_WHOLE and effort.seconds_left > effort.seconds / 3
    return affordable and (by_prices.gap or 0) > effort.gap


def _shortcomings(day: Day, plan: Plan) -> tuple[float, float, float]:
    """By how much a plan passes limits, what it leaves unserved, and its cost: the order in which they matter."""
    missing_kwh = sum(float(missing.sum()) for missing in day.homes.missing_kwh(plan))
    return day.excess_kw(plan), round(missing_kwh, 3), day.cost(plan)


def _solve_whole(day: Day, effort: Effort, rank_prices: tuple[Floats, Floats] | None) -> Solved:
    if day.homes.load_kw.size <= _FEW_HOME_SLOTS and not rank_prices:
        effort = replace(effort, gap=min(effort.gap, _GAP_OF_FEW), search="lean")
    if rank_prices and day.homes.load_kw.size > _FEW_HOME_SLOTS_AS_PUBLISHED:
        effort = replace(effort, search="dive", nodes=50)
    return solve_exactly(Setting(day.homes, day.grid, rank_prices=rank_prices), effort)
