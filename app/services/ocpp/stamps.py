"""From the stamp on a charger's message to a moment on the market's clock."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from sqlalchemy import func, select

from app.limits import CLOCK_SKEW, HORIZON
from app.services.ocpp.stations import Notice, Visit
from app.store.tables import slots

FRESH = timedelta(seconds=30)
"""On a test clock, a stamp this close to the real time is taken for real time."""
OLDEST = timedelta(days=90)
"""A stamp from longer ago comes from a clock that was never set."""


class Moment(NamedTuple):
    at: datetime
    moved: bool
    """It is not the charger's own stamp, so a repeat of the message may land elsewhere."""


def place(visit: Visit, stamp: datetime | None) -> Moment:
    if stamp is None:
        return Moment(visit.market_now, moved=True)
    stamp = stamp.astimezone(UTC) if stamp.tzinfo else _zoned(visit, stamp)
    if visit.market.on_test_clock:
        return Moment(stamp, moved=False) if _is_market_time(visit, stamp) else _on_test_clock(visit, stamp)
    if visit.now - OLDEST <= stamp <= visit.now:
        return Moment(stamp, moved=False)
    if abs(stamp - visit.now) > CLOCK_SKEW:
        visit.note([Notice("clock", f"stamped a message {stamp.isoformat()}; the time of arrival was used")])
    return Moment(visit.now, moved=True)


def _zoned(visit: Visit, stamp: datetime) -> datetime:
    """A stamp without a zone is UTC, unless it is plainly the local time."""
    local = stamp.replace(tzinfo=visit.market.zone).astimezone(UTC)
    return local if abs(local - visit.now) <= CLOCK_SKEW else stamp.replace(tzinfo=UTC)


def _is_market_time(visit: Visit, stamp: datetime) -> bool:
    market = visit.market
    if not market.first_slot - HORIZON <= stamp <= market.next_slot + HORIZON:
        return False
    if market.slot_at(stamp) == stamp:
        return True
    from_market = max(market.first_slot - stamp, stamp - market.next_slot, timedelta(0))
    return abs(stamp - visit.now) > max(FRESH, from_market)


def _on_test_clock(visit: Visit, stamp: datetime) -> Moment:
    """Where the test clock stood at that real time: at the end of the slot whose setpoints were in force."""
    market = visit.market
    if stamp < visit.now - OLDEST:
        return Moment(market.next_slot, moved=True)
    cut_off = timedelta(seconds=1) if stamp.microsecond == 0 else timedelta(milliseconds=1)
    cleared = select(func.max(slots.c.start)).where(
        slots.c.market_id == market.id, slots.c.cleared_at < stamp + cut_off
    )
    start = visit.db.scalar(cleared)
    return Moment(start + market.slot if start else market.first_slot, moved=True)
