"""Corrects what cars drew, from their chargers' meters and from when they left."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, text

from app.clock import epoch
from app.mechanisms.metering import Window, spread
from app.services.corrections.traces import Trace
from app.services.market import Market
from app.services.mechanism import mechanism_of
from app.store.arrays import literal

SLOW_SHARE = 0.8
"""A car that draws less than this share of its dispatch is slow."""

# Every slot of every stay on these connectors. After a stay's end come only the slots that were cleared ahead.
_STAYS = text("""
    SELECT due.place, s.id AS session_id, s.member_id, s.arrival, s.ended_at, s.promised_wh, s.delivered_wh, s.slow_w,
           slot.start, coalesce(d.energy_wh, 0) AS energy_wh, coalesce(d.drawn_wh, 0) AS drawn_wh,
           coalesce(d.from_s, 0) AS from_s, coalesce(d.until_s, 0) AS until_s, d.metered
    FROM unnest(CAST(:chargers AS bigint[]), CAST(:connectors AS bigint[]), CAST(:firsts AS timestamptz[]))
         WITH ORDINALITY AS due (charger_id, connector, first, place)
    JOIN sessions s ON s.charger_id = due.charger_id AND s.connector = due.connector
         AND (s.ended_at IS NULL OR s.ended_at >= due.first)
    CROSS JOIN generate_series(
        greatest(due.first, date_bin(:slot, s.arrival, :last)),
        least(:last, CASE WHEN s.ended_at IS NOT NULL THEN
            greatest(s.ended_at, (SELECT max(start) FROM dispatch WHERE session_id = s.id)) END),
        :slot) AS slot (start)
    LEFT JOIN dispatch d ON d.session_id = s.id AND d.start = slot.start
    ORDER BY due.place, s.id, slot.start
""")
_DRAWN = text("""
    INSERT INTO dispatch (session_id, start, market_id, member_id, origin, drawn_wh, metered,
                          energy_wh, power_w, from_s, until_s, fallback_w)
    SELECT session_id, to_timestamp(start_s), :market, member_id, 'meter', drawn_wh, metered, 0, 0, 0, 0, 0
    FROM unnest(CAST(:sessions AS bigint[]), CAST(:starts AS bigint[]), CAST(:members AS bigint[]),
                CAST(:drawn_wh AS bigint[]), CAST(:metered AS boolean[]))
         AS drawn (session_id, start_s, member_id, drawn_wh, metered)
    ON CONFLICT (session_id, start) DO UPDATE SET drawn_wh = excluded.drawn_wh, metered = excluded.metered
""")
_REDRAW = text("""
    UPDATE sessions s SET delivered_wh = s.delivered_wh + given.more_wh, slow_w = given.slow_w
    FROM unnest(CAST(:ids AS bigint[]), CAST(:more_wh AS bigint[]), CAST(:slow_w AS bigint[]))
         AS given (id, more_wh, slow_w)
    WHERE s.id = given.id
""")


class _Change(NamedTuple):
    """What a car drew in one slot of its stay."""

    stay: Row[Any]
    drawn_wh: int
    metered: bool


def correct_cars(
    db: Connection, market: Market, traces: Sequence[Trace], now: datetime
) -> set[tuple[datetime, int]]:
    """Gives the (slot, member) pairs whose energy changed."""
    slow_w: dict[int, int | None] = {}
    changes = [
        change
        for trace, stays in _load_stays(db, market, traces)
        for change in _changes(market, trace, stays, slow_w)
    ]
    if changes:
        _store_drawn(db, market, changes)
        _update_sessions(db, market, changes, slow_w, now)
    return {(stay.start, stay.member_id) for stay, drawn_wh, _ in changes if drawn_wh != stay.drawn_wh}


def _changes(
    market: Market, trace: Trace, stays: Sequence[Row[Any]], slow_w: dict[int, int | None]
) -> Iterator[_Change]:
    """Also notes in `slow_w` how fast each session drew in its last fully metered run."""
    windows = [_window(stay, market) for stay in stays]
    for stay, window, metered_wh in zip(
        stays, windows, spread(trace.intervals, windows, trace.max_w), strict=True
    ):
        if stay.start < trace.changed_slot:
            continue
        metered = metered_wh is not None
        drawn_wh = window.expected_wh if metered_wh is None else metered_wh
        if metered and window.expected_wh > 0 and window.run_end <= trace.intervals[-1].end:
            power_w = int(drawn_wh * 3600 / (window.run_end - window.run_begin))
            slow_w[stay.session_id] = power_w if drawn_wh < SLOW_SHARE * window.expected_wh else None
        if drawn_wh != stay.drawn_wh or stay.metered not in (None, metered):
            yield _Change(stay, drawn_wh, metered)
        elif slow_w.get(stay.session_id, stay.slow_w) != stay.slow_w:
            yield _Change(stay, drawn_wh, bool(stay.metered))


def _load_stays(
    db: Connection, market: Market, traces: Sequence[Trace]
) -> list[tuple[Trace, list[Row[Any]]]]:
    if not traces:
        return []
    scope = {
        "chargers": [trace.owner_id for trace in traces],
        "connectors": [trace.connector for trace in traces],
        "firsts": [trace.first_slot for trace in traces],
        "slot": market.slot,
        "last": market.next_slot - market.slot,
    }
    by_place = defaultdict(list)
    for stay in db.execute(_STAYS, scope):
        by_place[stay.place].append(stay)
    return [(traces[place - 1], stays) for place, stays in by_place.items()]


def _window(stay: Row[Any], market: Market) -> Window:
    start = stay.start.timestamp()
    end = min(start + market.slot_seconds, stay.ended_at.timestamp() if stay.ended_at else float("inf"))
    run_begin, run_end = start + stay.from_s, start + stay.until_s
    ran = max(0, min(run_end, end) - run_begin) / (run_end - run_begin) if stay.energy_wh else 0
    # A slot that lies wholly after the stay is an empty window at the stay's end, which keeps the windows in order.
    begin = min(max(start, stay.arrival.timestamp()), end)
    return Window(begin, end, round(stay.energy_wh * ran), run_begin, min(run_end, end))


def _store_drawn(db: Connection, market: Market, changes: Sequence[_Change]) -> None:
    columns = {
        "sessions": literal(change.stay.session_id for change in changes),
        "starts": literal(epoch(change.stay.start) for change in changes),
        "members": literal(change.stay.member_id for change in changes),
        "drawn_wh": literal(change.drawn_wh for change in changes),
        "metered": literal(change.metered for change in changes),
    }
    db.execute(_DRAWN, {"market": market.id, **columns})


def _update_sessions(
    db: Connection, market: Market, changes: Sequence[_Change], slow_w: dict[int, int | None], now: datetime
) -> None:
    more_wh: dict[int, int] = defaultdict(int)
    before = {}
    for stay, drawn_wh, _ in changes:
        more_wh[stay.session_id] += drawn_wh - stay.drawn_wh
        before[stay.session_id] = stay
    slow = [slow_w.get(session_id, stay.slow_w) for session_id, stay in before.items()]
    db.execute(_REDRAW, {"ids": literal(before), "more_wh": literal(more_wh.values()), "slow_w": slow})
    # Energy that a car did not draw is owed again, but only from room that nobody else was promised.
    secure_wh = {
        session_id: max(0, stay.promised_wh - stay.delivered_wh)
        for session_id, stay in before.items()
        if more_wh[session_id] < 0 and stay.ended_at is None
    }
    if secure_wh:
        mechanism_of(market).review_promises(db, market, now, "car_not_drawing", secure_wh)
