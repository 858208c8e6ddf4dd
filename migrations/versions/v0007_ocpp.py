"""Ocpp."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_table(
        "ocpp_gateways",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("alive_until", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("ocpp_gateways_pkey")),
    )
    op.create_table(
        "habits",
        sa.Column("member_id", sa.BigInteger(), nullable=False),
        sa.Column("energy_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("max_w", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("efficiency", sa.Double(), nullable=False),
        sa.Column("departures", postgresql.JSONB(), nullable=False),
        sa.ForeignKeyConstraint(["member_id"], ["members.id"], name=op.f("habits_member_id_fkey")),
        sa.PrimaryKeyConstraint("member_id", name=op.f("habits_pkey")),
    )
    op.create_table(
        "ocpp_connectors",
        sa.Column("charger_id", sa.BigInteger(), nullable=False),
        sa.Column("connector", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=True),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("start", sa.DateTime(timezone=True), nullable=True),
        sa.Column("first_w", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("second_w", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("fallback_w", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("accepted_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("steady_since", sa.DateTime(timezone=True), nullable=False),
        sa.Column("trouble", sa.Text(), nullable=True),
        sa.Column("lost_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("reserved_w", sa.BigInteger(), server_default="0", autoincrement=False, nullable=False),
        sa.Column("revision", sa.BigInteger(), server_default="0", autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(
            ["charger_id"], ["chargers.id"], name=op.f("ocpp_connectors_charger_id_fkey")
        ),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("ocpp_connectors_market_id_fkey")),
        sa.PrimaryKeyConstraint("charger_id", "connector", name=op.f("ocpp_connectors_pkey")),
    )
    op.create_index(op.f("ocpp_connectors_market_id_idx"), "ocpp_connectors", ["market_id"], unique=False)
    op.create_table(
        "ocpp_notices",
        sa.Column("charger_id", sa.BigInteger(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("detail", sa.Text(), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("times", sa.BigInteger(), server_default="1", autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(["charger_id"], ["chargers.id"], name=op.f("ocpp_notices_charger_id_fkey")),
        sa.PrimaryKeyConstraint("charger_id", "kind", name=op.f("ocpp_notices_pkey")),
    )
    op.create_table(
        "ocpp_stations",
        sa.Column("charger_id", sa.BigInteger(), nullable=False),
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("gateway_id", sa.Text(), nullable=True),
        sa.Column("link_id", sa.Text(), nullable=True),
        sa.Column("token_digest", sa.LargeBinary(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("connected_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("disconnected_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("vendor", sa.Text(), nullable=True),
        sa.Column("model", sa.Text(), nullable=True),
        sa.Column("firmware", sa.Text(), nullable=True),
        sa.Column("unit", sa.Text(), nullable=True),
        sa.Column("max_periods", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.ForeignKeyConstraint(["charger_id"], ["chargers.id"], name=op.f("ocpp_stations_charger_id_fkey")),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("ocpp_stations_market_id_fkey")),
        sa.PrimaryKeyConstraint("charger_id", name=op.f("ocpp_stations_pkey")),
    )
    op.create_index(op.f("ocpp_stations_gateway_id_idx"), "ocpp_stations", ["gateway_id"], unique=False)
    op.create_index(op.f("ocpp_stations_market_id_idx"), "ocpp_stations", ["market_id"], unique=False)
    op.create_table(
        "rfid_tags",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("member_id", sa.BigInteger(), nullable=False),
        sa.Column("tag", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("rfid_tags_market_id_fkey")),
        sa.ForeignKeyConstraint(["member_id"], ["members.id"], name=op.f("rfid_tags_member_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("rfid_tags_pkey")),
    )
    op.create_index(op.f("rfid_tags_market_id_tag_idx"), "rfid_tags", ["market_id", "tag"], unique=True)
    op.create_index(op.f("rfid_tags_member_id_id_idx"), "rfid_tags", ["member_id", "id"], unique=False)
    op.create_table(
        "ocpp_commands",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("session_id", sa.BigInteger(), nullable=False),
        sa.Column("charger_id", sa.BigInteger(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["charger_id"], ["chargers.id"], name=op.f("ocpp_commands_charger_id_fkey")),
        sa.ForeignKeyConstraint(["session_id"], ["sessions.id"], name=op.f("ocpp_commands_session_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("ocpp_commands_pkey")),
    )
    op.create_index(
        "ocpp_commands_queued_idx",
        "ocpp_commands",
        ["created_at"],
        unique=False,
        postgresql_where=sa.text("status = 'queued'"),
    )
    op.create_index(
        op.f("ocpp_commands_session_id_id_idx"), "ocpp_commands", ["session_id", "id"], unique=False
    )
    op.create_table(
        "ocpp_transactions",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("charger_id", sa.BigInteger(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("connector", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("tag", sa.Text(), nullable=True),
        sa.Column("session_id", sa.BigInteger(), nullable=True),
        sa.Column("running", sa.Boolean(), server_default="false", nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("stopped_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("stop_wh", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.ForeignKeyConstraint(
            ["charger_id"], ["chargers.id"], name=op.f("ocpp_transactions_charger_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["session_id"], ["sessions.id"], name=op.f("ocpp_transactions_session_id_fkey")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("ocpp_transactions_pkey")),
    )
    op.create_index(
        "ocpp_running_idx",
        "ocpp_transactions",
        ["charger_id", "connector"],
        unique=True,
        postgresql_where=sa.text("running"),
    )
    op.create_index(
        op.f("ocpp_transactions_charger_id_key_idx"), "ocpp_transactions", ["charger_id", "key"], unique=True
    )
    op.create_index(
        op.f("ocpp_transactions_session_id_idx"), "ocpp_transactions", ["session_id"], unique=False
    )
