"""The work between slots: plans first, and then the bills alone, a batch at a time."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

import structlog
from sqlalchemy import Connection, Engine, Row, bindparam, select, update

from app.clock import Clock
from app.mechanisms.community.live.adjusting import Solving
from app.mechanisms.community.live.day_bills import bills_alone, fair_day_bills
from app.mechanisms.community.live.payments import to_amount, to_billionths
from app.services.community import planning
from app.services.community.days import date_of, day_span
from app.services.community.options import CommunityOptions
from app.services.community.wishes import planning_time
from app.services.market import Market, load_market, lock_market
from app.services.settlement import settle
from app.store.community import community_bills, community_plans, community_wishes
from app.store.packing import unpack

BILLS_A_BATCH = 200
AHEAD_TIMES_LONGER = 4
"""A plan that no slot is waiting for may take this many times the solver's seconds..."""
MOST_SECONDS = 60
"""...but must end well before the worker's task is killed."""

log = structlog.get_logger()


def wake(engine: Engine, market: Market, clock: Clock, solver_seconds: float) -> datetime | None:
    """Does one step, holding the market's lock only to store it."""
    with engine.execution_options(isolation_level="REPEATABLE READ").begin() as db:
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
    if task or _bill_a_batch(engine, market, clock):
        return now
    later = [
        at if at > now else now + market.slot for at in times.values() if at > now or market.next_slot < now
    ]
    return min(later, default=None)


def bills_of(solving: Solving, plan: Row[Any], rows: Sequence[Row[Any]]) -> dict[int, int]:
    """Each member's bill in billionths, from the first plan and its stored bills alone."""
    options, by_id = CommunityOptions.model_validate(plan.options), {row.member_id: row for row in rows}
    rows = [by_id[member_id] for member_id in solving.member_ids]
    bills = [to_billionths(row.planned) for row in rows]
    if options.scheme == "fair":
        alone, ranks = [to_billionths(row.bill_alone) for row in rows], [row.rank for row in rows]
        bills = fair_day_bills(solving, bills, alone, ranks, options.price_band, plan.gap)
    return dict(zip(solving.member_ids, bills, strict=True))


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


def _bill_a_batch(engine: Engine, market: Market, clock: Clock) -> bool:
    with engine.execution_options(isolation_level="REPEATABLE READ").begin() as db:
        due = select(community_plans).filter_by(market_id=market.id, bills_due=True)
        if (plan := db.execute(due.order_by(community_plans.c.date).limit(1)).first()) is None:
            return False
        unknown = select(community_bills.c.member_id).filter_by(plan_id=plan.id, bill_alone=None)
        member_ids = db.scalars(unknown.limit(BILLS_A_BATCH)).all()
    solving = unpack(plan.solving, Solving)
    alone = bills_alone(solving, member_ids)
    with engine.begin() as db:
        market = lock_market(db, market)
        _store(db, plan, "bill_alone", alone)
        # None are left if a newer plan has replaced this one.
        rows = db.execute(select(community_bills).filter_by(plan_id=plan.id)).all()
        if rows and all(row.bill_alone is not None for row in rows):
            _store(db, plan, "bill", bills_of(solving, plan, rows))
            db.execute(update(community_plans).filter_by(id=plan.id).values(bills_due=False))
            if (end := day_span(market, plan.date).end) <= market.next_slot:
                settle(db, market, end - market.slot, None, market.now(clock))
    return True


def _store(db: Connection, plan: Row[Any], column: str, amounts: dict[int, int]) -> None:
    if amounts:
        each = update(community_bills).filter_by(plan_id=plan.id, member_id=bindparam("member"))
        db.execute(
            each, [{"member": member_id, column: to_amount(amount)} for member_id, amount in amounts.items()]
        )
