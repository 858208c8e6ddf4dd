"""For the audit: holds stored rows against the arrays that a clearing gives."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from numpy.typing import NDArray
from sqlalchemy import Row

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
