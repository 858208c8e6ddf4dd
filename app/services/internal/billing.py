"""Reads a slot's results and meters, and has them priced."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, TextClause, text

from app.mechanisms.internal.billing import (
    Charge,
    Delivery,
    Prices,
    driver_lines,
    grid_lines,
    net_bought_wh,
    net_taken_wh,
    seller_lines,
)
from app.mechanisms.money import Line
from app.services import ledger
from app.services.market import Market
from app.services.mechanism import Bill


class _Queries(NamedTuple):
    charges: TextClause
    sales: TextClause
    exports: TextClause


_SLOT = "market_id = :market AND start = :start"
_CHARGE = "member_id, session_id, energy_wh, swap_wh, traded_wh, price, drawn_wh"
_FLOWED = "(energy_wh > 0 OR drawn_wh > 0)"
_MEMBERS = "unnest(CAST(:members AS bigint[])) AS chosen (id)"

_OF_ALL = _Queries(
    text(f"SELECT {_CHARGE} FROM dispatch WHERE {_SLOT} AND {_FLOWED} ORDER BY session_id"),
    text(f"SELECT member_id, sold_wh, price FROM sales WHERE {_SLOT} AND sold_wh > 0"),
    text(f"SELECT member_id, energy_wh FROM home_energy WHERE {_SLOT} AND register = 'export'"),
)
# The newest slot is never in PostgreSQL's statistics, so it looks small enough to scan.
# LIMIT and OFFSET hold each subquery to one look-up by its key.
_OF_SOME = _Queries(
    text(f"""
        SELECT charge.* FROM {_MEMBERS},
        LATERAL (SELECT id FROM sessions WHERE member_id = chosen.id OFFSET 0) stay,
        LATERAL (SELECT {_CHARGE} FROM dispatch WHERE session_id = stay.id AND start = :start LIMIT 1) charge
        WHERE {_FLOWED} ORDER BY session_id
    """),
    text(f"""
        SELECT sale.* FROM {_MEMBERS},
        LATERAL (SELECT member_id, sold_wh, price FROM sales WHERE {_SLOT} AND member_id = chosen.id LIMIT 1) sale
        WHERE sold_wh > 0
    """),
    text(f"""
        SELECT meter.* FROM {_MEMBERS}, LATERAL (
            SELECT member_id, energy_wh FROM home_energy
            WHERE member_id = chosen.id AND register = 'export' AND start = :start LIMIT 1
        ) meter
    """),
)
_ANY_CHARGE = text(f"SELECT EXISTS (SELECT FROM dispatch WHERE {_SLOT} AND {_FLOWED})")
_OWED = text("""
    WITH due (member_id, first) AS (SELECT * FROM unnest(CAST(:members AS bigint[]), CAST(:firsts AS timestamptz[])))
    SELECT member_id, start, CAST(sum(energy_wh) AS bigint) FROM (
        SELECT s.member_id, s.start, s.sold_wh AS energy_wh
        FROM due JOIN slots t ON t.market_id = :market AND t.start >= due.first
        JOIN sales s ON (s.market_id, s.start, s.member_id) = (t.market_id, t.start, due.member_id)
        UNION ALL
        SELECT d.member_id, d.start, d.swap_wh
        FROM due JOIN sessions s ON s.member_id = due.member_id
             AND (s.ended_at IS NULL OR s.ended_at >= due.first - interval '1 hour')
        JOIN dispatch d ON d.session_id = s.id AND d.start >= due.first
    ) owed GROUP BY member_id, start
""")


def bill(db: Connection, market: Market, slot: Row[Any], member_ids: Sequence[int] | None) -> Bill | None:
    """The grid makes up whatever members take beyond what they give.

    So a correction reads only its own members, and moves the grid's posted energy by the change in theirs.
    """
    scope: dict[str, object] = {"market": market.id, "start": slot.start}
    hub = defaultdict(int, slot.summary)  # A missed slot has no flows.
    if slot.grid_price is None:
        flowed = hub["import_wh"] or hub["export_wh"] or db.scalar(_ANY_CHARGE, scope)
        return None if flowed else Bill([])
    prices = Prices(slot.grid_price, slot.feed_in_price)
    if member_ids is None:
        lines = _member_lines(db, _OF_ALL, scope, prices)
        to_cars_wh = hub["swap_wh"] + hub["traded_wh"] + hub["grid_wh"]
        for_others_wh = hub["import_wh"] - hub["export_wh"] + hub["fed_in_wh"] - to_cars_wh
    else:
        lines = _member_lines(db, _OF_SOME, scope | {"members": sorted(set(member_ids))}, prices)
        posted = ledger.posted_lines(db, market, slot.start, member_ids)
        for_others_wh = net_bought_wh(posted) - net_taken_wh(posted)
    lines += grid_lines(for_others_wh + net_taken_wh(lines), hub["fed_in_wh"], prices)
    return Bill(lines, member_ids)


def owed_by_homes(
    db: Connection, market: Market, since: Mapping[int, datetime]
) -> dict[tuple[int, datetime], int]:
    """What each home sold or swapped, by (member, slot)."""
    rows = db.execute(_OWED, {"market": market.id, "members": list(since), "firsts": list(since.values())})
    return {(member_id, start): energy_wh for member_id, start, energy_wh in rows}


def _member_lines(
    db: Connection, queries: _Queries, scope: Mapping[str, object], prices: Prices
) -> list[Line]:
    charges = [Charge(*row) for row in db.execute(queries.charges, scope)]
    lines = [line for charge in charges for line in driver_lines(charge, prices)]
    swap_wh: Counter[int] = Counter()
    for charge in charges:
        if charge.swap_wh:
            swap_wh[charge.member_id] += charge.swap_wh
    swapped_wh: Counter[int | None] = Counter()
    for line in lines:
        if line.kind == "swap":
            swapped_wh[line.member_id] += line.energy_wh
    sales = {member: (sold_wh, price) for member, sold_wh, price in db.execute(queries.sales, scope)}
    givers = sorted(sales.keys() | swap_wh.keys())
    given_wh = {row.member_id: row.energy_wh for row in db.execute(queries.exports, scope)} if givers else {}
    for member in givers:
        sold_wh, price = sales.get(member, (0, None))
        home = Delivery(member, sold_wh, price, swap_wh[member], given_wh.get(member))
        lines += seller_lines(home, swapped_wh[member], prices)
    return lines
