"""Platform."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "balances",
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("account", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("energy_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("amount", sa.Numeric(precision=30, scale=9), nullable=False),
        sa.Column("saving", sa.Numeric(precision=30, scale=9), nullable=False),
        sa.PrimaryKeyConstraint("market_id", "member_id", "account", "kind", name=op.f("balances_pkey")),
    )
    op.create_table(
        "dispatch",
        sa.Column("session_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("origin", sa.Text(), nullable=False),
        sa.Column("energy_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("power_w", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("from_s", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("until_s", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("fallback_w", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("drawn_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("metered", sa.Boolean(), server_default="false", nullable=False),
        sa.Column("swap_wh", sa.BigInteger(), server_default="0", autoincrement=False, nullable=False),
        sa.Column("traded_wh", sa.BigInteger(), server_default="0", autoincrement=False, nullable=False),
        sa.Column("price", sa.Numeric(precision=18, scale=6), nullable=True),
        sa.Column("floor_wh", sa.BigInteger(), server_default="0", autoincrement=False, nullable=False),
        sa.Column("bid_wh", sa.BigInteger(), server_default="0", autoincrement=False, nullable=False),
        sa.Column("bid_price", sa.Numeric(precision=18, scale=6), nullable=True),
        sa.Column("reason", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("session_id", "start", name=op.f("dispatch_pkey")),
    )
    op.create_index(
        op.f("dispatch_market_id_start_session_id_idx"),
        "dispatch",
        ["market_id", "start", "session_id"],
        unique=False,
    )
    op.create_table(
        "home_energy",
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("register", sa.Text(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("energy_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.PrimaryKeyConstraint("member_id", "register", "start", name=op.f("home_energy_pkey")),
    )
    op.create_index(
        op.f("home_energy_market_id_start_idx"), "home_energy", ["market_id", "start"], unique=False
    )
    op.create_table(
        "idempotency_keys",
        sa.Column("digest", sa.LargeBinary(), nullable=False),
        sa.Column("fingerprint", sa.LargeBinary(), nullable=False),
        sa.Column("sealed_answer", sa.LargeBinary(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("digest", name=op.f("idempotency_keys_pkey")),
    )
    op.create_index(op.f("idempotency_keys_created_at_idx"), "idempotency_keys", ["created_at"], unique=False)
    op.create_table(
        "ledger_entries",
        sa.Column("transaction_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("line", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("account", sa.Text(), nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("session_id", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("energy_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("price", sa.Numeric(precision=18, scale=6), nullable=True),
        sa.Column("amount", sa.Numeric(precision=30, scale=9), nullable=False),
        sa.Column("saving", sa.Numeric(precision=30, scale=9), nullable=False),
        sa.CheckConstraint(
            "(account = 'member') = (member_id IS NOT NULL)", name=op.f("ledger_entries_member")
        ),
        sa.CheckConstraint("account IN ('member', 'operator', 'grid')", name=op.f("ledger_entries_account")),
        sa.PrimaryKeyConstraint("transaction_id", "line", name=op.f("ledger_entries_pkey")),
    )
    op.create_index(
        "ledger_member_idx",
        "ledger_entries",
        ["member_id", "start"],
        unique=False,
        postgresql_where=sa.text("member_id IS NOT NULL"),
    )
    op.create_index(
        "ledger_site_idx",
        "ledger_entries",
        ["market_id", "account", "start"],
        unique=False,
        postgresql_where=sa.text("member_id IS NULL"),
    )
    op.create_table(
        "markets",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("key", sa.Integer(), sa.Identity(always=False), nullable=False),
        sa.Column("settings", postgresql.JSONB(), nullable=False),
        sa.Column("on_test_clock", sa.Boolean(), server_default="false", nullable=False),
        sa.Column("first_slot", sa.DateTime(timezone=True), nullable=False),
        sa.Column("next_slot", sa.DateTime(timezone=True), nullable=False),
        sa.Column("retired_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("pruned_to", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("markets_pkey")),
        sa.UniqueConstraint("key", name=op.f("markets_key_key")),
    )
    op.create_table(
        "series_points",
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("start_s", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("end_s", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("market_id", "name", "start_s", name=op.f("series_points_pkey")),
    )
    op.create_table(
        "tokens",
        sa.Column("digest", sa.LargeBinary(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("market_id", sa.Text(), nullable=True),
        sa.Column("subject_id", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("digest", name=op.f("tokens_pkey")),
    )
    op.create_index(
        op.f("tokens_market_id_role_subject_id_idx"),
        "tokens",
        ["market_id", "role", "subject_id"],
        unique=False,
    )
    op.create_table(
        "chargers",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("max_w", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("min_w", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("phases", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("voltage", sa.Double(), nullable=False),
        sa.Column("connectors", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("retired_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("chargers_market_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("chargers_pkey")),
    )
    op.create_index(op.f("chargers_market_id_id_idx"), "chargers", ["market_id", "id"], unique=False)
    op.create_table(
        "gates",
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("open_from", sa.DateTime(timezone=True), nullable=False),
        sa.Column("attempted_slot", sa.DateTime(timezone=True), nullable=True),
        sa.Column("attempts", sa.BigInteger(), server_default="0", autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("gates_market_id_fkey")),
        sa.PrimaryKeyConstraint("market_id", name=op.f("gates_pkey")),
    )
    op.create_table(
        "ledger_transactions",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("posted_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["market_id"], ["markets.id"], name=op.f("ledger_transactions_market_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("ledger_transactions_pkey")),
    )
    op.create_index(
        "ledger_once_idx",
        "ledger_transactions",
        ["market_id", "start"],
        unique=True,
        postgresql_where=sa.text("kind = 'slot'"),
    )
    op.create_index(
        op.f("ledger_transactions_market_id_start_idx"),
        "ledger_transactions",
        ["market_id", "start"],
        unique=False,
    )
    op.create_table(
        "members",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("area", sa.Text(), nullable=False),
        sa.Column("capacity_wh", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("level_wh", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("retired_at", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint("level_wh BETWEEN 0 AND capacity_wh", name=op.f("members_level")),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("members_market_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("members_pkey")),
    )
    op.create_index(op.f("members_market_id_id_idx"), "members", ["market_id", "id"], unique=False)
    op.create_table(
        "meters",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("register", sa.Text(), nullable=False),
        sa.Column("owner_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("connector", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("changed_from", sa.DateTime(timezone=True), nullable=True),
        sa.Column("due_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("meters_market_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("meters_pkey")),
    )
    op.create_index(
        "meters_due_idx",
        "meters",
        ["market_id", "due_at"],
        unique=False,
        postgresql_where=sa.text("due_at IS NOT NULL"),
    )
    op.create_index(
        op.f("meters_owner_id_register_connector_idx"),
        "meters",
        ["owner_id", "register", "connector"],
        unique=True,
    )
    op.create_table(
        "slot_inputs",
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("packed", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("slot_inputs_market_id_fkey")),
        sa.PrimaryKeyConstraint("market_id", "start", name=op.f("slot_inputs_pkey")),
    )
    op.create_table(
        "slots",
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("cleared_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("clearing_seconds", sa.Double(), server_default="0", nullable=False),
        sa.Column("method", sa.Text(), nullable=True),
        sa.Column("fallback", sa.Text(), nullable=True),
        sa.Column("rules_version", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("grid_price", sa.Numeric(precision=18, scale=6), nullable=True),
        sa.Column("feed_in_price", sa.Numeric(precision=18, scale=6), nullable=True),
        sa.Column("limit_w", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("spare_w", sa.BigInteger(), server_default="0", autoincrement=False, nullable=False),
        sa.Column("summary", postgresql.JSONB(), server_default="{}", nullable=False),
        sa.Column("unbilled", sa.Boolean(), server_default="false", nullable=False),
        sa.Column("bill_due", sa.Boolean(), server_default="false", nullable=False),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("slots_market_id_fkey")),
        sa.PrimaryKeyConstraint("market_id", "start", name=op.f("slots_pkey")),
    )
    op.create_index(
        "slots_bill_due_idx", "slots", ["market_id"], unique=False, postgresql_where=sa.text("bill_due")
    )
    op.create_index(
        "slots_troubled_idx",
        "slots",
        ["market_id", "start"],
        unique=False,
        postgresql_where=sa.text("fallback IS NOT NULL OR status = 'missed'"),
    )
    op.create_index(
        "slots_unbilled_idx",
        "slots",
        ["market_id", "start"],
        unique=False,
        postgresql_where=sa.text("unbilled"),
    )
    op.create_table(
        "tariffs",
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("weekly", postgresql.JSONB(), nullable=False),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("tariffs_market_id_fkey")),
        sa.PrimaryKeyConstraint("market_id", "name", name=op.f("tariffs_pkey")),
    )
    op.create_table(
        "wakeups",
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("wakeups_market_id_fkey")),
        sa.PrimaryKeyConstraint("market_id", name=op.f("wakeups_pkey")),
    )
    op.create_table(
        "chores",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("topic", sa.Text(), nullable=False),
        sa.Column("packed", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("chores_market_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("chores_pkey")),
    )
    op.create_index(op.f("chores_market_id_id_idx"), "chores", ["market_id", "id"], unique=False)
    op.create_table(
        "contacts",
        sa.Column("charger_id", sa.BigInteger(), nullable=False),
        sa.Column("connector", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("seen_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("possible_w", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("fault", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["charger_id"], ["chargers.id"], name=op.f("contacts_charger_id_fkey")),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("contacts_market_id_fkey")),
        sa.PrimaryKeyConstraint("charger_id", "connector", name=op.f("contacts_pkey")),
    )
    op.create_index(op.f("contacts_market_id_idx"), "contacts", ["market_id"], unique=False)
    op.create_table(
        "readings",
        sa.Column("meter_id", sa.BigInteger(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("register_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("exchange", sa.Boolean(), server_default="false", nullable=False),
        sa.Column("flag", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["meter_id"], ["meters.id"], name=op.f("readings_meter_id_fkey")),
        sa.PrimaryKeyConstraint("meter_id", "at", name=op.f("readings_pkey")),
    )
    op.create_index(
        "readings_flagged_idx", "readings", ["at"], unique=False, postgresql_where=sa.text("flag IS NOT NULL")
    )
    op.create_table(
        "sessions",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("member_id", sa.BigInteger(), nullable=False),
        sa.Column("charger_id", sa.BigInteger(), nullable=False),
        sa.Column("connector", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("arrival", sa.DateTime(timezone=True), nullable=False),
        sa.Column("departure", sa.DateTime(timezone=True), nullable=False),
        sa.Column("energy_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("efficiency", sa.Double(), nullable=False),
        sa.Column("need_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("promised_wh", sa.BigInteger(), server_default="0", autoincrement=False, nullable=False),
        sa.Column("delivered_wh", sa.BigInteger(), server_default="0", autoincrement=False, nullable=False),
        sa.Column("max_w", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("min_w", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("swap_w", sa.BigInteger(), server_default="0", autoincrement=False, nullable=False),
        sa.Column("charge_now", sa.Boolean(), server_default="false", nullable=False),
        sa.Column("slow_w", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("ended_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(["charger_id"], ["chargers.id"], name=op.f("sessions_charger_id_fkey")),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("sessions_market_id_fkey")),
        sa.ForeignKeyConstraint(["member_id"], ["members.id"], name=op.f("sessions_member_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("sessions_pkey")),
    )
    op.create_index(
        op.f("sessions_charger_id_ended_at_idx"), "sessions", ["charger_id", "ended_at"], unique=False
    )
    op.create_index(op.f("sessions_market_id_id_idx"), "sessions", ["market_id", "id"], unique=False)
    op.create_index(op.f("sessions_member_id_id_idx"), "sessions", ["member_id", "id"], unique=False)
    op.create_index(
        "sessions_one_car_idx",
        "sessions",
        ["charger_id", "connector"],
        unique=True,
        postgresql_where=sa.text("ended_at IS NULL"),
    )
    op.create_index(
        "sessions_plugged_in_idx",
        "sessions",
        ["market_id"],
        unique=False,
        postgresql_where=sa.text("ended_at IS NULL"),
    )
    op.create_table(
        "promise_cuts",
        sa.Column("session_id", sa.BigInteger(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("cause", sa.Text(), nullable=False),
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("cut_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("promise_cuts_market_id_fkey")),
        sa.ForeignKeyConstraint(["session_id"], ["sessions.id"], name=op.f("promise_cuts_session_id_fkey")),
        sa.PrimaryKeyConstraint("session_id", "start", "cause", name=op.f("promise_cuts_pkey")),
    )
    op.create_index(
        op.f("promise_cuts_market_id_start_idx"), "promise_cuts", ["market_id", "start"], unique=False
    )
    # Every slot updates most of these rows. Room on the page spares their indexes.
    for table in ("members", "sessions", "balances", "contacts"):
        op.execute(f"ALTER TABLE {table} SET (fillfactor = 45)")
