"""Numbers with either decimal mark, grouped thousands, or a unit beside them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from app.readers.cells.measures import is_unit
from app.readers.cells.names import vocabulary
from app.readers.context import DecimalMark

MAX_CELL_CHARS = 60
MAX_MAGNITUDE = 1e15
_NO_VALUE = vocabulary("- -- – — . n/a n/e na n.a. nan null none #n/a k.a.") | {""}  # noqa: RUF001
_SIGNS = str.maketrans("\u2212\u2013\u2019", "--'")
_BARE = re.compile(r"[+-]?\d+(?:[.,](?:\d{1,2}|\d{4,}))?", re.ASCII)
_DRESSED = re.compile(
    r"(?P<sign>[+-]?)(?P<before>[^\d+.,-]*)(?P<inner_sign>[+-]?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?P<exponent>e[+-]?\d{1,3})?(?P<minus>-?)(?P<after>\D*)",
    re.IGNORECASE | re.ASCII,
)
_WITH_POINT = re.compile(r"(?:[1-9]\d{0,2}(?:[,' ]\d{3})+|\d*)(?:\.\d*)?")
_WITH_COMMA = re.compile(r"(?:[1-9]\d{0,2}(?:[.' ]\d{3})+|\d*)(?:,\d*)?")


@dataclass(frozen=True, slots=True)
class Numeral:
    """A cell's value under each decimal mark, where it has one. `1,234` has two different ones."""

    with_point: float | None
    with_comma: float | None
    unit: str = ""

    @property
    def is_ambiguous(self) -> bool:
        return None not in (self.with_point, self.with_comma) and self.with_point != self.with_comma

    def value(self, mark: DecimalMark | None) -> float:
        first, second = (
            (self.with_comma, self.with_point) if mark == "comma" else (self.with_point, self.with_comma)
        )
        return first if first is not None else second or 0.0


def is_missing(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return cell.lower() in _NO_VALUE


def numeral(cell: str) -> Numeral | None:
    if len(cell) > MAX_CELL_CHARS:
        return None
    if _BARE.fullmatch(cell):
        value = float(cell.replace(",", "."))
        found = Numeral(None if "," in cell else value, None if "." in cell else value)
    elif (dressed := _dressed(unicodedata.normalize("NFKC", cell).translate(_SIGNS))) is None:
        return None
    else:
        found = dressed
    return found if abs(found.value(None)) < MAX_MAGNITUDE else None


def _dressed(cell: str) -> Numeral | None:
    in_brackets = cell.startswith("(") and cell.endswith(")")  # An accountant's minus.
    parts = _DRESSED.fullmatch(cell[1:-1] if in_brackets else cell)
    if not parts:
        return None
    unit = f"{parts['before']} {parts['after']}".strip()
    if unit and not is_unit(unit):
        return None
    sign = "-" if in_brackets or "-" in parts["sign"] + parts["inner_sign"] + parts["minus"] else ""
    digits, exponent = parts["digits"], parts["exponent"] or ""
    with_point = with_comma = None
    if _WITH_POINT.fullmatch(digits) and not (exponent and "," in digits):
        with_point = float(sign + re.sub("[,' ]", "", digits) + exponent)
    if _WITH_COMMA.fullmatch(digits) and not (exponent and "." in digits):
        with_comma = float(sign + re.sub("[.' ]", "", digits).replace(",", ".") + exponent)
    return None if with_point is None and with_comma is None else Numeral(with_point, with_comma, unit)


def evident_mark(numerals: Iterable[Numeral | None]) -> DecimalMark | None:
    """The decimal mark that some of the numbers need and none rules out."""
    marks: set[DecimalMark] = {
        "point" if found.with_comma is None else "comma"
        for found in numerals
        if found and None in (found.with_point, found.with_comma)
    }
    return marks.pop() if len(marks) == 1 else None
