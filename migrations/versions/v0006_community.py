"""Community."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "community_plans",
        sa.Column("id", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("number", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("made_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("gap", sa.Double(), nullable=True),
        sa.Column("causes", postgresql.JSONB(), nullable=False),
        sa.Column("options", postgresql.JSONB(), nullable=False),
        sa.Column("shortfalls", postgresql.JSONB(), nullable=False),
        sa.Column("prices_guessed", sa.Boolean(), server_default="false", nullable=False),
        sa.Column("bills_due", sa.Boolean(), server_default="false", nullable=False),
        sa.Column("outline", sa.LargeBinary(), nullable=False),
        sa.Column("solving", sa.LargeBinary(), nullable=True),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("community_plans_market_id_fkey")),
        sa.PrimaryKeyConstraint("id", name=op.f("community_plans_pkey")),
    )
    op.create_index(
        op.f("community_plans_market_id_date_number_idx"),
        "community_plans",
        ["market_id", "date", "number"],
        unique=True,
    )
    op.create_table(
        "community_bills",
        sa.Column("plan_id", sa.BigInteger(), nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("rank", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("fairness", postgresql.JSONB(), nullable=False),
        sa.Column("planned", sa.Numeric(precision=30, scale=9), nullable=False),
        sa.Column("fingerprint", sa.LargeBinary(), nullable=False),
        sa.Column("bill_alone", sa.Numeric(precision=30, scale=9), nullable=True),
        sa.Column("bill", sa.Numeric(precision=30, scale=9), nullable=True),
        sa.ForeignKeyConstraint(
            ["plan_id"], ["community_plans.id"], name=op.f("community_bills_plan_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("plan_id", "member_id", name=op.f("community_bills_pkey")),
    )
    op.create_table(
        "community_courses",
        sa.Column("plan_id", sa.BigInteger(), nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("home_wh", postgresql.ARRAY(sa.BigInteger(), zero_indexes=True), nullable=False),
        sa.Column("charger_wh", postgresql.ARRAY(sa.BigInteger(), zero_indexes=True), nullable=False),
        sa.Column("wear", sa.Numeric(precision=30, scale=9), nullable=False),
        sa.Column("course", sa.LargeBinary(), nullable=False),
        sa.Column("shortfalls", postgresql.JSONB(), nullable=False),
        sa.ForeignKeyConstraint(
            ["plan_id"],
            ["community_plans.id"],
            name=op.f("community_courses_plan_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("plan_id", "member_id", name=op.f("community_courses_pkey")),
    )
    op.create_table(
        "community_payments",
        sa.Column("plan_id", sa.BigInteger(), nullable=False),
        sa.Column("member_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("amount", sa.Numeric(precision=30, scale=9), nullable=False),
        sa.ForeignKeyConstraint(
            ["plan_id"],
            ["community_plans.id"],
            name=op.f("community_payments_plan_id_fkey"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("plan_id", "member_id", name=op.f("community_payments_pkey")),
    )
    op.create_table(
        "community_wishes",
        sa.Column("market_id", sa.Text(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("member_id", sa.BigInteger(), nullable=False),
        sa.Column("revision", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column(
            "wishes",
            postgresql.JSONB(
                none_as_null=True,
            ),
            nullable=True,
        ),
        sa.ForeignKeyConstraint(["market_id"], ["markets.id"], name=op.f("community_wishes_market_id_fkey")),
        sa.ForeignKeyConstraint(["member_id"], ["members.id"], name=op.f("community_wishes_member_id_fkey")),
        sa.PrimaryKeyConstraint("market_id", "date", "member_id", name=op.f("community_wishes_pkey")),
    )
    op.create_table(
        "community_bookings",
        sa.Column("session_id", sa.BigInteger(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("energy_wh", postgresql.ARRAY(sa.BigInteger(), zero_indexes=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["session_id"], ["sessions.id"], name=op.f("community_bookings_session_id_fkey")
        ),
        sa.PrimaryKeyConstraint("session_id", name=op.f("community_bookings_pkey")),
    )
