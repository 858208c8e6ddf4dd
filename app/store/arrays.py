"""Whole columns between NumPy and PostgreSQL."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import (
    ARRAY,
    BigInteger,
    ColumnElement,
    Connection,
    Executable,
    Row,
    Table,
    Text,
    bindparam,
    cast,
    func,
    insert,
    select,
    text,
)

from app.store.database import copy_rows
from app.units import PRICE_PLACES, Ints

_NEW_IDS = text("SELECT nextval(pg_get_serial_sequence(:table, 'id')) FROM generate_series(1, :count)")


def fetch_columns(
    db: Connection, query: Executable, parameters: Mapping[str, Any], **dtypes: type
) -> dict[str, NDArray[Any]]:
    """One array per selected column, in the order of `dtypes`. NULL is NaN in a float column."""
    rows = db.execute(query, parameters).all()
    columns = zip(*rows, strict=True) if rows else repeat((), len(dtypes))
    return {
        name: np.array(values, dtype) for (name, dtype), values in zip(dtypes.items(), columns, strict=True)
    }


def copy_columns(db: Connection, table: Table, **columns: object) -> None:
    """Insert one row per array entry. A scalar stands in every row; float arrays are prices, NULL where NaN."""
    count = next(len(values) for values in columns.values() if isinstance(values, np.ndarray))
    if count:
        cells = [_cells(values, count) for values in columns.values()]
        copy_rows(db, table, list(columns), zip(*cells, strict=True))


def literal(values: Ints | Iterable[int | Decimal]) -> str:
    """An array parameter of numbers. The driver is many times slower to adapt a list."""
    return "{" + ",".join(map(str, values.tolist() if isinstance(values, np.ndarray) else values)) + "}"


def among(column: ColumnElement[int], values: Iterable[int]) -> ColumnElement[bool]:
    """`IN`, for any number of values. As a subquery, so that the array is parsed once and not for each row."""
    return column.in_(select(func.unnest(cast(bindparam(None, literal(values), Text), ARRAY(BigInteger)))))


def insert_rows(db: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> Sequence[Row[Any]]:
    """Insert rows that all have the same keys, and give them back in order with their new ids."""
    if len(rows) == 1:
        return db.execute(insert(table).returning(table), rows[0]).all()
    ids = sorted(db.scalars(_NEW_IDS, {"table": table.name, "count": len(rows)}))
    names = list(rows[0])
    numbered = ((new_id, *(row[name] for name in names)) for new_id, row in zip(ids, rows, strict=True))
    copy_rows(db, table, ["id", *names], numbered)
    return db.execute(select(table).where(among(table.c.id, ids)).order_by(table.c.id)).all()


def _cells(values: object, count: int) -> list[Any]:
    if not isinstance(values, np.ndarray):
        return [None if values is None else str(values)] * count
    if values.dtype.kind == "f":
        return [None if value != value else f"{value:.{PRICE_PLACES}f}" for value in values.tolist()]
    return list(values.tolist())
