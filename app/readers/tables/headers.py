"""Where the header of anyone's own table stands, and which of its columns tell the time."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from app.readers.cells.names import key, mentions, vocabulary
from app.readers.cells.numerals import numeral
from app.readers.cells.stamps import holds_time, is_range, split_range, stamp
from app.readers.context import NotRecognised, quoted
from app.readers.files.grid import Grid
from app.readers.tables.table import HEADER_ROWS, MAX_COLUMNS, Table, table_at
from app.readers.times.zones import offset_in

Shape = Literal["stamp", "date", "time", "range", "time range", "hour"]

START_WORDS = vocabulary(
    "start starts starting begin beginning from von ab anfang beginn debut fra fran van desde inicio"
)
END_WORDS = vocabulary("end ends ending to until till stop bis ende fin til slut slutt tot hasta he")
HOUR_WORDS = vocabulary("hour hours hr he stunde heure hora uur timme tunti ora")
TIME_WORDS = (
    START_WORDS
    | END_WORDS
    | HOUR_WORDS
    | vocabulary(
        "time timestamp datetime date day period interval mtu epoch unix utc ts t arrival departure "
        "zeit zeitstempel zeitpunkt uhrzeit datum tag tid dato tijd fecha horodate aika"
    )
)
# Stamps that say when a row was written, not what time it is about.
_BOOKKEEPING = vocabulary("created updated modified published fetched retrieved exported issued changed")


@dataclass(frozen=True)
class TimeColumn:
    index: int
    shape: Shape
    name: str
    is_absolute: bool
    """Whether it needs no zone."""

    @property
    def is_end(self) -> bool:
        if "range" in self.shape or mentions(self.name, START_WORDS):
            return False
        return mentions(self.name, END_WORDS) or bool(
            re.search("end(time|date|zeit)|(time|val|period)end|hourend", key(self.name))
        )


def own_table(grid: Grid) -> Table:
    """The table below any titles, found by where its rows of times and numbers begin."""
    rows = [row[:MAX_COLUMNS] for row in grid.rows[: HEADER_ROWS + 5]]
    if grid.counted_in == "record" and grid.lines[0] == 0:
        return table_at(grid, 0, 1)
    named = [index for index, row in enumerate(rows) if _names_a_time(row)]
    body = _first_data_row(rows)
    if body is None:
        if named:
            return table_at(grid, named[0], named[0] + 1)
        first = f"; it begins {quoted(grid.separator.join(rows[0]) or rows[0][0])}" if rows else ""
        raise NotRecognised(
            f"found no table with a column of times and one of values{first}", field=grid.label
        )
    # Up to two rows, of units or of zones, may stand between the names and the data.
    width = sum(map(bool, rows[body]))
    near = [index for index in named if body - 3 <= index < body and len(rows[index]) >= width]
    header = max(
        near,
        key=lambda index: (sum(map(bool, rows[index])), _is_plain(rows[index]), index),
        default=max(body - 1, 0),
    )
    if header < body and not near and sum(map(bool, rows[header])) < width - 1:
        header = body  # A title above a table without names.
    return table_at(grid, header, body)


def _names_a_time(row: list[str]) -> bool:
    return len(row) > 1 and any(mentions(cell, TIME_WORDS) for cell in row) and not any(map(holds_time, row))


def _is_plain(row: list[str]) -> bool:
    return any(key(cell) in TIME_WORDS - {"utc"} for cell in row)


def _first_data_row(rows: list[list[str]]) -> int | None:
    timed = [{column for column, cell in enumerate(row) if holds_time(cell)} for row in rows]
    numbered = [{column for column, cell in enumerate(row) if numeral(cell)} for row in rows]
    for index in range(min(len(rows), HEADER_ROWS)):
        below = timed[index + 1 : index + 4]
        goes_on = 2 * sum(bool(timed[index] & times) for times in below) >= len(below) - 1
        has_values = any(numbers - timed[index] for numbers in numbered[index : index + 1])
        if timed[index] and goes_on and has_values:
            # Rows above that lack their time or their value are data all the same.
            first = index
            while (
                first
                and not _names_a_time(rows[first - 1])
                and (timed[first - 1] & timed[index] or (numbered[first - 1] & numbered[index] and first > 1))
            ):
                first -= 1
            return first
    return None


def time_columns(table: Table) -> list[TimeColumn]:
    columns = []
    for index, name in enumerate(table.names):
        sample = table.sample(index)
        if shape := _shape(name, sample):
            first = stamp((split_range(sample[0]) or sample)[0])
            is_absolute = bool(offset_in(name)) or bool(first and first.offset is not None)
            columns.append(TimeColumn(index, shape, name, is_absolute))
    return [column for column in columns if not mentions(column.name, _BOOKKEEPING)] or columns


def _shape(name: str, sample: list[str]) -> Shape | None:
    def mostly(test: Callable[[str], object]) -> bool:
        return bool(sample) and 2 * sum(bool(test(cell)) for cell in sample) >= len(sample)

    is_named = mentions(name, TIME_WORDS) or "time" in key(name) or name.startswith("column ")
    if mostly(is_range):
        starts = [stamp(ends[0]) for cell in sample if (ends := split_range(cell))]
        return "range" if any(start and start.date for start in starts) else "time range"
    if mostly(numeral) and not is_named:
        return None  # Large numbers look like epoch seconds.
    serials = mentions(name, TIME_WORDS - HOUR_WORDS - {"day", "to", "t"})
    if mostly(lambda cell: stamp(cell, serials=serials)):
        stamps = [found for cell in sample if (found := stamp(cell, serials=serials))]
        if not any(found.date for found in stamps):
            return "time"
        return "stamp" if any(found.second or found.offset is not None for found in stamps) else "date"
    is_hour = mentions(name, HOUR_WORDS | {"hourending"}) and not mentions(
        name, vocabulary("per kwh mwh price")
    )
    return (
        "hour"
        if is_hour and mostly(lambda cell: len(cell) < 3 and cell.isdecimal() and int(cell) <= 25)
        else None
    )
