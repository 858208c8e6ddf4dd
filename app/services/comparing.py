"""For the audit: holds stored rows against the arrays that a clearing gives."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import Any

from numpy.typing import NDArray
from sqlalchemy import Connection, Row, select

from app.services.market import Market
from app.store.tables import dispatch
from app.units import known_price


def column_differences(
    name: str, rows: Iterable[Row[Any]], columns: Mapping[str, NDArray[Any]]
) -> Iterator[str]:
    """The first column identifies a row. Float columns are prices."""
    key = next(iter(columns))
    stored = {getattr(row, key): row for row in rows}
    for values in zip(*(column.tolist() for column in columns.values()), strict=True):
        what = f"the {name} of {key.removesuffix('_id')} {values[0]}"
        if (row := stored.pop(values[0], None)) is None:
            yield f"{what} is missing"
            continue
        for column, value in zip(columns, values, strict=True):
            expected = known_price(value) if isinstance(value, float) else value
            if getattr(row, column) != expected:
                yield f"{what} has {column} {getattr(row, column)}, and clears to {expected}"
    for extra in stored:
        yield f"the {name} of {key.removesuffix('_id')} {extra} is stored, and was not in the clearing"


def dispatch_differences(
    db: Connection, market: Market, start: datetime, columns: Mapping[str, NDArray[Any]]
) -> Iterator[str]:
    told = select(dispatch, (dispatch.c.until_s - dispatch.c.from_s).label("seconds"))
    told = told.filter_by(market_id=market.id, start=start, origin="clearing")
    return column_differences("dispatch", db.execute(told), columns)


def figure_differences(stored: Mapping[str, Any], cleared: Mapping[str, Any]) -> Iterator[str]:
    for name, value in cleared.items():
        if stored.get(name) != value:
            yield f"{name} is stored as {stored.get(name)}, and clears to {value}"
