"""What each seller has: the energy that it carried, corrected by the meters, and what it has reported since."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, delete, func, select, text

from app.services.market import Market
from app.store.broker import broker_slots, broker_stocks, broker_supplies
from app.store.database import copy_rows
from app.store.tables import ledger_transactions, members
from app.units import Ints

# Energy that was sold and then not drawn is the seller's again; energy drawn on top is gone. So is a shortfall:
# offering it again would send cars energy that nobody has.
# Where a slot cleared no trade, even its first transaction comes from a meter.
_CARRIED = text("""
    SELECT k.member_id, k.counted_from,
           CAST(greatest(0, k.energy_wh - coalesce(more.sold_wh, 0)) AS bigint) AS energy_wh
    FROM broker_stocks k LEFT JOIN (
        SELECT e.member_id, sum(e.energy_wh) AS sold_wh
        FROM ledger_transactions t JOIN ledger_entries e ON e.transaction_id = t.id
        JOIN broker_stocks s ON (s.market_id, s.member_id) = (t.market_id, e.member_id)
        JOIN slots ON (slots.market_id, slots.start) = (t.market_id, t.start)
        WHERE t.id > :after AND t.market_id = :market AND t.start >= s.counted_from
          AND e.kind IN ('sale', 'sale_shortfall')
          AND (t.kind = 'correction' OR slots.summary ->> 'traded_wh' = '0')
        GROUP BY e.member_id
    ) more USING (member_id)
    WHERE k.market_id = :market
""")


@dataclass
class Stock:
    carried_wh: int
    reported_wh: int
    counted_from: datetime


def last_cleared(db: Connection, market: Market, until: datetime) -> Row[Any] | None:
    """The rates of the latest slot that was cleared, up to and with the one at `until`."""
    slots = select(broker_slots).filter_by(market_id=market.id).where(broker_slots.c.start <= until)
    return db.execute(slots.order_by(broker_slots.c.start.desc()).limit(1)).first()


def load_stocks(db: Connection, market: Market, start: datetime) -> dict[int, Stock]:
    """By member, in ascending order, for the slot at `start`. Reports for slots that were missed count too."""
    last = last_cleared(db, market, start)
    active = select(members.c.id, members.c.capacity_wh).filter_by(market_id=market.id, retired_at=None)
    storage_wh = {row.id: row.capacity_wh for row in db.execute(active)}
    stocks = {
        row.member_id: Stock(
            min(row.energy_wh, storage_wh.get(row.member_id) or row.energy_wh), 0, row.counted_from
        )
        for row in db.execute(
            _CARRIED, {"market": market.id, "after": last.last_transaction_id if last else 0}
        )
    }
    since = last.start + market.slot if last else market.first_slot
    reports = (
        select(broker_supplies)
        .filter_by(market_id=market.id)
        .where(broker_supplies.c.start.between(since, start))
    )
    for report in db.execute(reports.order_by(broker_supplies.c.start)):
        if not report.carry or report.member_id not in stocks:
            stocks[report.member_id] = Stock(0, 0, report.start)
        stocks[report.member_id].reported_wh += report.energy_wh
    return {member_id: stocks[member_id] for member_id in sorted(stocks) if member_id in storage_wh}


def store_stocks(db: Connection, market: Market, stocks: dict[int, Stock], sold_wh: Ints) -> int:
    """Keep what was not sold. Gives the ledger's last transaction, whose corrections the stocks now hold."""
    db.execute(delete(broker_stocks).filter_by(market_id=market.id))
    rows = (
        (market.id, member_id, stock.carried_wh + stock.reported_wh - sold, stock.counted_from)
        for (member_id, stock), sold in zip(stocks.items(), sold_wh.tolist(), strict=True)
    )
    copy_rows(db, broker_stocks, broker_stocks.c.keys(), rows)
    # This market posts only under its lock, which is held, so its later transactions get higher ids.
    return int(db.scalar(select(func.max(ledger_transactions.c.id))) or 0)


def forget_reports(db: Connection, market: Market, before: datetime) -> None:
    """Only those that a clearing has taken into the stocks: reports for missed slots wait for the next one."""
    if last := last_cleared(db, market, market.next_slot):
        taken = (broker_supplies.c.start < before) & (broker_supplies.c.start <= last.start)
        db.execute(delete(broker_supplies).filter_by(market_id=market.id).where(taken))
