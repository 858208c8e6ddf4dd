"""Schedules a large community: prices decide nearly every home, and a small exact model decides the rest.

Homes are tied by few rows, so a corner of the mixer's program splits no more groups than it has binding rows.
Cutting those groups finer and mixing again ends with that many single homes, however large the community is.
"""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

import numpy as np

from app.mechanisms.community.arrays import Homes, Plan, sum_by
from app.mechanisms.community.day import Day
from app.mechanisms.community.exact import Solved, solve_exactly
from app.mechanisms.community.master import Master, Proposal
from app.mechanisms.community.model import Setting
from app.mechanisms.community.prices import PriceSearch
from app.mechanisms.community.program import Effort, SolverFailed
from app.units import Ints

_PIECES = 4
_PROOF_ROUNDS = 3
_LARGEST_CORE = 400


def solve_by_prices(day: Day, effort: Effort) -> Solved:
    search = PriceSearch(day, effort)
    search.converge()
    bound = search.proof().bound
    # The exact homes serve every wish, so their bound holds only for a plan that does too.
    full_bound = _tightened(day, search, bound)
    plan, core = _untangle(search)
    best, mix = Solved(plan, search.objective(plan), bound), search.master
    while True:
        with suppress(SolverFailed):
            plan = _solve_core(day, best.plan, core, effort, abs(mix.objective) * effort.gap / 2)
            objective = search.objective(plan)
            if objective < best.objective or day.excess_kw(plan) < day.excess_kw(best.plan):
                best = replace(best, plan=plan, objective=objective)
        best = replace(best, bound=bound if _falls_short(day, best.plan) else full_bound)
        # Once the plan is as good as the mix, a larger core has nothing to gain.
        as_good = best.objective - mix.objective < effort.gap / 3 * abs(best.objective)
        enough = best.gap <= effort.gap or as_good or 3 * len(core) > _LARGEST_CORE
        safe = day.excess_kw(best.plan) <= mix.excess_kw + 1e-3
        if (safe and enough) or len(core) == len(day.homes) or not effort.seconds_left:
            return best
        core = _widen(day, best.plan, core)


def _tightened(day: Day, search: PriceSearch, bound: float) -> float:
    """Solve the doubtful homes exactly, and search on, while the bound lies far below the mix."""
    for _ in range(_PROOF_ROUNDS):
        objective = search.master.objective
        if objective - bound <= 0.7 * search.effort.gap * abs(objective) or _falls_short(
            day, search.best.plan
        ):
            break
        bound = max(bound, search.settle_doubts())
        search.converge()
    return bound


def _falls_short(day: Day, plan: Plan) -> bool:
    return any(missing.any() for missing in day.homes.missing_kwh(plan))


def _untangle(search: PriceSearch) -> tuple[Plan, Ints]:
    """Give each home one of the proposals in the mix. Returns that plan, and the homes that stay split."""
    homes, master = search.homes, search.master
    plan = homes.idle_plan()
    settled_kw = np.zeros(master.prices.shape)
    while True:
        split: list[list[Proposal]] = []
        for proposals in _in_use(master):
            chosen = proposals[0]
            homes.put(plan, chosen.members, chosen.plan)
            if len(proposals) > 1:
                split.append(proposals)
            else:
                settled_kw += search.coupling.flows_kw(homes.line[chosen.members], chosen.net_kw)
        if all(len(proposals[0].members) == 1 for proposals in split):
            return plan, np.sort(np.array([proposals[0].members[0] for proposals in split], dtype=np.int64))
        groups = [
            (proposals, rows)
            for proposals in split
            for rows in np.array_split(np.arange(len(proposals[0].members)), _PIECES)
            if len(rows)
        ]
        pieces = [
            _piece(homes, each, rows, group) for group, (mix, rows) in enumerate(groups) for each in mix
        ]
        master = Master(search.coupling, len(groups), settled_kw)
        flows_kw = np.array([piece.net_kw.sum(axis=0) for piece in pieces])
        master.add(pieces, flows_kw, np.array([piece.cost.sum() for piece in pieces]))
        master.solve(search.effort)


def _in_use(master: Master) -> list[list[Proposal]]:
    """Each group's proposals that have a weight, the heaviest first."""
    groups = defaultdict(list)
    for index in np.argsort(-master.weights, kind="stable")[: np.count_nonzero(master.weights > 1e-9)]:
        groups[master.proposals[index].group].append(master.proposals[index])
    return list(groups.values())


def _piece(homes: Homes, proposal: Proposal, rows: Ints, group: int) -> Proposal:
    members, plan = proposal.members[rows], proposal.plan
    appliances = homes.appliances_of(members) - homes.first_appliance[proposal.members[0]]
    part = Plan(plan.battery_kw[rows], plan.curtailed_kw[rows], plan.running[appliances])
    return Proposal(group, members, part, proposal.net_kw[rows], proposal.cost[rows])


def _solve_core(day: Day, plan: Plan, core: Ints, effort: Effort, slack: float) -> Plan:
    """The plan, with the core's homes scheduled anew around the others."""
    homes = day.homes
    plan = homes.part_of(plan, np.arange(len(homes)))
    if len(core):
        net_kw = homes.net_kw(plan)
        net_kw[core] = 0
        setting = Setting(homes.take(core), day.grid, others_kw=sum_by(homes.line, net_kw, day.grid.lines))
        # A wider core closes a gap sooner than a deeper search does.
        solved = solve_exactly(setting, replace(effort, gap=0, nodes=100, search="rounding only"), slack)
        homes.put(plan, core, solved.plan)
    return plan


def _widen(day: Day, plan: Plan, core: Ints) -> Ints:
    """A core three times the size. Homes that go short, or whose line is overloaded, come first."""
    homes = day.homes
    battery_kwh, appliance_kwh = homes.missing_kwh(plan)
    short = battery_kwh.sum(axis=1) + np.bincount(homes.appliances.home, appliance_kwh, len(homes)) > 0
    troubled = day.grid.excess_kw(homes.line, homes.net_kw(plan))[:-2].sum(axis=1) > 0
    troubled[homes.line[short]] = True
    # Steps of the golden ratio spread the choice evenly over the lines.
    priority = (np.arange(len(homes)) * 0.618034) % 1 + troubled[homes.line] + short
    priority[core] = np.inf
    return np.sort(np.argsort(-priority, kind="stable")[: max(3 * len(core), 24)])
