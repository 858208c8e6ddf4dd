"""The double-entry ledger. Nothing is edited: a correction is a new transaction."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal

from sqlalchemy import Connection, insert, select, text

from app.mechanisms.money import Line
from app.services.market import Market
from app.store.database import copy_rows
from app.store.tables import ledger_entries, ledger_transactions

_COLUMNS = "account, member_id, session_id, e.kind, energy_wh, price, amount, saving"
_ALL = text(f"""
    SELECT {_COLUMNS} FROM ledger_transactions t JOIN ledger_entries e ON e.transaction_id = t.id
    WHERE t.market_id = :market AND t.start = :start AND account <> 'operator'
""")
_SOME = text(f"""
    SELECT {_COLUMNS} FROM ledger_entries e WHERE member_id = ANY(:members) AND start = :start
    UNION ALL
    SELECT account, NULL, NULL, kind, sum(energy_wh)::bigint, price, sum(amount), sum(saving) FROM ledger_entries
    WHERE market_id = :market AND account = 'grid' AND start = :start AND member_id IS NULL
    GROUP BY account, kind, price
""")
_ADD_UP = text("""
    INSERT INTO balances AS b (market_id, member_id, account, kind, energy_wh, amount, saving)
    SELECT market_id, coalesce(member_id, 0), account, kind, sum(energy_wh), sum(amount), sum(saving)
    FROM ledger_entries WHERE transaction_id = :transaction GROUP BY 1, 2, 3, 4
    ON CONFLICT (market_id, member_id, account, kind) DO UPDATE SET energy_wh = b.energy_wh + excluded.energy_wh,
        amount = b.amount + excluded.amount, saving = b.saving + excluded.saving
""")


def is_posted(db: Connection, market: Market, start: datetime) -> bool:
    return bool(
        db.scalar(select(ledger_transactions.c.id).filter_by(market_id=market.id, start=start).limit(1))
    )


def posted_lines(
    db: Connection, market: Market, start: datetime, member_ids: Sequence[int] | None
) -> list[Line]:
    """A slot's lines for the grid and for these members, or for all."""
    slot = {"market": market.id, "start": start}
    rows = (
        db.execute(_ALL, slot)
        if member_ids is None
        else db.execute(_SOME, {**slot, "members": list(member_ids)})
    )
    return [Line(*row) for row in rows]


def difference(wanted: Iterable[Line], posted: Iterable[Line]) -> list[Line]:
    """The lines that turn what is posted into what is wanted."""
    net: dict[tuple[object, ...], Line] = {}
    for sign, lines in ((1, wanted), (-1, posted)):
        for line in lines:
            key = (line.account, line.member_id, line.session_id, line.kind, line.price)
            so_far = net.get(key) or line._replace(energy_wh=0, amount=Decimal(0), saving=Decimal(0))
            net[key] = so_far._replace(
                energy_wh=so_far.energy_wh + sign * line.energy_wh,
                amount=so_far.amount + sign * line.amount,
                saving=so_far.saving + sign * line.saving,
            )
    return [line for line in net.values() if line.energy_wh or line.amount or line.saving]


def post(
    db: Connection, market: Market, start: datetime, kind: str, lines: Sequence[Line], now: datetime
) -> None:
    """One transaction: the lines, and the operator's side of each kind of line."""
    if not lines:
        return
    heading = insert(ledger_transactions).values(market_id=market.id, start=start, kind=kind, posted_at=now)
    transaction_id = db.scalar(heading.returning(ledger_transactions.c.id))
    slot = str(start)
    rows = (
        (transaction_id, number, market.id, slot, *line)
        for number, line in enumerate([*lines, *operator_side(lines)], start=1)
    )
    copy_rows(db, ledger_entries, ["transaction_id", "line", "market_id", "start", *Line._fields], rows)
    db.execute(_ADD_UP, {"transaction": transaction_id})


def operator_side(lines: Iterable[Line]) -> list[Line]:
    kinds: dict[str, list[Line]] = defaultdict(list)
    for line in lines:
        kinds[line.kind].append(line)
    return [
        Line(
            account="operator",
            member_id=None,
            session_id=None,
            kind=kind,
            energy_wh=sum(line.energy_wh for line in group),
            price=group[0].price if all(line.price == group[0].price for line in group) else None,
            amount=-sum((line.amount for line in group), Decimal(0)),
        )
        for kind, group in kinds.items()
    ]
