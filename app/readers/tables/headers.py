"""Where the header of anyone's own table stands, and which of its columns tell the time."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from app.readers.cells.measures import unit_in
from app.readers.cells.names import key, mentions, vocabulary, words
from app.readers.cells.numerals import numeral
from app.readers.cells.stamps import holds_time, is_range, split_range, stamp
from app.readers.context import NotRecognised, quoted
from app.readers.files.grid import Grid
from app.readers.tables.table import HEADER_ROWS, MAX_COLUMNS, Table, table_at
from app.readers.times.zones import offset_in

Shape = Literal["stamp", "date", "time", "range", "time range", "hour", "period"]

START_WORDS = vocabulary(
    "start starts starting begin beginning from von ab anfang beginn debut fra fran van desde inicio"
)
END_WORDS = vocabulary("end ends ending to until till stop bis ende fin til slut slutt tot hasta he")
HOUR_WORDS = vocabulary("hour hours hr he stunde heure hora uur timme tunti ora")
PERIOD_WORDS = vocabulary("period interval mtu ptu isp")
TIME_WORDS = (
    START_WORDS
    | END_WORDS
    | HOUR_WORDS
    | PERIOD_WORDS
    | vocabulary(
        "time timestamp datetime date day epoch unix utc dt ts t arrival departure "
        "zeit zeitstempel zeitpunkt uhrzeit datum tag tid dato tijd fecha horodate aika"
    )
)
_END_WITHOUT_SPACES = re.compile("end(time|date|zeit)|(time|val|period)end|hourend")
_NOT_AN_HOUR = vocabulary("per kwh mwh price")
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
    def is_start(self) -> bool:
        return mentions(self.name, START_WORDS)

    @property
    def is_end(self) -> bool:
        if "range" in self.shape or self.is_start:
            return False
        return mentions(self.name, END_WORDS) or bool(_END_WITHOUT_SPACES.search(key(self.name)))


def own_table(grid: Grid) -> Table:
    """The table below any titles, found by where its rows of times and numbers begin."""
    rows = [row[:MAX_COLUMNS] for row in grid.rows[: HEADER_ROWS + 5]]
    if grid.lines[:1] == [0]:  # Records bring their names with them.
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
    return table_at(grid, _header_row(rows, named, body), body)


def _header_row(rows: list[list[str]], named: list[int], body: int) -> int:
    """Up to two rows, of units or of zones, may stand between the names and the data."""
    filled = [sum(map(bool, row)) for row in rows]
    if near := [index for index in named if body - 3 <= index < body and len(rows[index]) >= filled[body]]:
        return max(near, key=lambda index: (filled[index], _is_plain(rows[index]), index))
    is_title = body == 0 or filled[body - 1] < filled[body] - 1
    return body if is_title else body - 1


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
        if timed[index] and goes_on and numbered[index] - timed[index]:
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
    """Large numbers look like epoch seconds, so they need a name of time, unless nothing else tells it."""
    columns = _time_columns(table, unnamed_numbers=False)
    if all(column.shape == "period" for column in columns):
        found = _time_columns(table, unnamed_numbers=True)
        columns = [column for column in found if column.shape != "period"][:1]
    return [column for column in columns if not mentions(column.name, _BOOKKEEPING)] or columns


def _time_columns(table: Table, *, unnamed_numbers: bool) -> list[TimeColumn]:
    columns = []
    for index, name in enumerate(table.names):
        sample = table.sample(index)
        is_named = mentions(name, TIME_WORDS) or "time" in key(name) or name.startswith("column ")
        if (is_named or unnamed_numbers or not _mostly(sample, numeral)) and (shape := _shape(name, sample)):
            first = stamp((split_range(sample[0]) or sample)[0])
            is_absolute = bool(offset_in(name)) or bool(first and first.offset is not None)
            columns.append(TimeColumn(index, shape, name, is_absolute))
    return columns


def _mostly(sample: list[str], test: Callable[[str], object]) -> bool:
    return bool(sample) and 2 * sum(bool(test(cell)) for cell in sample) >= len(sample)


def _shape(name: str, sample: list[str]) -> Shape | None:
    if _mostly(sample, is_range):
        starts = [stamp(ends[0]) for cell in sample if (ends := split_range(cell))]
        return "range" if any(start and start.date for start in starts) else "time range"
    serials = mentions(name, TIME_WORDS - HOUR_WORDS - {"day", "to", "t"})
    if _mostly(sample, lambda cell: stamp(cell, serials=serials)):
        stamps = [found for cell in sample if (found := stamp(cell, serials=serials))]
        if not any(found.date for found in stamps):
            return "time"
        return "stamp" if any(found.second or found.offset is not None for found in stamps) else "date"
    if mentions(name, _NOT_AN_HOUR):
        return None
    if mentions(name, HOUR_WORDS | {"hourending"}):
        return "hour" if _mostly(sample, lambda cell: hour_number(cell) is not None) else None
    counts_periods = not PERIOD_WORDS.isdisjoint(words(name)[-1:]) and not unit_in(name)
    return "period" if counts_periods and _mostly(sample, period_number) else None


def period_number(cell: str) -> int:
    """Counted from 1. A cell that holds none gives 0."""
    return int(cell) if len(cell) < 4 and cell.isdecimal() else 0


def hour_number(cell: str) -> int | None:
    return int(cell) if len(cell) < 3 and cell.isdecimal() and int(cell) <= 25 else None
