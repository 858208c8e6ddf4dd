"""A grid with its header found: columns by name, as text or as numbers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

import numpy as np

from app.errors import BadInput, TooLarge
from app.readers.cells.names import MAX_NAME_CHARS, folded, key
from app.readers.cells.numerals import Numeral, evident_mark, is_missing, numeral
from app.readers.context import DecimalMark, NotRecognised, listed, option, printable, quoted
from app.readers.files.grid import Grid
from app.readers.source import MAX_CELLS
from app.units import Floats, Ints

HEADER_ROWS = 60
"""How far down a header may stand."""
SAMPLE_ROWS = 60
MAX_COLUMNS = 2000


@dataclass(frozen=True)
class Table:
    grid: Grid
    names: list[str]
    rows: list[list[str]]
    lines: Ints
    title: list[str]
    """What stands above the header."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def label(self) -> str:
        return self.grid.label

    def place(self, row: int) -> str:
        return self.grid.place(int(self.lines[row]))

    @cached_property
    def keys(self) -> list[str]:
        return [key(name) for name in self.names]

    def find(self, *keys: str) -> int | None:
        """The column of the first of these names that the table has."""
        return next((self.keys.index(wanted) for wanted in keys if wanted in self.keys), None)

    def column(self, *keys: str) -> int:
        """Like `find`, for a column that must be there."""
        if (found := self.find(*keys)) is None:
            raise BadInput(f"lacks the column {keys[0]}; it has {listed(self.names)}", field=self.label)
        return found

    def column_beginning(self, head: str) -> int:
        return next(column for column, name in enumerate(self.keys) if name.startswith(head))

    def named(self, *keys: str) -> list[str]:
        """The cells of a column found by name."""
        return self.cells(self.find(*keys))

    def cells(self, column: int | None) -> list[str]:
        """A column from top to bottom. One that the table lacks is blank."""
        if column is None:
            return [""] * len(self)
        return [row[column] if column < len(row) else "" for row in self.rows]

    def sample(self, column: int) -> list[str]:
        """Some of a column's cells that are not blank, from the top and from all over."""
        spread = self.rows[SAMPLE_ROWS :: max(1, len(self) // SAMPLE_ROWS) | 1]
        rows = self.rows[:SAMPLE_ROWS] + spread
        return [row[column] for row in rows if column < len(row) and not is_missing(row[column])]

    def has_values(self, column: int) -> bool:
        return any(column < len(row) and not is_missing(row[column]) for row in self.rows)

    def only(self, rows: Iterable[int]) -> "Table":
        kept = list(rows)
        return replace(self, rows=[self.rows[row] for row in kept], lines=self.lines[kept])

    def groups(self, *columns: int | None) -> dict[tuple[str, ...], list[int]]:
        """The rows of each combination of labels, whatever their letter case."""
        groups: dict[tuple[str, ...], list[int]] = {}
        labels = zip(*map(self.cells, columns), strict=True) if columns else [()] * len(self)
        for row, label in enumerate(labels):
            groups.setdefault(label, []).append(row)
        spellings: dict[tuple[str, ...], list[tuple[str, ...]]] = {}
        for label in groups:
            spellings.setdefault(tuple(map(folded, label)), []).append(label)
        return {
            same[0]: sorted(row for label in same for row in groups[label]) for same in spellings.values()
        }

    def numbers(self, column: int, given: DecimalMark | None, usual: DecimalMark | None = None) -> "Numbers":
        """A column's numbers. `given` is the user's decimal mark, and `usual` the publisher's."""
        cells = self.cells(column)
        numerals = {cell: numeral(cell) for cell in dict.fromkeys(cells)}
        mark = given
        doubtful = next((cell for cell, found in numerals.items() if found and found.is_ambiguous), None)
        if doubtful and not mark:
            if usual == "point" and "." in doubtful and self.grid.separator == ";":
                usual = None  # The file was saved again in a locale that groups thousands with points.
            mark = evident_mark(numerals.values()) or evident_mark(self._all_numerals()) or usual
            mark = mark or self._customary_mark(doubtful, self.place(cells.index(doubtful)))
        values = {cell: found.value(mark) if found else np.nan for cell, found in numerals.items()}
        units = list(dict.fromkeys(found.unit for found in numerals.values() if found and found.unit))
        return Numbers(np.array([values[cell] for cell in cells], dtype=np.float64), cells, units)

    def _all_numerals(self) -> list[Numeral | None]:
        return [numeral(cell) for column in range(len(self.names)) for cell in self.sample(column)]

    def _customary_mark(self, doubtful: str, place: str) -> DecimalMark:
        """Semicolons go with decimal commas and other separators with points. The reverse proves nothing."""
        if ("," in doubtful) == (self.grid.separator == ";"):
            return "comma" if "," in doubtful else "point"
        raise BadInput(
            f"in {quoted(doubtful)} the mark may set off decimals or thousands; "
            f"give the decimal mark, point or comma, with {option('decimal')}",
            field=place,
        )


@dataclass(frozen=True)
class Numbers:
    values: Floats
    """NaN where a cell holds none."""
    cells: list[str]
    units: list[str]
    """What stands beside the numbers in their cells."""


def table_with(grid: Grid, *needed: str) -> Table | None:
    """The table whose header has all of these names. `a|b` takes either, and `a*` any that begins so."""
    return table_where(grid, lambda keys: all(_has(keys, name) for name in needed))


def _has(keys: list[str], name: str) -> bool:
    return any(
        found.startswith(wanted[:-1]) if wanted.endswith("*") else found == wanted
        for wanted in name.split("|")
        for found in keys
    )


def table_where(grid: Grid, is_header: Callable[[list[str]], bool]) -> Table | None:
    for index, row in enumerate(grid.rows[:HEADER_ROWS]):
        if is_header([key(cell) for cell in row[:MAX_COLUMNS] if not cell[:1].isdigit()]):
            return table_at(grid, index, index + 1)
        if grid.counted_in == "record":
            break
    return None


def table_at(grid: Grid, header: int, body: int) -> Table:
    """The names stand in the rows from `header` to before `body`. With none, columns are numbered."""
    heads = zip_longest(*grid.rows[header:body], fillvalue="")
    names = [printable(" ".join(parts)[:MAX_NAME_CHARS]) for parts in heads]
    # Files that were joined end to end repeat their header.
    kept = [
        row for row in range(body, len(grid.rows)) if header == body or grid.rows[row] != grid.rows[header]
    ]
    rows = [grid.rows[row] for row in kept]
    if not rows:
        raise NotRecognised("there is a header but no rows below it", field=grid.label)
    names = names or [""] * len(rows[0])
    if len(names) > MAX_COLUMNS:
        raise BadInput(f"has more than {MAX_COLUMNS} columns; keep those that you need", field=grid.label)
    if len(names) * len(rows) > 2 * MAX_CELLS:
        raise TooLarge(f"has more than {MAX_CELLS:,} cells; keep the columns that you need", field=grid.label)
    names = [name or f"column {number}" for number, name in enumerate(names, 1)]
    title = [" ".join(row).strip() for row in grid.rows[:header]] + grid.remarks
    table = Table(grid, names, rows, np.array([grid.lines[row] for row in kept], dtype=np.int64), title)
    _refuse_spilt_rows(table)
    return table


def _refuse_spilt_rows(table: Table) -> None:
    """An unquoted decimal comma splits its number, and reading the first half would be wrong."""
    width = len(table.names)
    if not table.grid.separator:
        return
    for index, row in enumerate(table.rows):
        if len(row) > width and any(row[width:]) and any(map(numeral, row)):
            raise BadInput(
                f"the row has {len(row)} cells and the header {width}; "
                "quote cells that hold the separator, such as numbers with a comma",
                field=table.place(index),
            )
