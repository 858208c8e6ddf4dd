"""Chooses how to solve a day, checks the answer, and falls back on the safe rule."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from app.mechanisms.community.arrays import Day, Plan
from app.mechanisms.community.check import device_faults, limit_faults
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
    methods: list[Method] = ["exact"]
    if not rank_prices and len(homes) > MOST_HOMES_EXACTLY and homes.slots <= MOST_SLOTS_BY_PRICES:
        methods.insert(0, "prices")
    for method in methods:
        with suppress(SolverFailed, Infeasible):
            solved = (
                solve_by_prices(day, effort) if method == "prices" else _solve_whole(day, effort, rank_prices)
            )
            if not device_faults(homes, solved.plan) and not limit_faults(homes, day.grid, solved.plan):
                # A subsidy can bring the published objective to 0, where a share of it says nothing.
                gap = solved.gap_over(day.cost(solved.plan)) if rank_prices else solved.gap
                return Planned(tidy(solved.plan), gap, method, solved.traded_kw)
    return plan_safely(day)


def plan_safely(day: Day) -> Planned:
    return Planned(tidy(safe_plan(day.homes, day.grid)), None, "safe-rule")


def tidy(plan: Plan) -> Plan:
    """Without a solver's last digits, so that an idle battery shows 0."""
    return Plan(np.round(plan.battery_kw, 9) + 0.0, np.round(plan.curtailed_kw, 9) + 0.0, plan.running)


def _solve_whole(day: Day, effort: Effort, rank_prices: tuple[Floats, Floats] | None) -> Solved:
    if day.homes.load_kw.size <= _FEW_HOME_SLOTS and not rank_prices:
        effort = replace(effort, gap=min(effort.gap, _GAP_OF_FEW), search="lean")
    if rank_prices and day.homes.load_kw.size > _FEW_HOME_SLOTS_AS_PUBLISHED:
        effort = replace(effort, search="dive", nodes=50)
    return solve_exactly(Setting(day.homes, day.grid, rank_prices=rank_prices), effort)
