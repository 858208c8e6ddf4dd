"""Turns new meter readings into corrected energies, promises and bills."""

from collections import defaultdict
from datetime import datetime

from sqlalchemy import Connection, select

from app.clock import Clock
from app.services.corrections.cars import correct_cars
from app.services.corrections.homes import correct_homes
from app.services.corrections.traces import readable_to, take_due_traces
from app.services.market import Market, lock_market
from app.services.settlement import SLOTS_PER_BATCH, settle, settle_later
from app.store.tables import meters


def correct_from_meters(db: Connection, market: Market, clock: Clock) -> bool:
    """Correct a batch of the meters that are due. Says whether there were any."""
    due = select(meters.c.id).where(meters.c.market_id == market.id, meters.c.due_at <= readable_to(market))
    if db.scalar(due.limit(1)) is None:
        return False
    market = lock_market(db, market)
    now = market.now(clock)
    traces = take_due_traces(db, market)
    changed = correct_cars(db, market, [trace for trace in traces if trace.register == "charger"], now)
    for register in ("export", "import"):
        changed |= correct_homes(
            db, market, register, [trace for trace in traces if trace.register == register]
        )
    members_by_slot: dict[datetime, list[int]] = defaultdict(list)
    for start, member_id in sorted(changed):
        members_by_slot[start].append(member_id)
    starts = list(members_by_slot)
    for start in starts[:SLOTS_PER_BATCH]:
        settle(db, market, start, members_by_slot[start], now)
    settle_later(db, market, starts[SLOTS_PER_BATCH:])
    return bool(traces)
