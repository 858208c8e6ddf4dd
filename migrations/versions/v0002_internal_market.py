"""Internal market."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "bids",
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("session_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("energy_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("price", sa.Numeric(precision=18, scale=6), nullable=False),
        sa.Column("swap_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.PrimaryKeyConstraint("market_id", "start", "session_id", name=op.f("bids_pkey")),
    )
    op.create_table(
        "offers",
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("energy_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("price", sa.Numeric(precision=18, scale=6), nullable=False),
        sa.PrimaryKeyConstraint("market_id", "start", "member_id", name=op.f("offers_pkey")),
    )
    op.create_table(
        "sales",
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("offered_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("ask", sa.Numeric(precision=18, scale=6), nullable=True),
        sa.Column("price", sa.Numeric(precision=18, scale=6), nullable=True),
        sa.Column("sold_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("reason", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("standing", sa.Boolean(), server_default="false", nullable=False),
        sa.PrimaryKeyConstraint("market_id", "start", "member_id", name=op.f("sales_pkey")),
    )
    op.create_table(
        "hubs",
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("battery_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("carried", sa.LargeBinary(), nullable=True),
        sa.Column("history", sa.LargeBinary(), nullable=True),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("hubs_market_id_fkey")),
        sa.PrimaryKeyConstraint("market_id", name=op.f("hubs_pkey")),
    )
    op.create_table(
        "standing_offers",
        sa.Column("member_id", sa.BigInteger(), nullable=False),
        sa.Column("reserve_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("max_w", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.Column("ask_share", sa.Double(), nullable=True),
        sa.Column("min_price", sa.Numeric(precision=18, scale=6), nullable=True),
        sa.ForeignKeyConstraint(["member_id"], ["members.id"], name=op.f("standing_offers_member_id_fkey")),
        sa.PrimaryKeyConstraint("member_id", name=op.f("standing_offers_pkey")),
    )
