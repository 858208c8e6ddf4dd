"""The paper's checking process: holds what is known now against a plan."""

from typing import Literal

import numpy as np

from app.mechanisms.community.grid import Grid
from app.mechanisms.community.live.values import Course, HomeNow, Situation, Thresholds, Version
from app.units import Floats

Cause = Literal["wishes", "meter", "storage", "car", "prices", "limits"]

NOTICEABLE_KWH = 0.1
"""Less than this is rounding, and makes nobody answerable for a re-plan."""


def reasons_to_replan(now: Situation, plan: Version, thresholds: Thresholds) -> set[Cause]:
    causes = {cause for home in now.homes for cause in own_causes(now, home, plan, thresholds)}
    before, after, rest = plan.terms.grid, now.terms.grid, slice(now.first, None)
    if (before.buy_price != after.buy_price)[rest].any() or (before.sell_price != after.sell_price)[
        rest
    ].any():
        causes.add("prices")
    if limits_changed(now, plan):
        causes.add("limits")
    elif not causes and _overloads(now, plan):
        causes.add("car")
    return causes


def answerable(now: Situation, plan: Version, thresholds: Thresholds) -> set[int]:
    """The members who have left the plan."""
    strict = Thresholds(power_kw=thresholds.power_kw, energy_kwh=min(thresholds.energy_kwh, NOTICEABLE_KWH))
    return {home.member_id for home in now.homes if own_causes(now, home, plan, strict)}


def own_causes(now: Situation, home: HomeNow, plan: Version, thresholds: Thresholds) -> set[Cause]:
    course = plan.courses.get(home.member_id)
    if course is None:
        car = home.booked_wh.sum() / 1000 > thresholds.energy_kwh
        return {"wishes"} if home.revision else {"car"} if car else set()
    level_kwh = course.level_kwh[now.first] if home.level_kwh is None else home.level_kwh
    found: dict[Cause, bool] = {
        "wishes": (home.revision, home.line) != (course.revision, course.line),
        "meter": home.astray is not None and abs(home.astray[1]) > thresholds.power_kw,
        "storage": abs(level_kwh - course.level_kwh[now.first]) > thresholds.energy_kwh,
        "car": _car_astray_kwh(now, home, course, plan.first) > thresholds.energy_kwh,
    }
    return {cause for cause, holds in found.items() if holds}


def limits_changed(now: Situation, plan: Version) -> bool:
    before, after = (_limits_kw(terms.grid)[:, now.first :] for terms in (plan.terms, now.terms))
    return plan.terms.line_names != now.terms.line_names or bool((before != after).any())


def _car_astray_kwh(now: Situation, home: HomeNow, course: Course, planned_from: int) -> float:
    if home.car_came or not course.awaited:
        return float(np.abs(home.booked_wh - course.charger_wh)[now.first :].sum()) / 1000
    missed_kwh = course.ev_kw[planned_from : now.first + now.clearing].sum() * now.terms.hours
    return float(missed_kwh + np.abs(home.booked_wh - course.booked_wh)[now.first :].sum() / 1000)


def _overloads(now: Situation, plan: Version) -> bool:
    """Whether cars that came, went or stayed away take a flow further past its limit than was planned."""
    terms = now.terms
    line = np.array([terms.line_of(home.line) for home in now.homes], dtype=np.int64)
    planned_kw, expected_kw = np.zeros((2, len(line), terms.slots))
    for row, home in enumerate(now.homes):
        expected_kw[row] = home.booked_wh / 1000 / terms.hours
        if course := plan.courses.get(home.member_id):
            awaited_kw = course.ev_kw * course.awaited
            planned_kw[row] = course.home_kw + course.booked_wh / 1000 / terms.hours + awaited_kw
            awaited_kw[: terms.slots if home.car_came else now.first + now.clearing] = 0
            expected_kw[row] += course.home_kw + awaited_kw
    more_kw = terms.grid.excess_kw(line, expected_kw) - terms.grid.excess_kw(line, planned_kw)
    # Whole watt-hours put each car a few watts off its planned power.
    rounding_kw = sum(home.car_came for home in now.homes) * 0.001 / terms.hours
    return bool((more_kw[:, now.first :] > rounding_kw + 1e-4).any())


def _limits_kw(grid: Grid) -> Floats:
    return np.vstack([grid.line_limit_kw, grid.max_import_kw, grid.max_export_kw])
