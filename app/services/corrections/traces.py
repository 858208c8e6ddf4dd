"""Loads the stretch of each meter's readings that has changed, and judges it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import accumulate
from typing import Any

from sqlalchemy import Connection, Row, bindparam, func, select, text, update

from app.mechanisms.metering import Interval, Reading, judge
from app.services.market import Market
from app.store.tables import readings, sessions

METERS_PER_BATCH = 500
BATCHES_PER_FLEET = 10
"""Each batch can have every promise reviewed, so with many cars plugged in the batches grow and stay this few."""
METER_SLOTS_PER_BATCH = 50_000
HOME_MAX_W = 100_000
"""No home's rating is known, so a register that rises faster than this, or than its storage in an hour, jumps."""


@dataclass(frozen=True)
class Trace:
    register: str
    owner_id: int
    connector: int
    max_w: int
    intervals: list[Interval]
    first_slot: datetime
    """Where the first interval begins."""
    changed_slot: datetime
    """Slots from here on are worked out again."""


# `anchor` is the last good reading before the change. Its slot is worked out again, which takes the readings from
# `base`, the last good one up to that slot's start. A meter that is taking readings right now waits its turn.
_DUE = text("""
    SELECT m.*, coalesce(c.max_w, greatest(:home_max_w, h.capacity_wh)) AS max_w, anchor.slot AS changed_slot,
           coalesce((SELECT max(at) FROM readings WHERE meter_id = m.id AND at <= anchor.slot AND flag IS NULL),
                    anchor.slot) AS base
    FROM (SELECT * FROM meters WHERE market_id = :market AND due_at <= :readable_to
          ORDER BY due_at LIMIT :limit FOR NO KEY UPDATE SKIP LOCKED) m
    LEFT JOIN chargers c ON m.register = 'charger' AND c.id = m.owner_id
    LEFT JOIN members h ON m.register <> 'charger' AND h.id = m.owner_id
    CROSS JOIN LATERAL (
        SELECT date_bin(:slot, coalesce(max(at), m.changed_from), :origin) AS slot
        FROM readings WHERE meter_id = m.id AND at < m.changed_from AND flag IS NULL
    ) anchor
""")
_READINGS = text("""
    SELECT r.* FROM unnest(CAST(:ids AS bigint[]), CAST(:bases AS timestamptz[])) AS due (meter_id, base)
    JOIN readings r ON r.meter_id = due.meter_id AND r.at >= due.base AND r.at <= :readable_to
    ORDER BY r.meter_id, r.at
""")
# A reading from beyond the cleared slots keeps its meter waiting.
_DONE = text("""
    UPDATE meters m SET (changed_from, due_at) =
        (SELECT min(at), min(at) FROM readings WHERE meter_id = m.id AND at > :readable_to)
    WHERE id = ANY(:ids)
""")
_FLAG = update(readings).where(
    readings.c.meter_id == bindparam("meter"), readings.c.at == bindparam("moment")
)


def readable_to(market: Market) -> datetime:
    """Later readings wait for their slots to be cleared, unless no more will be."""
    return market.next_slot if market.retired_at is None else datetime.max.replace(tzinfo=UTC)


def take_due_traces(db: Connection, market: Market) -> list[Trace]:
    """Takes a batch of meters off the queue, and stores the flags of their readings."""
    scope = {"market": market.id, "readable_to": readable_to(market), "origin": market.next_slot}
    cars = (
        db.scalar(select(func.count()).select_from(sessions).filter_by(market_id=market.id, ended_at=None))
        or 0
    )
    limit = max(METERS_PER_BATCH, cars // BATCHES_PER_FLEET)
    due = db.execute(_DUE, {**scope, "slot": market.slot, "limit": limit, "home_max_w": HOME_MAX_W}).all()
    spans = accumulate((market.next_slot - meter.base) // market.slot for meter in due)
    due = due[: 1 + sum(span < METER_SLOTS_PER_BATCH for span in spans)]
    ids = [meter.id for meter in due]
    by_meter = defaultdict(list)
    for row in db.execute(_READINGS, {**scope, "ids": ids, "bases": [meter.base for meter in due]}):
        by_meter[row.meter_id].append(row)
    db.execute(_DONE, {**scope, "ids": ids})
    return [
        Trace(
            register=meter.register,
            owner_id=meter.owner_id,
            connector=meter.connector,
            max_w=meter.max_w,
            intervals=_judged(db, by_meter[meter.id], meter.max_w),
            first_slot=max(market.slot_at(meter.base), market.first_slot),
            changed_slot=meter.changed_slot,
        )
        for meter in due
    ]


def _judged(db: Connection, rows: Sequence[Row[Any]], max_w: int) -> list[Interval]:
    flags, intervals = judge(
        [Reading(row.at.timestamp(), row.register_wh, row.exchange) for row in rows], max_w
    )
    changes = [
        {"meter": row.meter_id, "moment": row.at, "flag": flag}
        for row, flag in zip(rows, flags, strict=True)
        if flag != row.flag
    ]
    if changes:
        db.execute(_FLAG, changes)
    return intervals
