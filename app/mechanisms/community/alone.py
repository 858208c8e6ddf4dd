"""Each home for itself at grid prices (the paper's IM). The community's limits do not bind a home alone."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from app.mechanisms.community.arrays import Homes, Plan
from app.mechanisms.community.exact import Solved, solve_exactly
from app.mechanisms.community.grid import Grid
from app.mechanisms.community.model import Setting
from app.mechanisms.community.program import Effort, SolverFailed
from app.mechanisms.community.safe_rule import safe_plan
from app.units import Floats

ALONE_GAP = 1e-5
SECONDS_A_HOME = 10


@dataclass(frozen=True)
class Alone:
    plan: Plan
    cost: Floats
    bound: Floats


def solve_alone(homes: Homes, buy_price: Floats, sell_price: Floats, threads: int | None = None) -> Alone:
    """Prices are by slot, or by home and slot. HiGHS releases the interpreter's lock, so threads pay."""
    buy_price, sell_price = (np.broadcast_to(price, homes.load_kw.shape) for price in (buy_price, sell_price))

    def solve_home(home: int) -> Solved:
        grid = Grid.without_limits(buy_price[home], sell_price[home], lines=1)
        single = replace(homes.take(np.array([home])), line=np.zeros(1, dtype=np.int64))
        try:
            return solve_exactly(
                Setting(single, grid), Effort(ALONE_GAP, SECONDS_A_HOME, nodes=500, search="lean")
            )
        except SolverFailed:
            return Solved(safe_plan(single, grid), np.inf, -np.inf)

    plan, unproven = homes.idle_plan(), np.zeros(len(homes))
    with ThreadPoolExecutor(threads or min(os.cpu_count() or 1, 8)) as pool:
        for home, solved in enumerate((pool.map if len(homes) > 1 else map)(solve_home, range(len(homes)))):
            homes.put(plan, np.array([home]), solved.plan)
            unproven[home] = max(solved.objective - solved.bound, 0)
    net_kwh = homes.net_kw(plan) * homes.hours
    cost = (net_kwh * np.where(net_kwh > 0, buy_price, sell_price)).sum(axis=1) + homes.wear(plan)
    return Alone(plan, cost, cost - unproven)


def as_served(homes: Homes, plan: Plan) -> Homes:
    """The homes, wishing only for what the plan gives them: nobody is compared on energy they do not get."""
    batteries = replace(homes.batteries, target_kwh=homes.batteries.target_kwh - homes.missing_kwh(plan)[0])
    return replace(
        homes, batteries=batteries, appliances=replace(homes.appliances, slots=plan.running.sum(axis=1))
    )
