"""An account's lines and totals for a period. A line belongs to the period in which its slot starts."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, func, select, tuple_

from app.clock import instant
from app.store.tables import balances, ledger_entries, ledger_transactions, slots

entries = ledger_entries.c


@dataclass(frozen=True)
class Period:
    market_id: str
    account: str
    member_id: int | None
    since: datetime | None
    until: datetime | None

    def conditions(self) -> list[ColumnElement[bool]]:
        conditions = [entries.member_id == self.member_id]
        if self.member_id is None:
            conditions += [entries.market_id == self.market_id, entries.account == self.account]
        return conditions + self.bounds(entries.start)

    def bounds(self, start: ColumnElement[datetime]) -> list[ColumnElement[bool]]:
        return ([start >= self.since] if self.since else []) + ([start < self.until] if self.until else [])


def totals_by_kind(db: Connection, period: Period) -> Sequence[Row[Any]]:
    if period.since is None and period.until is None:
        holder = {
            "market_id": period.market_id,
            "member_id": period.member_id or 0,
            "account": period.account,
        }
        return db.execute(select(balances).filter_by(**holder).order_by(balances.c.kind)).all()
    sums = [func.sum(entries[name]).label(name) for name in ("energy_wh", "amount", "saving")]
    return db.execute(
        select(entries.kind, *sums).where(*period.conditions()).group_by(entries.kind).order_by(entries.kind)
    ).all()


def count_unbilled(db: Connection, period: Period) -> int:
    """The market's slots in the period that wait for their price, or for a correction that is due."""
    waiting = select(func.count()).where(
        slots.c.market_id == period.market_id, slots.c.unbilled | slots.c.bill_due
    )
    return db.scalar(waiting.where(*period.bounds(slots.c.start))) or 0


def statement_lines(db: Connection, period: Period, after: Sequence[int], limit: int) -> Sequence[Row[Any]]:
    """Lines in order of slot and posting, after the (slot in epoch seconds, transaction, line) given."""
    order = (entries.start, entries.transaction_id, entries.line)
    page = select(ledger_entries).where(*period.conditions()).order_by(*order).limit(limit)
    if after:
        start = instant(after[0])
        page = page.where(entries.start >= start, tuple_(*order) > tuple_(start, *after[1:]))
    lines = page.subquery()
    posting = ledger_transactions.c
    query = select(lines, posting.posted_at, (posting.kind == "correction").label("correction"))
    query = query.join(ledger_transactions, posting.id == lines.c.transaction_id)
    return db.execute(query.order_by(lines.c.start, lines.c.transaction_id, lines.c.line)).all()


def session_total(db: Connection, session: Row[Any]) -> Decimal:
    """What a session's lines add up to; negative when the driver pays."""
    # A session's first slot began at most an hour before it did.
    lines = (entries.member_id == session.member_id) & (entries.start > session.arrival - timedelta(hours=1))
    return db.scalar(
        select(func.sum(entries.amount)).where(lines, entries.session_id == session.id)
    ) or Decimal(0)
