"""What the ledger should hold for a slot: planned energy, what the meters add, and the day's payments."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, exists, select, text

from app.mechanisms.community.live.payments import slot_lines
from app.mechanisms.money import Line
from app.services.community.days import date_of, day_span
from app.services.market import Market
from app.services.mechanism import Bill
from app.services.settlement import settle
from app.store.community import community_bills, community_payments, community_plans
from app.store.tables import ledger_transactions, slots

# A re-plan keeps the slots that have passed, so a day's latest plan knows them all.
_ENERGIES = text("""
    SELECT member_id, coalesce(planned.home_wh, 0) AS home_wh, coalesce(planned.charger_wh, 0) AS charger_wh,
           import_wh, export_wh, coalesce(drawn_wh, 0) AS drawn_wh
    FROM (SELECT member_id, home_wh[(:place)] AS home_wh, charger_wh[(:place)] AS charger_wh FROM community_courses
          WHERE plan_id = (SELECT id FROM community_plans WHERE market_id = :market AND date = :date
                           ORDER BY number DESC LIMIT 1)) planned
    FULL JOIN (SELECT member_id, sum(energy_wh) FILTER (WHERE register = 'import') AS import_wh,
                      sum(energy_wh) FILTER (WHERE register = 'export') AS export_wh
               FROM home_energy WHERE market_id = :market AND start = :start GROUP BY member_id) homes USING (member_id)
    FULL JOIN (SELECT member_id, sum(drawn_wh) AS drawn_wh
               FROM dispatch WHERE market_id = :market AND start = :start GROUP BY member_id) cars USING (member_id)
    ORDER BY member_id
""")
_EXPECTED = text("""
    SELECT p.date, c.member_id, c.home_wh FROM community_courses c JOIN (
        SELECT DISTINCT ON (date) id, date FROM community_plans WHERE market_id = :market AND date >= :date
        ORDER BY date, number DESC
    ) p ON p.id = c.plan_id
    WHERE c.member_id = ANY(:members)
""")


def slot_energies(db: Connection, market: Market, start: datetime) -> list[Row[Any]]:
    day = date_of(market, start)
    scope = {
        "market": market.id,
        "start": start,
        "date": day,
        "place": day_span(market, day).index_of(start) + 1,
    }
    return list(db.execute(_ENERGIES, scope))


def metered_wh(planned_wh: int, import_wh: int | None, export_wh: int | None) -> int:
    """A home's net energy. A register that has no reading is taken to have followed the plan."""
    taken_wh = max(planned_wh, 0) if import_wh is None else int(import_wh)
    return taken_wh - (max(-planned_wh, 0) if export_wh is None else int(export_wh))


def bill(db: Connection, market: Market, slot: Row[Any]) -> Bill | None:
    """Always for all members, because one meter changes what others who strayed pay."""
    rows = slot_energies(db, market, slot.start)
    planned = np.array([row.home_wh + row.charger_wh for row in rows], dtype=np.int64)
    metered = np.array(
        [metered_wh(row.home_wh, row.import_wh, row.export_wh) + int(row.drawn_wh) for row in rows],
        dtype=np.int64,
    )
    lines = list(_payments(db, market, slot.start))
    if planned.any() or metered.any():
        if slot.grid_price is None:
            return None
        lines += slot_lines(
            [row.member_id for row in rows], planned, metered, slot.grid_price, slot.feed_in_price
        )
    return Bill(lines)


def expected_wh(
    db: Connection, market: Market, register: str, since: Mapping[int, datetime]
) -> dict[tuple[int, datetime], int]:
    scope = {"market": market.id, "date": date_of(market, min(since.values())), "members": list(since)}
    sign = 1 if register == "import" else -1
    expected: dict[tuple[int, datetime], int] = {}
    for day, member_id, home_wh in db.execute(_EXPECTED, scope):
        span = day_span(market, day)
        first, end = max(span.index_of(since[member_id]), 0), span.index_of(market.next_slot)
        for slot in range(first, min(end, span.slots)):
            expected[member_id, span.start_of(slot)] = max(sign * home_wh[slot], 0)
    return expected


def bill_missed_slots(db: Connection, market: Market, now: datetime) -> None:
    """Homes have their plan and follow it while the service is down, so those slots are billed too."""
    plans, posted = community_plans.c, ledger_transactions.c
    planned = exists().where(
        plans.market_id == market.id,
        plans.start <= slots.c.start,
        slots.c.start < plans.start + text("interval '26 hours'"),
    )
    billed = exists().where(posted.market_id == market.id, posted.start == slots.c.start)
    missed = (
        select(slots.c.start)
        .filter_by(market_id=market.id, status="missed", unbilled=False)
        .where(planned, ~billed)
    )
    for start in db.scalars(missed.order_by(slots.c.start)).all():
        settle(db, market, start, None, now)


def _payments(db: Connection, market: Market, start: datetime) -> Iterator[Line]:
    day = date_of(market, start)
    of_day = (community_plans.c.market_id == market.id) & (community_plans.c.date == day)
    replanned = (
        select(community_payments).join(community_plans).where(of_day, community_plans.c.start == start)
    )
    for row in db.execute(replanned.order_by(community_payments.c.member_id)):
        yield Line("member", row.member_id, None, "replan", 0, None, row.amount)
    if start + market.slot == day_span(market, day).end:
        billed = (
            select(community_bills).join(community_plans).where(of_day, community_bills.c.bill.is_not(None))
        )
        for row in db.execute(billed.order_by(community_bills.c.member_id)):
            if row.bill != row.planned or row.bill != row.bill_alone:
                share, saving = row.planned - row.bill, row.bill_alone - row.bill
                yield Line("member", row.member_id, None, "community_share", 0, None, share, saving)
