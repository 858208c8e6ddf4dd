"""Statements of members, the operator and the grid."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import ROUND_HALF_EVEN, Decimal
from typing import Annotated, Any, Literal

from fastapi import Query, Response
from sqlalchemy import Row

from app.api.call import Call, Member, Operator
from app.api.route import api_router
from app.api.spreadsheets import ALSO_CSV, WantsCsv, csv_download
from app.api.views import Money, Page, PageRequest, Paging, PathId, Since, Until, View, need_order
from app.clock import epoch
from app.errors import BadInput
from app.schema import or_say
from app.services.members import get_member
from app.services.statements import Period, count_unbilled, statement_lines, totals_by_kind

router = api_router("Statements")

CSV_BATCH = 5000

Month = Annotated[
    str | None,
    Query(
        pattern=r"^(199[0-9]|2[01][0-9]{2})-(0[1-9]|1[0-2])$",
        description="A local month, in place of `from` and `to`.",
    ),
    or_say("must be a month, such as 2027-01"),
]


class Sum(View):
    kind: str
    """What it is for, such as `sale`, `purchase`, `grid`, `swap` or `excess`."""
    energy_kwh: float
    amount: Money
    """Positive when owed to the account's holder."""
    saving: Money
    """How much better the amount is than with no market: against the grid price, or the feed-in price."""


class StatementLine(Sum):
    slot: datetime
    """The start of the slot that it is for."""
    price: float | None
    """Per kWh."""
    session_id: int | None
    transaction_id: int
    correction: bool
    """It adds to or takes from an earlier line, after a meter reading or the end of a session."""
    posted_at: datetime


class Statement(Page[StatementLine], use_attribute_docstrings=True):
    """The sums are those of the whole period, on every page."""

    currency: str
    total: Money
    """Exact. Positive when owed to the account's holder."""
    total_rounded: Money
    """To two decimals, half to even."""
    saving: Money
    sums: list[Sum]
    unbilled_slots: int
    """The market's slots in the period that wait for a price or a correction. Their lines may be missing."""


@router.get("/members/{member_id}/statement", response_model=Statement, responses=ALSO_CSV)
def member_statement(
    call: Member,
    member_id: PathId,
    paging: Paging,
    as_csv: WantsCsv,
    since: Since = None,
    until: Until = None,
    month: Month = None,
) -> Statement | Response:
    """What a member earned and paid in the slots that start in a period, by default all time."""
    call.own("member", member_id)
    member = get_member(call.db, call.market, member_id)
    period = Period(call.market.id, "member", member_id, *_span(call, since, until, month))
    return _download(call, period, member.name) if as_csv else _statement(call, period, paging)


@router.get("/statement", response_model=Statement, responses=ALSO_CSV)
def operator_statement(
    call: Operator,
    paging: Paging,
    as_csv: WantsCsv,
    account: Annotated[
        Literal["operator", "grid"], Query(description="`grid` is what the grid is owed.")
    ] = "operator",
    since: Since = None,
    until: Until = None,
    month: Month = None,
) -> Statement | Response:
    """The operator's result. With the grid's and all members' totals, it sums to zero."""
    period = Period(call.market.id, account, None, *_span(call, since, until, month))
    return _download(call, period, account) if as_csv else _statement(call, period, paging)


def _span(
    call: Call, since: datetime | None, until: datetime | None, month: str | None
) -> tuple[datetime | None, datetime | None]:
    need_order(since, until)
    if month is None:
        return since, until
    if since or until:
        raise BadInput("cannot be given with `from` or `to`", field="month")
    first = date.fromisoformat(f"{month}-01")
    return call.market.midnight(first), call.market.midnight((first + timedelta(days=31)).replace(day=1))


def _statement(call: Call, period: Period, paging: PageRequest) -> Statement:
    if paging.after and (len(paging.after) != 3 or not paging.after_epoch):
        raise BadInput("is not from this list", field="cursor")
    page = paging.page(statement_lines(call.db, period, paging.after, paging.limit + 1), _key, _line)
    sums = totals_by_kind(call.db, period)
    total = sum((row.amount for row in sums), Decimal(0))
    return Statement(
        items=page.items,
        next=page.next,
        currency=call.market.settings.currency,
        total=total,
        total_rounded=total.quantize(Decimal("0.01"), ROUND_HALF_EVEN),
        saving=sum((row.saving for row in sums), Decimal(0)),
        sums=[Sum.of(row) for row in sums],
        unbilled_slots=count_unbilled(call.db, period),
    )


def _download(call: Call, period: Period, holder: str) -> Response:
    columns = [
        "slot",
        "kind",
        "energy_kwh",
        "price",
        "amount",
        "saving",
        "session_id",
        "transaction_id",
        "correction",
    ]

    def batches() -> Iterator[list[list[object]]]:
        # A slow download holds no connection between batches.
        after: Sequence[int] = ()
        while True:
            with call.backend.engine.connect() as db:
                rows = statement_lines(db, period, after, CSV_BATCH)
            lines = map(_line, rows)
            yield [
                [holder, *(getattr(line, name) for name in columns), call.market.settings.currency]
                for line in lines
            ]
            if len(rows) < CSV_BATCH:
                return
            after = _key(rows[-1])

    name = f"{period.market_id}-statement-{period.member_id or period.account}"
    return csv_download(name, ["name", *columns, "currency"], batches())


def _key(row: Row[Any]) -> list[int]:
    return [epoch(row.start), row.transaction_id, row.line]


def _line(row: Row[Any]) -> StatementLine:
    return StatementLine.of(row, slot=row.start)
