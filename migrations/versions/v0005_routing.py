"""Routing."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "microgrid_chargers",
        sa.Column("charger_id", sa.BigInteger(), nullable=False),
        sa.Column("microgrid_id", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["charger_id"], ["chargers.id"], name=op.f("microgrid_chargers_charger_id_fkey")
        ),
        sa.ForeignKeyConstraint(
            ["microgrid_id"], ["members.id"], name=op.f("microgrid_chargers_microgrid_id_fkey")
        ),
        sa.PrimaryKeyConstraint("charger_id", name=op.f("microgrid_chargers_pkey")),
    )
    op.create_index(
        op.f("microgrid_chargers_microgrid_id_idx"), "microgrid_chargers", ["microgrid_id"], unique=False
    )
    op.create_table(
        "microgrids",
        sa.Column("member_id", sa.BigInteger(), nullable=False),
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("place", postgresql.JSONB(), nullable=False),
        sa.Column("excess_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("base_price", sa.Numeric(precision=18, scale=6), nullable=False),
        sa.Column("cost_price", sa.Numeric(precision=18, scale=6), nullable=False),
        sa.Column("reported_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("microgrids_market_id_fkey")),
        sa.ForeignKeyConstraint(["member_id"], ["members.id"], name=op.f("microgrids_member_id_fkey")),
        sa.PrimaryKeyConstraint("member_id", name=op.f("microgrids_pkey")),
    )
    op.create_index(
        op.f("microgrids_market_id_member_id_idx"), "microgrids", ["market_id", "member_id"], unique=False
    )
    op.create_table(
        "holds",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("member_id", sa.BigInteger(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("asked_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("car", postgresql.JSONB(), nullable=False),
        sa.Column("round", sa.DateTime(timezone=True), nullable=True),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("microgrid_id", sa.BigInteger(), nullable=True),
        sa.Column("energy_wh", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("price", sa.Numeric(precision=18, scale=6), nullable=True),
        sa.Column("premium", sa.Numeric(precision=18, scale=6), nullable=True),
        sa.Column("cost_price", sa.Numeric(precision=18, scale=6), nullable=True),
        sa.Column("load_wh", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("excess_wh", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("distance_km", sa.Double(), nullable=True),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("session_id", sa.BigInteger(), nullable=True),
        sa.Column("billed_from", sa.DateTime(timezone=True), nullable=True),
        sa.Column("counts", sa.Boolean(), server_default="false", nullable=False),
        sa.Column(
            "before_report_wh", sa.BigInteger(), server_default="0", autoincrement=False, nullable=False
        ),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("holds_market_id_fkey")),
        sa.ForeignKeyConstraint(["member_id"], ["members.id"], name=op.f("holds_member_id_fkey")),
        sa.ForeignKeyConstraint(["microgrid_id"], ["members.id"], name=op.f("holds_microgrid_id_fkey")),
        sa.ForeignKeyConstraint(["session_id"], ["sessions.id"], name=op.f("holds_session_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("holds_pkey")),
    )
    op.create_index(
        "holds_counting_idx", "holds", ["microgrid_id"], unique=False, postgresql_where=sa.text("counts")
    )
    op.create_index(op.f("holds_market_id_id_idx"), "holds", ["market_id", "id"], unique=False)
    op.create_index(op.f("holds_market_id_round_idx"), "holds", ["market_id", "round"], unique=False)
    op.create_index(op.f("holds_member_id_id_idx"), "holds", ["member_id", "id"], unique=False)
    op.create_index(op.f("holds_microgrid_id_id_idx"), "holds", ["microgrid_id", "id"], unique=False)
    op.create_index(
        "holds_open_idx",
        "holds",
        ["market_id"],
        unique=False,
        postgresql_where=sa.text("status IN ('waiting', 'held', 'charging')"),
    )
    op.create_index(op.f("holds_session_id_idx"), "holds", ["session_id"], unique=True)
