"""The tables of the community mechanism. A `date` is a local day of its market."""

from typing import Any

from sqlalchemy import BigInteger, Column, Date, Double, ForeignKey, Index, LargeBinary, Table
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

from app.store.columns import flag, market_id, metadata, moment, money, reference, serial_id, whole, words


def _plan_id() -> Column[Any]:
    return Column(
        "plan_id", BigInteger, ForeignKey("community_plans.id", ondelete="CASCADE"), primary_key=True
    )


def _by_slot(name: str) -> Column[Any]:
    return Column(name, ARRAY(BigInteger), nullable=False)


def _amount_or_null(name: str) -> Column[Any]:
    column = money(name)
    column.nullable = True
    return column


community_wishes = Table(
    "community_wishes",
    metadata,
    market_id(primary_key=True),
    Column("date", Date, primary_key=True),
    reference("member_id", "members", primary_key=True),
    whole("revision"),
    Column("wishes", JSONB(none_as_null=True)),  # Null once withdrawn.
)

# A plan whose first slot is still ahead is a draft, and the next plan replaces it.
community_plans = Table(
    "community_plans",
    metadata,
    serial_id(),
    market_id(),
    Column("date", Date, nullable=False),
    whole("number"),  # 1 is the day's first plan, which sets the bills.
    moment("start"),
    moment("made_at"),
    words("method"),
    Column("gap", Double),
    Column("causes", JSONB, nullable=False),
    Column("options", JSONB, nullable=False),
    Column("shortfalls", JSONB, nullable=False),  # The community's. A member's are with its course.
    flag("prices_guessed"),
    flag("bills_due"),
    Column("outline", LargeBinary, nullable=False),
    Column("solving", LargeBinary),  # Kept for the first plan and those that have courses.
    Index(None, "market_id", "date", "number", unique=True),
)

# A course spans the whole day, so only the running plan and a draft keep theirs.
community_courses = Table(
    "community_courses",
    metadata,
    _plan_id(),
    whole("member_id", primary_key=True),
    _by_slot("home_wh"),
    _by_slot("charger_wh"),
    money("wear"),
    Column("course", LargeBinary, nullable=False),
    Column("shortfalls", JSONB, nullable=False),
)

community_bills = Table(
    "community_bills",
    metadata,
    _plan_id(),
    whole("member_id", primary_key=True),
    whole("rank"),
    Column("fairness", JSONB, nullable=False),
    money("planned"),  # What the member's slots come to under the first plan, with the wear.
    Column("fingerprint", LargeBinary, nullable=False),  # Of all that the bill alone depends on.
    _amount_or_null("bill_alone"),
    _amount_or_null("bill"),
)

# What a re-plan makes owed to a member. Posted with the re-plan's first slot.
community_payments = Table(
    "community_payments", metadata, _plan_id(), whole("member_id", primary_key=True), money("amount")
)

community_bookings = Table(
    "community_bookings",
    metadata,
    reference("session_id", "sessions", primary_key=True),
    moment("start"),
    _by_slot("energy_wh"),
)
