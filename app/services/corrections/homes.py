"""Corrects what homes gave or took, from their meters."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import Connection, text

from app.mechanisms.metering import Window, spread
from app.services.corrections.traces import Trace
from app.services.market import Market
from app.services.mechanism import mechanism_of
from app.store.database import copy_rows
from app.store.tables import home_energy

_FORGET = text("""
    DELETE FROM home_energy h
    USING unnest(CAST(:members AS bigint[]), CAST(:firsts AS timestamptz[])) AS due (member_id, first)
    WHERE h.member_id = due.member_id AND h.register = :register AND h.start >= due.first
    RETURNING h.start, h.member_id, h.energy_wh
""")


def correct_homes(
    db: Connection, market: Market, register: str, traces: Sequence[Trace]
) -> set[tuple[datetime, int]]:
    """Gives the (slot, member) pairs whose energy changed."""
    if not traces:
        return set()
    since = {trace.owner_id: trace.first_slot for trace in traces}
    expected_wh = mechanism_of(market).expected_home_wh(db, market, register, since)
    after = set()
    for trace in traces:
        count = (market.next_slot - trace.first_slot) // market.slot
        starts = [trace.first_slot + index * market.slot for index in range(count)]
        windows = [_window(start, market, expected_wh.get((trace.owner_id, start), 0)) for start in starts]
        for start, energy_wh in zip(starts, spread(trace.intervals, windows, trace.max_w), strict=True):
            if energy_wh is not None and start >= trace.changed_slot:
                after.add((start, trace.owner_id, energy_wh))
    scope = {"members": list(since), "firsts": [trace.changed_slot for trace in traces], "register": register}
    before = {tuple(row) for row in db.execute(_FORGET, scope)}
    columns = ["market_id", "register", "start", "member_id", "energy_wh"]
    copy_rows(db, home_energy, columns, ((market.id, register, *row) for row in after))
    return {(start, member_id) for start, member_id, _ in before ^ after}


def _window(start: datetime, market: Market, expected_wh: int) -> Window:
    begin, end = start.timestamp(), (start + market.slot).timestamp()
    return Window(begin, end, expected_wh, begin, end)
