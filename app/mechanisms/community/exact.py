"""Solves the whole model: limits first, then wishes, then cost."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from app.mechanisms.community.arrays import Plan
from app.mechanisms.community.model import Model, Setting
from app.mechanisms.community.program import Effort, Infeasible, Solution, SolverFailed
from app.mechanisms.community.published import Trades, add_trades
from app.units import Bools, Floats, Ints


@dataclass(frozen=True)
class Solved:
    plan: Plan
    objective: float
    """In money."""
    bound: float
    """No plan that serves as much has a lower objective."""
    traded_kw: tuple[Floats, Floats] | None = None
    """Under the published objective: what each home buys from and sells to the community."""

    @property
    def gap(self) -> float:
        return self.gap_over(0)

    def gap_over(self, size: float) -> float:
        """As a share of the objective, or of `size` if that is larger. 1 stands for anything more."""
        distance = self.objective - self.bound
        if not np.isfinite(distance):
            return 1.0
        return 0.0 if distance < 1e-6 else min(distance / max(abs(self.objective), abs(size), 1e-9), 1.0)


def solve_exactly(setting: Setting, effort: Effort, slack: float = 0) -> Solved:
    """Stops within `effort.gap` of the best, or within `slack` in money."""
    homes, grid = setting.homes, setting.grid
    unit = grid.price_scale * homes.hours
    # Binary directions slow the search and seldom matter, so a battery gets them once it needs them.
    exclusive = first_directions(setting)
    soft = False
    for attempt in range(4):
        model, trades = build(setting, exclusive, soft)
        try:
            solution = (
                _solve_soft(model, effort, slack / unit) if soft else _solve(model, effort, slack / unit)
            )
        except (Infeasible, SolverFailed):
            if soft:
                break
            soft = True
            continue
        misbehaving = model.misbehaving(solution)
        if not misbehaving.any():
            traded = (solution[trades.bought], _sold_kw(trades, solution)) if trades else None
            return Solved(model.plan(solution), solution.objective * unit, solution.bound * unit, traded)
        exclusive = exclusive | misbehaving[..., None] | (attempt > soft)
    raise SolverFailed("no plan was found")


def first_directions(setting: Setting) -> Bools:
    """The battery slots in which going both ways at once is sure to be tempting."""
    homes, grid = setting.homes, setting.grid
    tempting: Bools = np.broadcast_to(grid.buy_price < 0, (len(homes), 2, homes.slots))
    if setting.rank_prices is None:
        return tempting
    # Rank prices pay for passing energy through a battery, unless its wear eats the whole spread.
    worth_it: Bools = homes.batteries.wear_price < (grid.buy_price - grid.sell_price).max()
    return tempting | worth_it[..., None]


def build(setting: Setting, exclusive: Bools, soft: bool = False) -> tuple[Model, Trades | None]:
    model = Model(setting, exclusive, soft)
    if setting.rank_prices:
        return model, add_trades(model, *setting.rank_prices)
    model.add_pool()
    return model, None


def _solve(model: Model, effort: Effort, slack: float) -> Solution:
    if effort.search == "dive":
        with suppress(Infeasible):
            slots = range(model.homes.slots)
            steps = [partial(_choose_directions, model, np.array([slot]), False) for slot in slots]
            steps.append(partial(_choose_directions, model, np.array(slots), True))
            # The objective can lie near 0, where a share of it is out of reach.
            slack = max(slack, effort.gap * float(np.abs(model.fixed_kw).sum()) / 4)
            return model.program.dive(model.cost(), effort, slack, steps)
    return model.program.minimise(model.cost(), effort, slack)


def _choose_directions(
    model: Model, slots: Ints, resting_too: bool, relaxed: Solution
) -> tuple[Ints, Floats]:
    """Each battery goes the way that its level moves in the relaxation."""
    charging = model.charging[..., slots]
    charge_kw, discharge_kw = relaxed[model.charge[..., slots]], relaxed[model.discharge[..., slots]]
    rising = charge_kw * model.homes.batteries.efficiency[..., None] ** 2 >= discharge_kw - 1e-7
    chosen = (charging >= 0) & (resting_too | (charge_kw + discharge_kw > 1e-7))
    return charging[chosen], rising[chosen].astype(np.float64)


def _solve_soft(model: Model, effort: Effort, slack: float) -> Solution:
    """Pass the limits least; then serve the most; then spread what cars lack evenly; then pay least."""
    program = model.program
    stage = replace(effort, gap=min(effort.gap, 1e-4), nodes=min(effort.nodes, 200))
    for terms in (model.excess, model.unserved, model.worst_share):
        aim = program.vector(terms)
        found = program.minimise(aim, replace(stage, seconds=effort.seconds * 0.75))
        program.cap(aim, found.objective * (1 + 1e-9) + 1e-7)
    cost = model.cost()
    with suppress(Infeasible, SolverFailed):
        return program.solve(cost, effort, slack, start=found.values)
    return Solution(found.values, float(cost @ found.values), -np.inf)


def _sold_kw(trades: Trades, solution: Solution) -> Floats:
    sold_kw: Floats = solution[trades.solar_sold] + solution[trades.stored_sold].sum(axis=1)
    return sold_kw
