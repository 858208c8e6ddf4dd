"""Broker."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "broker_demands",
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("demand_wh", sa.BigInteger(), autoincrement=False, nullable=True),
        sa.PrimaryKeyConstraint("market_id", "start", "member_id", name=op.f("broker_demands_pkey")),
    )
    op.create_table(
        "broker_purchases",
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("cars", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("demand_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("curtailed_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("shed_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("bought_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.PrimaryKeyConstraint("market_id", "start", "member_id", name=op.f("broker_purchases_pkey")),
    )
    op.create_table(
        "broker_sales",
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("carried_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("reported_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("offered_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("sold_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.PrimaryKeyConstraint("market_id", "start", "member_id", name=op.f("broker_sales_pkey")),
    )
    op.create_table(
        "broker_supplies",
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("energy_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("carry", sa.Boolean(), server_default="false", nullable=False),
        sa.PrimaryKeyConstraint("market_id", "start", "member_id", name=op.f("broker_supplies_pkey")),
    )
    op.create_table(
        "broker_slots",
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("price", sa.Numeric(precision=18, scale=6), nullable=False),
        sa.Column("fee", sa.Numeric(precision=18, scale=6), nullable=False),
        sa.Column("incentive", sa.Numeric(precision=18, scale=6), nullable=False),
        sa.Column("grid_price", sa.Numeric(precision=18, scale=6), nullable=False),
        sa.Column("last_transaction_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("broker_slots_market_id_fkey")),
        sa.PrimaryKeyConstraint("market_id", "start", name=op.f("broker_slots_pkey")),
    )
    op.create_table(
        "broker_stocks",
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("energy_wh", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("counted_from", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("broker_stocks_market_id_fkey")),
        sa.PrimaryKeyConstraint("market_id", "member_id", name=op.f("broker_stocks_pkey")),
    )
    op.create_table(
        "broker_charges",
        sa.Column("session_id", sa.BigInteger(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("soc", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["session_id"], ["sessions.id"], name=op.f("broker_charges_session_id_fkey")),
        sa.PrimaryKeyConstraint("session_id", "start", name=op.f("broker_charges_pkey")),
    )
