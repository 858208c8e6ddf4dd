"""Clears one slot: checks the plan, plans again if need be, and tells the cars and the homes."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, exists, select, text

from app.mechanisms.community.live.values import Version
from app.services.community import cars, planning
from app.services.community.days import date_of, day_span
from app.services.community.plans import latest_plan, load_version
from app.services.dispatching import store_dispatch
from app.services.jobs import wake_at
from app.services.market import Market
from app.services.mechanism import Cleared, Turn
from app.services.promises import CutCause
from app.services.series import conditions
from app.services.setpoints import reserved_w
from app.store.arrays import literal
from app.store.community import community_plans
from app.store.packing import pack
from app.units import Ints, known_price

SOLVER_ATTEMPTS = 2

# Relative, so that a level reported during the clearing is not lost.
_STORE = text("""
    UPDATE members m SET level_wh = least(m.capacity_wh, greatest(0, m.level_wh + stored.energy_wh))
    FROM unnest(CAST(:ids AS bigint[]), CAST(:energy_wh AS bigint[])) AS stored (id, energy_wh)
    WHERE m.id = stored.id AND m.level_wh IS NOT NULL
""")


@dataclass(frozen=True)
class Record:
    """What a slot was told, for the audit."""

    member_id: Ints
    home_wh: Ints
    charger_wh: Ints
    dispatch: dict[str, Ints]
    car_room_w: int
    """What the connection had left for cars."""


def clear(db: Connection, market: Market, turn: Turn) -> Cleared:
    day, since = date_of(market, turn.start), turn.start + timedelta(seconds=turn.late_s)
    cause: CutCause = "service_down" if turn.late_s else "limit_lowered"
    cars.forget_ended(db, market)
    cars.rebook(db, market, since, cause)
    if task := planning.due_plan(db, market, day, clearing=True):
        adjusted = task.solve(turn.solver_seconds if turn.attempt <= SOLVER_ATTEMPTS else None)
        planning.publish(db, market, task, adjusted, since)
    bookings = cars.rebook(db, market, since, cause, planned_until=turn.start + market.slot)
    _keep_tomorrow_fresh(db, market, turn.start)

    plan, slot = latest_plan(db, market, day), day_span(market, day).index_of(turn.start)
    version = load_version(db, plan) if plan else None
    known, reserve_w = conditions(db, market, market.edges(turn.start, 1)), reserved_w(db, market)
    home_w = 1000 * sum(course.home_kw[slot] for course in version.courses.values()) if version else 0
    record = _record(version, slot, bookings, max(round(known.limit_w[0] - reserve_w - home_w), 0))
    store_dispatch(db, market, turn, **record.dispatch)
    if version:
        _move_storage(db, version, slot)
    return Cleared(
        method=plan.method if plan else "bookings",
        packed_inputs=pack(record),
        summary=summary_of(record)
        | _plan_summary(plan, turn.start)
        | {"reserved_w": reserve_w, "peak_w": max(round(home_w) + int(record.dispatch["power_w"].sum()), 0)},
        fallback="the solver gave no plan" if plan and plan.method == "safe-rule" else None,
        grid_price=known_price(known.grid_price[0]),
        feed_in_price=known_price(known.feed_in_price[0]),
        limit_w=int(known.limit_w[0]),
    )


def summary_of(record: Record) -> dict[str, Any]:
    cars_wh = int(record.dispatch["energy_wh"].sum())
    net_wh, planned_wh = int(record.home_wh.sum()) + cars_wh, record.home_wh + record.charger_wh
    return {
        "import_wh": max(net_wh, 0),
        "export_wh": max(-net_wh, 0),
        "community_wh": int(min(np.maximum(planned_wh, 0).sum(), np.maximum(-planned_wh, 0).sum())),
        "cars": len(record.dispatch["session_id"]),
        "cars_wh": cars_wh,
        "unused_w": record.car_room_w - int(record.dispatch["power_w"].sum()),
    }


def _plan_summary(plan: Row[Any] | None, start: datetime) -> dict[str, Any]:
    return {
        "plan": plan and plan.number,
        "replanned_for": plan.causes if plan and plan.start == start else [],
    }


def _record(version: Version | None, slot: int, bookings: list[cars.Booking], car_room_w: int) -> Record:
    def column(values: Any) -> Ints:
        return np.fromiter(values, np.int64)

    courses, hours = (list(version.courses.values()), version.terms.hours) if version else ([], 0)
    charging = [booking for booking in bookings if booking.stay.wanted_wh]
    energy_wh = column(each.stay.booked_wh[0] for each in charging)
    power_w = column(each.stay.power_w(each.stay.booked_wh)[0] for each in charging)
    dispatch = {
        "session_id": column(each.stay.session_id for each in charging),
        "member_id": column(each.member_id for each in charging),
        "energy_wh": energy_wh,
        "power_w": power_w,
        "seconds": -(-energy_wh * 3600 // np.maximum(power_w, 1)),
        # The homes go on with their plan when the service stops, so no power is safe for a car but none.
        "fallback_w": 0 * power_w,
    }
    return Record(
        column(course.member_id for course in courses),
        column(course.home_wh(hours)[slot] for course in courses),
        column(course.charger_wh[slot] for course in courses),
        dispatch,
        car_room_w,
    )


def _move_storage(db: Connection, version: Version, slot: int) -> None:
    """A reported level follows the plan until it is reported again."""
    levels_wh = (
        np.array([course.level_kwh[slot : slot + 2] for course in version.courses.values()]).reshape(-1, 2)
        * 1000
    )
    stored_wh = np.diff(np.rint(levels_wh)).ravel().astype(np.int64)
    if stored_wh.any():
        ids = np.array(list(version.courses))[stored_wh != 0]
        db.execute(_STORE, {"ids": literal(ids), "energy_wh": literal(stored_wh[stored_wh != 0])})


def _keep_tomorrow_fresh(db: Connection, market: Market, start: datetime) -> None:
    """Prices may have come, or cars been booked, since a later day was planned."""
    plans = community_plans.c
    if db.scalar(select(exists().where(plans.market_id == market.id, plans.date > date_of(market, start)))):
        wake_at(db, market, start)
