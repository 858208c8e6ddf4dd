"""The tables that every mechanism shares. A `start` column names a slot."""

from sqlalchemy import CheckConstraint, Column, Double, Identity, Index, Integer, LargeBinary, Table, text
from sqlalchemy.dialects.postgresql import JSONB

from app.store.columns import (
    flag,
    market_id,
    metadata,
    moment,
    money,
    price,
    reference,
    serial_id,
    whole,
    words,
)

markets = Table(
    "markets",
    metadata,
    words("id", primary_key=True),
    Column("key", Integer, Identity(), nullable=False, unique=True),  # Names the market's advisory locks.
    Column("settings", JSONB, nullable=False),
    flag("on_test_clock"),
    moment("first_slot"),
    moment("next_slot"),  # The first that is neither cleared nor missed.
    moment("retired_at", null=True),
    moment("pruned_to", null=True),  # Earlier slots have given up their inputs.
)

# Apart from `markets`, so that closing a gate never waits for a clearing.
gates = Table(
    "gates",
    metadata,
    market_id(primary_key=True),
    moment("open_from"),
    moment("attempted_slot", null=True),
    whole("attempts", default=0),
)

wakeups = Table("wakeups", metadata, market_id(primary_key=True), moment("at"))

# A worker holds a chore's row lock while it works on it.
chores = Table(
    "chores",
    metadata,
    serial_id(),
    market_id(),
    words("topic"),
    Column("packed", LargeBinary, nullable=False),
    Index(None, "market_id", "id"),
)

tokens = Table(
    "tokens",
    metadata,
    Column("digest", LargeBinary, primary_key=True),
    words("role"),
    words("market_id", null=True),
    whole("subject_id", null=True),
    Index(None, "market_id", "role", "subject_id"),
)

idempotency_keys = Table(
    "idempotency_keys",
    metadata,
    Column("digest", LargeBinary, primary_key=True),
    Column("fingerprint", LargeBinary, nullable=False),
    Column("sealed_answer", LargeBinary, nullable=False),
    moment("created_at"),
    Index(None, "created_at"),
)

members = Table(
    "members",
    metadata,
    serial_id(),
    market_id(),
    words("name"),
    words("area"),
    whole("capacity_wh", null=True),
    whole("level_wh", null=True),
    moment("retired_at", null=True),
    CheckConstraint("level_wh BETWEEN 0 AND capacity_wh", name="level"),
    Index(None, "market_id", "id"),
)

chargers = Table(
    "chargers",
    metadata,
    serial_id(),
    market_id(),
    words("name"),
    whole("max_w"),
    whole("min_w"),
    whole("phases"),
    Column("voltage", Double, nullable=False),
    whole("connectors"),
    moment("retired_at", null=True),
    Index(None, "market_id", "id"),
)

# When a connector was last heard from, and what it may draw while it is out of reach.
contacts = Table(
    "contacts",
    metadata,
    reference("charger_id", "chargers", primary_key=True),
    whole("connector", primary_key=True),
    market_id(),
    moment("seen_at"),
    whole("possible_w"),
    words("fault", null=True),  # Set while the connector is known not to follow its setpoints.
    Index(None, "market_id"),
)

sessions = Table(
    "sessions",
    metadata,
    serial_id(),
    market_id(),
    reference("member_id", "members"),
    reference("charger_id", "chargers"),
    whole("connector"),
    moment("arrival"),
    moment("departure"),
    whole("energy_wh"),  # Into the car's battery. The other energies are at the plug.
    Column("efficiency", Double, nullable=False),
    whole("need_wh"),
    whole("promised_wh", default=0),
    whole("delivered_wh", default=0),
    whole("max_w"),
    whole("min_w"),
    whole("swap_w", default=0),
    flag("charge_now"),
    whole("slow_w", null=True),  # What the meter shows, while the car draws well under its setpoint.
    moment("ended_at", null=True),
    Index(None, "market_id", "id"),
    Index(None, "member_id", "id"),
    Index(None, "charger_id", "ended_at"),
    Index("sessions_plugged_in_idx", "market_id", postgresql_where=text("ended_at IS NULL")),
    Index(
        "sessions_one_car_idx",
        "charger_id",
        "connector",
        unique=True,
        postgresql_where=text("ended_at IS NULL"),
    ),
)

promise_cuts = Table(
    "promise_cuts",
    metadata,
    reference("session_id", "sessions", primary_key=True),
    moment("start", primary_key=True),
    words("cause", primary_key=True),
    market_id(),
    whole("cut_wh"),
    Index(None, "market_id", "start"),
)

series_points = Table(
    "series_points",
    metadata,
    words("market_id", primary_key=True),
    words("name", primary_key=True),
    whole("start_s", primary_key=True),
    whole("end_s"),
    Column("value", Double, nullable=False),
)

tariffs = Table(
    "tariffs",
    metadata,
    market_id(primary_key=True),
    words("name", primary_key=True),
    Column("weekly", JSONB, nullable=False),
)

slots = Table(
    "slots",
    metadata,
    market_id(primary_key=True),
    moment("start", primary_key=True),
    words("status"),
    moment("cleared_at"),
    Column("clearing_seconds", Double, nullable=False, server_default="0"),
    words("method", null=True),
    words("fallback", null=True),
    whole("rules_version", null=True),
    price("grid_price", null=True),
    price("feed_in_price", null=True),
    whole("limit_w", null=True),
    whole("spare_w", default=0),  # Room that is left for cars that plug in during the slot.
    Column("summary", JSONB, nullable=False, server_default="{}"),
    flag("unbilled"),  # Waits for its price.
    flag("bill_due"),  # A price may have arrived, or a correction was left for later.
    Index("slots_unbilled_idx", "market_id", "start", postgresql_where=text("unbilled")),
    Index("slots_bill_due_idx", "market_id", postgresql_where=text("bill_due")),
    Index(
        "slots_troubled_idx",
        "market_id",
        "start",
        postgresql_where=text("fallback IS NOT NULL OR status = 'missed'"),
    ),
)

slot_inputs = Table(
    "slot_inputs",
    metadata,
    market_id(primary_key=True),
    moment("start", primary_key=True),
    Column("packed", LargeBinary, nullable=False),
)

# What each car was told, and what it drew. `origin` is "clearing", "plug_in" for a start during the slot,
# or "meter" for energy that was drawn without a setpoint.
dispatch = Table(
    "dispatch",
    metadata,
    whole("session_id", primary_key=True),
    moment("start", primary_key=True),
    words("market_id"),
    whole("member_id"),
    words("origin"),
    whole("energy_wh"),
    whole("power_w"),
    whole("from_s"),
    whole("until_s"),
    whole("fallback_w"),
    whole("drawn_wh"),  # By the meter where there is one, else as dispatched up to the session's end.
    flag("metered"),
    # The parts of `energy_wh` that did not come from the grid, and the bid behind them.
    whole("swap_wh", default=0),
    whole("traded_wh", default=0),
    price("price", null=True),
    whole("floor_wh", default=0),
    whole("bid_wh", default=0),
    price("bid_price", null=True),
    whole("reason", null=True),
    Index(None, "market_id", "start", "session_id"),
)

meters = Table(
    "meters",
    metadata,
    serial_id(),
    market_id(),
    words("register"),  # "charger", or a home's "export" or "import".
    whole("owner_id"),  # The charger or the member.
    whole("connector"),
    moment("changed_from", null=True),  # Bills from here on have yet to be corrected...
    moment("due_at", null=True),  # ...once the market has cleared up to here.
    Index(None, "owner_id", "register", "connector", unique=True),
    Index("meters_due_idx", "market_id", "due_at", postgresql_where=text("due_at IS NOT NULL")),
)

readings = Table(
    "readings",
    metadata,
    reference("meter_id", "meters", primary_key=True),
    moment("at", primary_key=True),
    whole("register_wh"),
    flag("exchange"),
    words("flag", null=True),
    Index("readings_flagged_idx", "at", postgresql_where=text("flag IS NOT NULL")),
)

# What a home's meter shows for a slot. A slot without a row settles on what was expected.
home_energy = Table(
    "home_energy",
    metadata,
    whole("member_id", primary_key=True),
    words("register", primary_key=True),
    moment("start", primary_key=True),
    words("market_id"),
    whole("energy_wh"),
    Index(None, "market_id", "start"),
)

# The sum of each account's lines of each kind, so that a statement need not read a year of them.
balances = Table(
    "balances",
    metadata,
    words("market_id", primary_key=True),
    whole("member_id", primary_key=True),  # 0 for the operator and the grid.
    words("account", primary_key=True),
    words("kind", primary_key=True),
    whole("energy_wh"),
    money("amount"),
    money("saving"),
)

# Triggers keep both ledger tables append-only, and each transaction at a sum of zero.
ledger_transactions = Table(
    "ledger_transactions",
    metadata,
    serial_id(),
    market_id(),
    moment("start"),
    words("kind"),  # "slot" or "correction".
    moment("posted_at"),
    Index(None, "market_id", "start"),
    Index("ledger_once_idx", "market_id", "start", unique=True, postgresql_where=text("kind = 'slot'")),
)

ledger_entries = Table(
    "ledger_entries",
    metadata,
    whole("transaction_id", primary_key=True),
    whole("line", primary_key=True),
    words("market_id"),
    moment("start"),
    words("account"),
    whole("member_id", null=True),
    whole("session_id", null=True),
    words("kind"),
    whole("energy_wh"),
    price("price", null=True),
    money("amount"),
    money("saving"),
    CheckConstraint("account IN ('member', 'operator', 'grid')", name="account"),
    CheckConstraint("(account = 'member') = (member_id IS NOT NULL)", name="member"),
    Index("ledger_member_idx", "member_id", "start", postgresql_where=text("member_id IS NOT NULL")),
    Index("ledger_site_idx", "market_id", "account", "start", postgresql_where=text("member_id IS NULL")),
)
