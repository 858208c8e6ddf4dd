"""A car asks for a place, and may give it up again."""

from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, Select, func, insert, select, update

from app.clock import Clock
from app.errors import BadInput, Conflict, NotFound
from app.mechanisms.routing.check import broken_limits
from app.mechanisms.routing.round import Grant, grants
from app.mechanisms.routing.schemas import MAX_MICROGRIDS, MAX_PAIRS, Car, RoutingProblem, Vehicle
from app.mechanisms.routing.solve import route_newcomer
from app.services.market import Market, lock_market
from app.services.members import get_member
from app.services.routing import charging, promising
from app.services.routing.loads import IS_OPEN, WITH_SESSIONS, close_lapsed_holds, microgrids_now, status_at
from app.services.routing.microgrids import need_same_kind
from app.services.routing.options import RoutingOptions
from app.store.routing import holds, microgrids
from app.store.tables import sessions

MAX_WAITING = MAX_PAIRS // MAX_MICROGRIDS


def holds_of(market: Market, now: datetime) -> Select[*tuple[Any, ...]]:
    """The market's holds, each with its `status_now`, what it has `delivered_wh` and its micro-grid's `place`."""
    delivered_wh = func.coalesce(sessions.c.delivered_wh, 0).label("delivered_wh")
    return (
        select(holds, status_at(now).label("status_now"), delivered_wh, microgrids.c.place)
        .select_from(WITH_SESSIONS.outerjoin(microgrids, microgrids.c.member_id == holds.c.microgrid_id))
        .where(holds.c.market_id == market.id)
    )


def get_hold(db: Connection, market: Market, hold_id: int, now: datetime) -> Row[Any]:
    hold = db.execute(holds_of(market, now).where(holds.c.id == hold_id)).first()
    if hold is None:
        raise NotFound(f"market {market.id} has no hold {hold_id}", field="hold_id")
    return hold


def ask(db: Connection, market: Market, member_id: int, car: Car, clock: Clock) -> Row[Any]:
    """Grant a hold at once where energy is plentiful. Otherwise the request waits for the next round."""
    market = lock_market(db, market)
    market.need_running()
    now, options = market.now(clock), RoutingOptions.model_validate(market.settings.options)
    get_member(db, market, member_id, active=True)
    if car.capacity_kwh > options.max_capacity_kwh:
        raise BadInput(f"must not be above {options.max_capacity_kwh:g} in this market", field="capacity_kwh")
    if not (grids := microgrids_now(db, market, now)):
        raise Conflict(f"no micro-grid of market {market.id} has reported its excess yet")
    need_same_kind(car, grids[0])
    _need_turn(db, market, member_id, options)
    request = {"market_id": market.id, "member_id": member_id, "asked_at": now}
    described = car.model_dump(include=set(Car.model_fields), exclude_none=True)
    grant = _plentiful_grant(options.problem(grids, [Vehicle(id="0", **described)]), options.instant_share)
    answer = (
        held(grant, now + options.hold_time) if grant else {"status": "waiting", "round": market.next_slot}
    )
    hold_id = db.execute(
        insert(holds).values(**request, car=described, **answer).returning(holds.c.id)
    ).scalar_one()
    if grant and (plugged_in := charging.take_up_holds(db, market, now)):
        promising.review(db, market, market.next_slot, None, dict.fromkeys(plugged_in, 0))
    return get_hold(db, market, hold_id, now)


def held(grant: Grant, expires_at: datetime) -> dict[str, Any]:
    return {"status": "held", "expires_at": expires_at, "counts": True, **grant._asdict()}


def cancel(db: Connection, market: Market, hold_id: int, clock: Clock) -> None:
    """Free the energy. Cancelling a hold that is over already changes nothing."""
    market = lock_market(db, market)
    now = market.now(clock)
    close_lapsed_holds(db, market, now)
    hold = get_hold(db, market, hold_id, now)
    if hold.status == "charging":
        raise Conflict(f"hold {hold_id} is taken up; end session {hold.session_id} instead")
    db.execute(update(holds).filter_by(id=hold_id).where(IS_OPEN).values(status="cancelled"))


def _need_turn(db: Connection, market: Market, member_id: int, options: RoutingOptions) -> None:
    own = func.count().filter(holds.c.member_id == member_id, holds.c.status != "charging")
    counts = select(own, func.count().filter(holds.c.status == "waiting"))
    own_count, waiting_count = db.execute(counts.where(holds.c.market_id == market.id, IS_OPEN)).one()
    if own_count >= options.holds_per_member:
        raise Conflict(
            f"member {member_id} has {own_count} waiting or held already; take one up or cancel it"
        )
    if waiting_count >= MAX_WAITING:
        raise Conflict(f"the next round is full at {MAX_WAITING:,} cars; ask again after it")


def _plentiful_grant(problem: RoutingProblem, instant_share: float) -> Grant | None:
    result = route_newcomer(problem)
    (grant,) = grants(problem, result).values()
    if grant is None or grant.load_wh > instant_share * grant.excess_wh or broken_limits(problem, result):
        return None
    return grant
