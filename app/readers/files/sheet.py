"""The cells of one xlsx sheet, as text.

openpyxl makes several objects of each cell, which takes three times as long as this one pass over the XML.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from string import digits
from typing import IO
from xml.parsers import expat

from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.datetime import from_excel

from app.errors import BadInput
from app.readers.files.grid import Grid, number_text
from app.readers.source import Allowance

DAY_ZERO = datetime.fromisoformat("1899-12-31")


@dataclass(frozen=True)
class Book:
    """What the sheets of a workbook refer to."""

    strings: Sequence[str]
    epoch: datetime
    date_styles: frozenset[str]
    duration_styles: frozenset[str]

    def text(self, stored: str, cell: Mapping[str, str]) -> str:
        """A cell's stored value as text, given the attributes that say its type and style."""
        kind, style = cell.get("t", "n"), cell.get("s", "0")
        if kind == "s":
            return self.strings[int(stored)].strip()
        if kind == "b":
            return str(stored == "1")
        if kind != "n":
            return stored.strip()
        if style in self.date_styles:
            return self._time_text(float(stored), style in self.duration_styles)
        return stored if stored.isdigit() else number_text(float(stored))

    def _time_text(self, serial: float, is_duration: bool) -> str:
        try:
            value = from_excel(serial, self.epoch, timedelta=is_duration)
        except (OverflowError, ValueError):
            return number_text(serial)
        if isinstance(value, datetime) and value.year <= 1900:  # How a sheet stores the time 24:00.
            value -= DAY_ZERO
        if not isinstance(value, timedelta):
            return str(value.isoformat())
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


def read_sheet(xml: IO[bytes], book: Book, label: str, allowance: Allowance) -> Grid:
    return _SheetReader(book, label, allowance).read(xml)


class _SheetReader:
    """Follows `<row><c><v>`, and `<t>` for a cell that holds its own text. Tags may carry any prefix."""

    def __init__(self, book: Book, label: str, allowance: Allowance) -> None:
        self._book, self._allowance = book, allowance
        self._grid = Grid(label, [], [], "row")
        self._line = self._column = 0
        self._row: list[str] = []
        self._cell: dict[str, str] = {}
        self._stored = ""
        self._characters: list[str] = []
        self._in_phonetic_guide = False

    def read(self, xml: IO[bytes]) -> Grid:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._open, self._close
        parser.CharacterDataHandler = self._characters.append
        parser.EntityDeclHandler = self._refuse_entities
        parser.ParseFile(xml)
        return self._grid

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        self._characters.clear()
        tag = tag.rpartition(":")[2]
        if tag == "c":
            letters = attributes.get("r", "").rstrip(digits)
            self._column = column_index_from_string(letters) if letters else self._column + 1
            self._cell, self._stored = attributes, ""
        elif tag == "row":
            self._line = int(float(attributes.get("r", self._line + 1)))
            self._row, self._column = [], 0
        elif tag == "rPh":
            self._in_phonetic_guide = True

    def _close(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("v", "t") and not self._in_phonetic_guide:
            self._stored += "".join(self._characters)
        elif tag == "c":
            self._row += [""] * (self._column - len(self._row))
            if self._stored:
                self._row[self._column - 1] = self._book.text(self._stored, self._cell)
        elif tag == "row":
            self._allowance.spend(rows=1, cells=len(self._row))
            if any(self._row):
                self._grid.rows.append(self._row)
                self._grid.lines.append(self._line)
        elif tag == "rPh":
            self._in_phonetic_guide = False

    def _refuse_entities(self, *_: object) -> None:
        raise BadInput("the workbook declares XML entities, which are not accepted", field=self._grid.label)
