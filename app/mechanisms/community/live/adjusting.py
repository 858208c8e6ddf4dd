"""Plans the rest of a day: the first plan, and the paper's adjusting process."""

from dataclasses import dataclass, replace

import numpy as np

from app.mechanisms.community.arrays import Homes, Plan, sum_by
from app.mechanisms.community.day import Day
from app.mechanisms.community.grid import Grid
from app.mechanisms.community.live.checking import NOTICEABLE_KWH, answerable, limits_changed, own_causes
from app.mechanisms.community.live.payments import replan_payments
from app.mechanisms.community.live.remainder import Remainder
from app.mechanisms.community.live.values import Situation, Thresholds, Version
from app.mechanisms.community.planner import Planned, plan_day, plan_safely
from app.mechanisms.community.problem import CommunityProblem
from app.mechanisms.community.program import Effort
from app.mechanisms.community.result import Shortfall
from app.mechanisms.community.shortfalls import find_shortfalls


@dataclass(frozen=True)
class Solving:
    """The rest of the day as the solver saw it, and its answer. Rows are in the order of `member_ids`."""

    member_ids: list[int]
    homes: Homes
    grid: Grid
    plan: Plan


@dataclass(frozen=True)
class Adjusted:
    version: Version
    solving: Solving
    planned: Planned
    shortfalls: list[Shortfall]
    payments: dict[int, int]
    """What a re-plan makes owed to each member, in billionths. They add up to 0."""


def adjust(now: Situation, basis: Version | None, thresholds: Thresholds, effort: Effort | None) -> Adjusted:
    """`basis` is the plan that has run so far. Without `effort`, the safe rule plans."""
    if basis is None:
        return _plan(now, [Remainder(now, home, None) for home in now.homes], effort)
    rests = [
        Remainder(
            now, home, basis.courses.get(home.member_id), "meter" in own_causes(now, home, basis, thresholds)
        )
        for home in now.homes
    ]
    strayed, new_limits = answerable(now, basis, thresholds), limits_changed(now, basis)
    adjusted = _plan(now, rests, effort and replace(effort, seconds=effort.seconds * 2 / 3))
    if _newly_denied(basis, adjusted.version) - strayed and not new_limits:
        # A late wish gets only the room that the others' plans leave.
        pinned = [
            replace(rest, pinned=bool(rest.before) and rest.home.member_id not in strayed) for rest in rests
        ]
        adjusted = _plan(now, pinned, effort)
    payers = set() if new_limits else strayed
    own_cost = strayed | _newly_denied(basis, adjusted.version)
    solving = adjusted.solving
    used_kwh = dict(zip(solving.member_ids, solving.homes.used_kwh(solving.plan).tolist(), strict=True))
    return replace(adjusted, payments=replan_payments(basis, adjusted.version, own_cost, payers, used_kwh))


def _newly_denied(before: Version, after: Version) -> set[int]:
    return {
        member_id
        for member_id, course in before.courses.items()
        if after.courses[member_id].denied_kwh > course.denied_kwh + NOTICEABLE_KWH / 100
    }


def _plan(now: Situation, rests: list[Remainder], effort: Effort | None) -> Adjusted:
    day = _day(now, rests)
    planned = plan_day(day, effort) if effort else plan_safely(day)
    by_id = {rest.home.member_id: rest for rest in rests}
    member_ids = [int(customer.id) for customer in day.customers]
    courses = {}
    for row, member_id in sorted(enumerate(member_ids), key=lambda pair: pair[1]):
        rows = np.array([row])
        courses[member_id] = by_id[member_id].course(
            day.homes.take(rows), day.homes.part_of(planned.plan, rows)
        )
    shortfalls = [
        each.model_copy(update={"slots": [slot + now.first for slot in each.slots]})
        for each in find_shortfalls(day, planned.plan)
    ]
    shortfalls += [
        Shortfall(
            kind="appliance",
            customer=rest.home.member_id,
            shortfall_kwh=round(rest.before.denied_kwh, 4),
            cause="a limit leaves no room",
        )
        for rest in rests
        if rest.pinned and rest.before and rest.before.denied_kwh
    ]
    solving = Solving(member_ids, day.homes, day.grid, planned.plan)
    return Adjusted(Version(now.first, now.terms, courses), solving, planned, shortfalls, {})


def _day(now: Situation, rests: list[Remainder]) -> Day:
    terms, grid, rest = now.terms, now.terms.grid, slice(now.first, None)
    # A car with a minimum power runs for part of a slot, and takes more of a limit than its energy shows.
    bursts_kw = np.array([home.booked_peak_kw - home.booked_wh / 1000 / terms.hours for home in now.homes])
    line = np.array([terms.line_of(home.line) for home in now.homes], dtype=np.int64)
    bursts_kw = sum_by(line, bursts_kw.reshape(-1, terms.slots), grid.lines)
    line_limit_kw = np.maximum(grid.line_limit_kw - bursts_kw, 0)[:-1, rest]
    problem = CommunityProblem.model_construct(
        slot_minutes=terms.slot_minutes,
        buy_price=grid.buy_price[rest].tolist(),
        sell_price=grid.sell_price[rest].tolist(),
        line_limit_kw=dict(zip(terms.line_names, line_limit_kw.tolist(), strict=True)),
        max_import_kw=np.maximum(grid.max_import_kw - bursts_kw.sum(axis=0), 0)[rest].tolist(),
        max_export_kw=grid.max_export_kw[rest].tolist(),
        customers=[each.customer() for each in rests],
    )
    return Day.of(problem)
