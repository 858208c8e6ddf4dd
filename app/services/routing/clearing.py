"""Clears one slot of a routing market: a round for the cars that wait, then power for those that charge."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import structlog
from numpy.typing import NDArray
from sqlalchemy import Connection, bindparam, select, update

from app.mechanisms.plugged import Plugged
from app.mechanisms.power_limit import PowerLimit
from app.mechanisms.routing.places import distances_km
from app.mechanisms.routing.promises import serve
from app.mechanisms.routing.round import grants, play
from app.mechanisms.routing.schemas import RoutingProblem, RoutingResult, Scheme, Vehicle
from app.services.dispatching import store_dispatch
from app.services.market import Market
from app.services.mechanism import Cleared, Turn
from app.services.plugged import plugged_cars
from app.services.power_limit import power_limit
from app.services.routing import charging, promising
from app.services.routing.loads import IS_OPEN, WITH_SESSIONS, microgrids_now
from app.services.routing.options import RoutingOptions
from app.services.routing.requests import held
from app.store.packing import pack
from app.store.routing import holds
from app.store.tables import sessions
from app.units import Floats, Ints, to_wh

log = structlog.get_logger()


@dataclass(frozen=True)
class Record:
    """All that the audit needs to clear the slot again."""

    problem_json: str
    cars: Plugged
    """Those with a hold; they want no more than is left of it."""
    price: Floats
    booked_w: Ints
    """The power that keeps each car's promise."""
    limit: PowerLimit


def clear(db: Connection, market: Market, turn: Turn) -> Cleared:
    options = RoutingOptions.model_validate(market.settings.options)
    # Only what has surely lapsed may be freed, and a clearing can run as early as its gate.
    now = turn.start if market.on_test_clock else market.gate_of(turn.start)
    problem = options.problem(microgrids_now(db, market, now), _waiting_cars(db, market, turn.start))
    result, fallback = _decide(problem, turn, market)
    # On a test clock, the first moment at which anyone sees the result is the slot's end.
    seen_at = turn.start + (market.slot if market.on_test_clock else timedelta(seconds=turn.late_s))
    _answer(db, problem, result, seen_at + options.hold_time)
    if plugged_in := charging.take_up_holds(db, market, now):
        promising.review(db, market, turn.start, None, dict.fromkeys(plugged_in, 0))

    cars, price = _charging_cars(db, market, turn)
    booked_w = promising.booked_w(db, market, turn.start, cars.session_id)
    limit = power_limit(db, market, turn.start)
    record = Record(problem.model_dump_json(exclude_none=True), cars, price, booked_w, limit)
    told = dispatch_columns(record)
    store_dispatch(db, market, turn, **told)
    # Each car got its booked power, so only lost time or a lost charger can have cut a promise.
    promising.review(
        db, market, turn.start + market.slot, "service_down" if turn.late_s else "charger_silent"
    )
    summary = summary_of(record, problem, result, told)
    return Cleared(result.scheme.value, pack(record), summary, fallback, limit_w=limit.limit_w)


def _waiting_cars(db: Connection, market: Market, start: datetime) -> list[Vehicle]:
    waiting = (holds.c.market_id == market.id) & IS_OPEN & (holds.c.status == "waiting")
    # A car whose round was missed has driven on, so its position is of no use.
    db.execute(
        update(holds).where(waiting, holds.c.round < start).values(status="declined", reason="round_missed")
    )
    return [
        Vehicle(id=str(row.id), **row.car)
        for row in db.execute(select(holds).where(waiting).order_by(holds.c.id))
    ]


def _decide(problem: RoutingProblem, turn: Turn, market: Market) -> tuple[RoutingResult, str | None]:
    """The result, and why it is the safe rule's if it is."""
    if turn.attempt > 2:
        return play(problem, Scheme.NEAREST), "earlier attempts at this slot failed"
    try:
        return play(problem, Scheme.EQUILIBRIUM), None
    except (ArithmeticError, ValueError):
        log.exception("no equilibrium was found", market=market.id)
        return play(problem, Scheme.NEAREST), "the search for an equilibrium failed"


def _answer(db: Connection, problem: RoutingProblem, result: RoutingResult, expires_at: datetime) -> None:
    stocked = [grid for grid in problem.microgrids if grid.taken_kwh < grid.excess_kwh]
    nearest_km = distances_km(problem.vehicles, stocked).min(axis=1, initial=np.inf)
    granted, declined = [], []
    for car, distance_km, grant in zip(
        problem.vehicles, nearest_km, grants(problem, result).values(), strict=True
    ):
        if grant:
            granted.append({"hold": int(car.id), **held(grant, expires_at)})
        else:
            reason = _why_declined(car, distance_km)
            declined.append({"hold": int(car.id), "status": "declined", "reason": reason})
    for answers in filter(None, (granted, declined)):
        db.execute(update(holds).where(holds.c.id == bindparam("hold")), answers)


def _why_declined(car: Vehicle, nearest_energy_km: float) -> str:
    if np.isinf(nearest_energy_km):
        return "sold_out"
    return "not_worth_it" if nearest_energy_km <= car.range_km else "out_of_range"


def _charging_cars(db: Connection, market: Market, turn: Turn) -> tuple[Plugged, Floats]:
    """The cars that have some of their hold left, and their prices."""
    left_wh = (holds.c.energy_wh - sessions.c.delivered_wh).label("left_wh")
    taken_up = select(holds.c.session_id, holds.c.price, left_wh).select_from(WITH_SESSIONS)
    taken_up = taken_up.where(holds.c.market_id == market.id, IS_OPEN, left_wh > 0)
    hold_of = {hold.session_id: hold for hold in db.execute(taken_up)}
    cars = plugged_cars(db, market, turn)
    cars = cars.only(np.isin(cars.session_id, list(hold_of)))
    its_holds = [hold_of[session_id] for session_id in cars.session_id.tolist()]
    wanted_wh = np.minimum(cars.wanted_wh, np.array([hold.left_wh for hold in its_holds], dtype=np.int64))
    return replace(cars, wanted_wh=wanted_wh), np.array([hold.price for hold in its_holds], dtype=np.float64)


def dispatch_columns(record: Record) -> dict[str, NDArray[Any]]:
    """Raises ArithmeticError if the setpoints pass the limit."""
    setpoints = record.cars.setpoints(serve(record.cars, record.booked_w, record.limit.room_w))
    if setpoints["power_w"].sum() > record.limit.room_w:
        raise ArithmeticError("the chargers together pass the limit")
    return {**setpoints, "price": record.price}


def summary_of(
    record: Record, problem: RoutingProblem, result: RoutingResult, told: dict[str, NDArray[Any]]
) -> dict[str, Any]:
    granted = [grant for grant in grants(problem, result).values() if grant]
    return {
        "requests": len(problem.vehicles),
        "granted": len(granted),
        "granted_wh": sum(grant.energy_wh for grant in granted),
        "max_gain": round(result.max_gain, 6),
        "excess_wh": sum(to_wh(grid.excess_kwh) for grid in problem.microgrids),
        "cars": len(record.price),
        "traded_wh": int(told["energy_wh"].sum()),
        **record.limit.figures(told["power_w"]),
    }
