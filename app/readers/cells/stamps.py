"""One cell's date, time of day and offset."""

import re
import unicodedata
from datetime import timedelta
from functools import lru_cache
from typing import NamedTuple

from app.readers.cells.days import EPOCH, day_number

DAY_SECONDS = 86_400
MAX_CELL_CHARS = 100
EPOCH_SECONDS = range(631_152_000, 4_102_444_800)  # 1990 to 2100.
SERIAL_DAYS = range(32_874, 73_051)  # The same years, as a spreadsheet counts days.
SERIAL_OF_EPOCH = 25_569

# CST and IST are left out: each stands for several zones.
_OFFSET_HOURS = {
    "Z": 0,
    "UTC": 0,
    "GMT": 0,
    "WET": 0,
    "WEST": 1,
    "BST": 1,
    "CET": 1,
    "CEST": 2,
    "MEZ": 1,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "EST": -5,
    "EDT": -4,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "AWST": 8,
    "JST": 9,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
}
_TIME = re.compile(
    r"(?:^|(?<=\d)T|[\s_,]+(?:at |um |kl\.? )?)"
    r"(?P<hour>\d{1,2}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r"(?:\s*(?P<half>[ap])\.?m\.?)?(?:\s*(?:uhr|h)\b)?"
    r"(?:\s*\(?(?P<zone>Z|UTC|MES?Z|[A-Z]{1,3}T)(?![a-z])\)?)?"
    r"(?:\s*(?P<sign>[+-])(?P<ahead>[01]?\d)(?::?(?P<ahead_minutes>[0-5]\d))?(?!\d))?"
    r"(?:\s*\[[\w/+-]+\]|\s+(?:A[a-z]{3,8}|Europe|Pacific)/[\w/-]+|\s+\([a-z ]+\)|\s+[A-Z]{2,4}$)?",
    re.IGNORECASE,
)
_DATE_THEN_TIME = re.compile(r"(\d{4}-\d\d-\d\d|\d\d[./]\d\d[./]\d{4})[T ](\d.*)", re.ASCII)
# Rarer spellings, and the common one that each is rewritten to.
_RESPELLINGS = (
    (re.compile(r"^(\d{8}|\d{4}-\d\d-\d\d)[T _]?(\d\d)(\d\d)(\d\d)(?!\d)"), r"\1T\2:\3:\4"),
    (re.compile(r"^(\d{8}|\d{4}-\d\d-\d\d)[T _]?(\d\d)(\d\d)(?!\d)"), r"\1T\2:\3"),
    (re.compile(r"(?<=\d[ T])(\d{1,2})[.h](\d\d)(?:\.(\d\d))?$"), lambda m: f"{m[1]}:{m[2]}:{m[3] or '00'}"),
    (re.compile(r"(?<=\d[ T])(\d{1,2})(?=Z?$|\s*[ap]m$|[+-]\d\d:)", re.IGNORECASE), r"\1:00"),
)
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:e\+?\d\d?)?", re.IGNORECASE | re.ASCII)
_SPACED_RANGE = re.compile(r"\s+(?:[-\u2013\u2014]|to|bis)\s+|\u2013|(?<=[\dZ])/(?=\d{4}-\d\d-\d\dT)")
_TIGHT_RANGE = re.compile(r"(\d{1,2}(?::\d\d){0,2})-(\d{1,2}(?::\d\d){0,2})")


class Stamp(NamedTuple):
    date: str
    """As the file spells it, since only the whole column tells day from month. Empty for a time alone."""
    second: int | None
    """Of the day, up to 24:00."""
    offset: int | None


def stamp(cell: str, *, serials: bool = False) -> Stamp | None:
    """With `serials`, a spreadsheet's count of days is a date too."""
    if not cell or len(cell) > MAX_CELL_CHARS:
        return None
    # A shortcut for the commonest spellings: a long file has few different dates and times of day.
    if (halves := _DATE_THEN_TIME.fullmatch(cell)) and (time := _time_alone(halves[2])):
        return Stamp(halves[1], time.second, time.offset) if _is_date(halves[1]) else None
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
    if _NUMBER.fullmatch(cell):
        return _from_number(cell, serials)
    if found := _TIME.search(cell):
        return _with_time(cell, found)
    if _is_date(cell):
        return Stamp(cell, None, None)
    return _respelt(cell)


@lru_cache(maxsize=4096)
def _time_alone(text: str) -> Stamp | None:
    found = _TIME.fullmatch(text)
    return _with_time(text, found) if found else None


def _respelt(cell: str) -> Stamp | None:
    for pattern, spelling in _RESPELLINGS:
        respelt = pattern.sub(spelling, cell)
        if found := _TIME.search(respelt):
            return _with_time(respelt, found)
    return None


def _with_time(cell: str, found: re.Match[str]) -> Stamp | None:
    hour = int(found["hour"])
    if half := found["half"]:
        if hour > 12 and half in "aA":
            return None
        hour = hour % 12 + (12 if half in "pP" else 0)
    second = (
        hour * 3600 + int(found["minute"]) * 60 + round(float((found["second"] or "0").replace(",", ".")))
    )
    date = f"{cell[: found.start()]} {cell[found.end() :]}".strip(" ,")
    if second > DAY_SECONDS or (date and not _is_date(date)):
        return None
    if found["sign"]:
        ahead = int(found["ahead"]) * 3600 + int(found["ahead_minutes"] or 0) * 60
        return Stamp(date, second, -ahead if found["sign"] == "-" else ahead) if ahead <= 14 * 3600 else None
    hours = _OFFSET_HOURS.get((found["zone"] or "").upper())
    return Stamp(date, second, None if hours is None else hours * 3600)


def _from_number(cell: str, serials: bool) -> Stamp | None:
    if len(cell) == 8 and _is_date(cell):
        return Stamp(cell, None, None)
    if len(cell) in (12, 14) and cell.isdigit() and cell[:2] in ("19", "20") and (compact := _respelt(cell)):
        return compact
    number = float(cell.replace(",", "."))
    for per_second in (1, 10**3, 10**6, 10**9):
        if EPOCH_SECONDS.start <= number / per_second < EPOCH_SECONDS.stop:
            return _from_seconds(round(number / per_second), 0)
    if serials and SERIAL_DAYS.start <= number < SERIAL_DAYS.stop:
        seconds = (number - SERIAL_OF_EPOCH) * DAY_SECONDS
        # Five decimals of a day miss a minute by up to half a second.
        on_minute = round(seconds / 60) * 60
        return _from_seconds(on_minute if abs(seconds - on_minute) < 0.9 else round(seconds), None)
    return None


def _from_seconds(seconds: int, offset: int | None) -> Stamp:
    days, second = divmod(seconds, DAY_SECONDS)
    return Stamp((EPOCH + timedelta(days=days)).isoformat(), second, offset)


def _is_date(text: str) -> bool:
    return day_number(text, "dmy") is not None or day_number(text, "mdy") is not None


def split_range(cell: str) -> tuple[str, str] | None:
    """The ends of a range such as `01.01.2024 00:00 - 01.01.2024 01:00` or `00 - 01`."""
    if len(cell) > MAX_CELL_CHARS:
        return None
    tight = _TIGHT_RANGE.fullmatch(cell)
    ends = tight.groups() if tight else _SPACED_RANGE.split(cell)
    if len(ends) != 2:
        return None
    start, end = (f"{text}:00" if len(text) <= 2 and text.isdigit() else text for text in ends)
    return start, end


def is_range(cell: str) -> bool:
    ends = split_range(cell)
    return ends is not None and all(map(stamp, ends))


def holds_time(cell: str) -> bool:
    return stamp(cell) is not None or is_range(cell)
