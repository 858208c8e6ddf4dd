"""The metadata that every table joins, and the column types they share."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    DateTime,
    ForeignKey,
    Identity,
    MetaData,
    Numeric,
    Text,
)

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pkey",
        "fk": "%(table_name)s_%(column_0_name)s_fkey",
        "uq": "%(table_name)s_%(column_0_N_name)s_key",
        "ix": "%(table_name)s_%(column_0_N_name)s_idx",
        "ck": "%(table_name)s_%(constraint_name)s",
    }
)


def serial_id() -> Column[int]:
    return Column("id", BigInteger, Identity(), primary_key=True)


def market_id(*, primary_key: bool = False) -> Column[str]:
    return Column("market_id", Text, ForeignKey("markets.id"), nullable=False, primary_key=primary_key)


def reference(name: str, table: str, *, null: bool = False, primary_key: bool = False) -> Column[int]:
    return Column(name, BigInteger, ForeignKey(f"{table}.id"), nullable=null, primary_key=primary_key)


def whole(
    name: str, *, null: bool = False, primary_key: bool = False, default: int | None = None
) -> Column[int]:
    """Wh, W, seconds, or an id in a table too large for the cost of a foreign key."""
    preset = None if default is None else str(default)
    return Column(
        name, BigInteger, nullable=null, primary_key=primary_key, server_default=preset, autoincrement=False
    )


def words(name: str, *, null: bool = False, primary_key: bool = False) -> Column[str]:
    return Column(name, Text, nullable=null, primary_key=primary_key)


def moment(name: str, *, null: bool = False, primary_key: bool = False) -> Column[Any]:
    return Column(name, DateTime(timezone=True), nullable=null, primary_key=primary_key)


def price(name: str, *, null: bool = False) -> Column[Any]:
    return Column(name, Numeric(18, 6), nullable=null)


def money(name: str) -> Column[Any]:
    return Column(name, Numeric(30, 9), nullable=False)


def flag(name: str) -> Column[bool]:
    return Column(name, Boolean, nullable=False, server_default="false")
