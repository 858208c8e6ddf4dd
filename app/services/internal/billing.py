"""Reads a slot's results and meters, and has them priced."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, text

from app.mechanisms.internal.billing import Charge, Delivery, Prices, driver_lines, grid_lines, seller_lines
from app.services.market import Market
from app.services.mechanism import Bill

_SLOT = "market_id = :market AND start = :start"
_CHOSEN = "(CAST(:members AS bigint[]) IS NULL OR member_id = ANY(:members))"

_CHARGES = text(f"""
    SELECT member_id, session_id, energy_wh, swap_wh, traded_wh, price, drawn_wh FROM dispatch
    WHERE {_SLOT} AND {_CHOSEN} AND (energy_wh > 0 OR drawn_wh > 0) ORDER BY session_id
""")
# Without joins: the newest slot is never in the planner's statistics, and a loop over two of its tables is quadratic.
_HOMES = f"""
    SELECT member_id, CAST(sum(sold_wh) AS bigint) AS sold_wh, max(price) AS price,
           CAST(sum(swap_wh) AS bigint) AS swap_wh, max(given_wh) AS given_wh
    FROM (
        SELECT member_id, sold_wh, price, 0 AS swap_wh, CAST(NULL AS bigint) AS given_wh
        FROM sales WHERE {_SLOT} AND sold_wh > 0
        UNION ALL SELECT member_id, 0, NULL, swap_wh, NULL FROM dispatch WHERE {_SLOT} AND swap_wh > 0
        UNION ALL SELECT member_id, 0, NULL, 0, energy_wh FROM home_energy WHERE {_SLOT} AND register = 'export'
    ) parts GROUP BY member_id
"""
_DELIVERIES = text(f"SELECT * FROM ({_HOMES}) homes WHERE {_CHOSEN} ORDER BY member_id")
# What the grid made up beyond the cleared result: cars' excess, late starts, and what homes did not deliver.
_UNPLANNED = text(f"""
    SELECT (SELECT coalesce(sum(drawn_wh - CASE origin WHEN 'clearing' THEN energy_wh ELSE 0 END), 0)
            FROM dispatch WHERE {_SLOT})
         + (SELECT coalesce(sum(sold_wh + swap_wh - given_wh), 0) FROM ({_HOMES}) homes
            WHERE given_wh < sold_wh + swap_wh AND EXISTS (SELECT FROM home_energy WHERE {_SLOT}))
""")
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
    scope = {
        "market": market.id,
        "start": slot.start,
        "members": None if member_ids is None else list(member_ids),
    }
    if slot.grid_price is None:
        flowed = (
            slot.summary.get("import_wh")
            or slot.summary.get("export_wh")
            or db.execute(_CHARGES, scope).first()
        )
        return None if flowed else Bill([])
    prices = Prices(slot.grid_price, slot.feed_in_price)
    lines = [line for row in db.execute(_CHARGES, scope) for line in driver_lines(Charge(*row), prices)]
    swapped_wh: Counter[int | None] = Counter()
    for line in lines:
        if line.kind == "swap":
            swapped_wh[line.member_id] += line.energy_wh
    for home in map(Delivery._make, db.execute(_DELIVERIES, scope)):
        lines += seller_lines(home, swapped_wh[home.member_id], prices)
    hub = slot.summary
    bought_wh = hub.get("import_wh", 0) - hub.get("members_wh", 0) - hub.get("export_wh", 0)
    lines += grid_lines(
        bought_wh + int(db.execute(_UNPLANNED, scope).scalar_one()), hub.get("fed_in_wh", 0), prices
    )
    return Bill(lines, member_ids)


def owed_by_homes(
    db: Connection, market: Market, since: Mapping[int, datetime]
) -> dict[tuple[int, datetime], int]:
    """What each home sold or swapped, by (member, slot)."""
    rows = db.execute(_OWED, {"market": market.id, "members": list(since), "firsts": list(since.values())})
    return {(member_id, start): energy_wh for member_id, start, energy_wh in rows}
