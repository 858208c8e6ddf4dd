"""What is due, found by a query, and how a worker does it. Every job is safe to run twice or at the same time."""

from datetime import datetime
from typing import Literal

from sqlalchemy import Connection, Engine, delete, func, select, text
from sqlalchemy.dialects.postgresql import insert

from app.clock import Clock
from app.services.chores import do_a_chore
from app.services.clearing import clear_next_slot
from app.services.corrections import correct_from_meters
from app.services.market import Market, load_market, lock_market
from app.services.mechanism import mechanism_of
from app.services.settlement import settle_due_slots
from app.store import locks
from app.store.tables import wakeups

Job = Literal["clear", "settle", "wake", "chore"]

_DUE = text("""
    SELECT job, m.id FROM markets m JOIN gates g ON g.market_id = m.id LEFT JOIN wakeups w ON w.market_id = m.id
    CROSS JOIN LATERAL (VALUES
        ('clear', m.retired_at IS NULL AND (g.open_from > m.next_slot OR NOT m.on_test_clock
            AND m.next_slot - make_interval(secs => CAST(m.settings ->> 'gate_seconds' AS int)) <= :now)),
        ('settle', (SELECT min(due_at) FROM meters WHERE market_id = m.id)
            <= CASE WHEN m.retired_at IS NULL THEN m.next_slot ELSE 'infinity' END
            OR EXISTS (SELECT FROM slots WHERE market_id = m.id AND bill_due)),
        ('wake', m.retired_at IS NULL AND w.at <= CASE WHEN m.on_test_clock THEN m.next_slot ELSE :now END),
        ('chore', EXISTS (SELECT FROM chores WHERE market_id = m.id))
    ) AS jobs (job, due)
    WHERE due AND (CAST(:market AS text) IS NULL OR m.id = :market) ORDER BY job, m.next_slot
""")


def due_jobs(db: Connection, now: datetime, market_id: str | None = None) -> list[tuple[Job, str]]:
    return [(row.job, row.id) for row in db.execute(_DUE, {"now": now, "market": market_id})]


def run_job(engine: Engine, job: Job, market_id: str, clock: Clock, solver_seconds: float) -> bool:
    """Do one step. Says whether it did anything, in which case more may be due."""
    if job == "clear":
        return clear_next_slot(engine, market_id, clock, solver_seconds)
    if job == "settle":
        return _settle(engine, market_id, clock)
    if job == "chore":
        return do_a_chore(engine, market_id, clock)
    return _wake(engine, market_id, clock, solver_seconds)


def wake_at(db: Connection, market: Market, at: datetime) -> None:
    """Have the worker call the mechanism's `wake` at this time on the market's clock, or sooner if it is asked to.

    Only the earliest request is kept, so `wake` returns the time of whatever it leaves for later.
    """
    asked = insert(wakeups).values(market_id=market.id, at=at)
    db.execute(
        asked.on_conflict_do_update(index_elements=["market_id"], set_={"at": func.least(wakeups.c.at, at)})
    )


def _settle(engine: Engine, market_id: str, clock: Clock) -> bool:
    with engine.begin() as db:
        market = load_market(db, market_id)
        if not locks.try_take(db, locks.Lock.SETTLE_JOB, market.key):
            return False
        market = lock_market(db, market)
        return settle_due_slots(db, market, market.now(clock)) | correct_from_meters(db, market, clock)


def _wake(engine: Engine, market_id: str, clock: Clock, solver_seconds: float) -> bool:
    # The row's version tells whether someone asked again while the mechanism was at work.
    version = text("CAST(xmin AS text)")
    with engine.begin() as db:
        market = load_market(db, market_id)
        if not locks.try_take(db, locks.Lock.WAKE_JOB, market.key):
            return False
        due = (wakeups.c.market_id == market_id) & (wakeups.c.at <= market.now(clock))
        if (seen := db.scalar(select(version).select_from(wakeups).where(due))) is None:
            return False
        again_at = mechanism_of(market).wake(engine, market, clock, solver_seconds)
        db.execute(delete(wakeups).where(due, text("CAST(xmin AS text) = :seen")), {"seen": seen})
        if again_at is not None:
            wake_at(db, market, again_at)
    return True
