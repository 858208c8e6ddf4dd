"""Plans days between the slots."""

from collections.abc import Sequence
from datetime import date, datetime

import structlog
from sqlalchemy import Connection, Engine, select

from app.clock import Clock
from app.services.community import planning
from app.services.community.days import date_of, day_span
from app.services.community.wishes import planning_time
from app.services.market import Market, load_market, lock_market
from app.store.community import community_wishes
from app.store.database import snapshot

AHEAD_TIMES_LONGER = 4
"""A plan that no slot is waiting for may take this many times the solver's seconds..."""
MOST_SECONDS = 60
"""...but must end well before the worker's task is killed."""

log = structlog.get_logger()


def wake(engine: Engine, market: Market, clock: Clock, solver_seconds: float) -> datetime | None:
    """Makes one plan, holding the market's lock only to store it."""
    with snapshot(engine) as db:
        market = load_market(db, market.id)
        now = market.now(clock)
        times = {day: planning_time(market, day) for day in _days_ahead(db, market)}
        due = (planning.due_plan(db, market, day) for day, at in times.items() if at <= now)
        # While slots are waiting to be cleared or missed, the clearing plans.
        task = next(filter(None, due), None) if market.next_slot >= now else None
    if task:
        ahead = task.day > date_of(market, market.next_slot)
        seconds = min(solver_seconds * AHEAD_TIMES_LONGER, MOST_SECONDS) if ahead else solver_seconds
        _plan(engine, market, task, seconds, clock)
        return now
    later = [
        at if at > now else now + market.slot for at in times.values() if at > now or market.next_slot < now
    ]
    return min(later, default=None)


def _days_ahead(db: Connection, market: Market) -> Sequence[date]:
    wish = community_wishes.c
    days = select(wish.date).where(
        wish.market_id == market.id, wish.date >= date_of(market, market.next_slot)
    )
    return db.scalars(days.distinct().order_by(wish.date)).all()


def _plan(engine: Engine, market: Market, task: planning.Task, seconds: float, clock: Clock) -> None:
    """Bookings or wishes that changed meanwhile make the new plan stale, which the next check finds."""
    adjusted = task.solve(seconds)
    with engine.begin() as db:
        market = lock_market(db, market)
        if market.next_slot <= day_span(market, task.day).start_of(task.now.first):
            planning.publish(db, market, task, adjusted, market.now(clock))
            log.info("day planned", market=market.id, date=str(task.day), method=adjusted.planned.method)
