"""The stamps of a table, in whichever columns it spreads them."""

import re
from datetime import date

from app.errors import BadInput
from app.readers.cells.days import EPOCH, day_number
from app.readers.cells.stamps import DAY_SECONDS, split_range
from app.readers.context import Context, NotRecognised, listed, option, quoted
from app.readers.tables.headers import Shape, TimeColumn, hour_number, period_number, time_columns
from app.readers.tables.table import Table
from app.readers.times.timeline import Stamps

_DATE_IN_NAME = re.compile(r"(?<!\d)(\d{4})[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)")
PERIOD_SECONDS = (3600, 1800, 900, 300)
_ZONE_OF_RANGE = re.compile(r"^(.*\d:\d\d)-(\d\d:\d\d)$")


def range_stamps(cells: list[str], dates: list[str] | None = None) -> Stamps:
    ends = [split_range(cell) or (cell, "") for cell in cells]
    return Stamps([start for start, _ in ends], [end for _, end in ends], dates)


def find_stamps(table: Table, context: Context) -> tuple[Stamps, list[TimeColumn]]:
    """The stamps of a table by the look and the names of its columns, and the columns that were used."""
    columns = sorted(time_columns(table), key=lambda column: not column.is_absolute)
    if not columns:
        raise NotRecognised(f"found no column of times among {listed(table.names)}", field=table.label)
    if span := _first(columns, "range"):
        return range_stamps(table.cells(span.index)), [span]
    of_day = [column for column in columns if column.shape in ("time", "time range", "hour")]
    period = _first(columns, "period")
    if _first(columns, "stamp") or not of_day:
        stamps, used = _whole_stamps(table, columns)
        days = stamps.starts or []
        if period and len(set(days)) < len(days) and not stamps.ends and used[0].shape == "date":
            return _numbered_periods(table, period, days, context), used
        return stamps, used
    day = _first(columns, "date") or _first(columns, "date", end=True)
    dates = (
        _cells(table, day) or _dates_in_parts(table) or [day_of_file(table, context).isoformat()] * len(table)
    )
    used = [*filter(None, [day]), *of_day]
    if span := _first(columns, "time range"):
        return range_stamps(table.cells(span.index), dates), used
    start, end = _first(columns, "time"), _first(columns, "time", end=True)
    if start or end:
        return _times_of_day(_cells(table, start), _cells(table, end), dates), used
    return _numbered_hours(table, of_day[0], dates, context), used


def _first(columns: list[TimeColumn], shape: Shape, *, end: bool = False) -> TimeColumn | None:
    return next((column for column in columns if column.shape == shape and column.is_end == end), None)


def _cells(table: Table, column: TimeColumn | None) -> list[str] | None:
    return table.cells(column.index) if column else None


def _whole_stamps(table: Table, columns: list[TimeColumn]) -> tuple[Stamps, list[TimeColumn]]:
    start = _first(columns, "stamp") or _first(columns, "date")
    end = (
        _first(columns, "stamp", end=True)
        or _first(columns, "date", end=True)
        or _first(columns, "time", end=True)
    )
    if start and end and (start.shape, end.shape) == ("date", "stamp") and not start.is_start:
        start = None  # A trading day beside the stamps of the ends.
    stamps = _tight_ranges(Stamps(_cells(table, start), _cells(table, end)))
    return stamps, [column for column in (start, end) if column]


def _dates_in_parts(table: Table) -> list[str] | None:
    parts = [table.find(*names) for names in (("year", "jahr"), ("month", "monat"), ("day", "tag"))]
    return None if None in parts else list(map("-".join, zip(*map(table.cells, parts), strict=True)))


def _tight_ranges(stamps: Stamps) -> Stamps:
    """`2024-01-01 00:00-01:00` reads as an offset, until the next rows show that it keeps changing."""
    found = [_ZONE_OF_RANGE.match(cell) for cell in (stamps.starts or [])[:200]]
    if stamps.starts and len({match[2] for match in found if match}) > 2:
        return range_stamps([_ZONE_OF_RANGE.sub(r"\1 - \2", cell) for cell in stamps.starts])
    return stamps


def _times_of_day(starts: list[str] | None, ends: list[str] | None, dates: list[str]) -> Stamps:
    """Times that run to 24:00 and never show 00:00 mark ends, whatever their column is called."""
    hours = {cell[:5].removeprefix("0")[:4] for cell in starts or []}
    if not ends and "24:0" in hours and "0:00" not in hours:
        return Stamps(None, starts, dates)
    return Stamps(starts, ends, dates)


def _numbered_hours(table: Table, column: TimeColumn, dates: list[str], context: Context) -> Stamps:
    cells = table.cells(column.index)
    hours = {cell: hour for cell in set(cells) if (hour := hour_number(cell)) is not None}
    from_one = column.is_end or (min(hours.values()) > 0 and max(hours.values()) >= 23)
    if from_one:
        context.note(f"In {quoted(column.name)}, hour 1 is the hour that begins at midnight.")
    minutes = [cell.zfill(2) for cell in table.named("minute")]
    starts = [
        f"{hours[cell] - from_one}:{minute}" if cell in hours else cell
        for cell, minute in zip(cells, minutes, strict=True)
    ]
    return Stamps(starts, None, dates, counts_hours=from_one)


def _numbered_periods(table: Table, column: TimeColumn, dates: list[str], context: Context) -> Stamps:
    """The highest number tells their length: 48 are half-hours, and 46 or 50 on the day of a clock change."""
    numbers = list(map(period_number, table.cells(column.index)))
    highest = max(numbers)
    for seconds in PERIOD_SECONDS:
        if highest * seconds - DAY_SECONDS in (-3600, 0, 3600):
            context.note(
                f"In {quoted(column.name)}, period 1 is the first {seconds // 60} minutes of its day."
            )
            days = [day if number else "" for day, number in zip(dates, numbers, strict=True)]
            return Stamps(days, periods=numbers, period_seconds=seconds)
    raise BadInput(
        f"{quoted(column.name)} counts up to {highest}, which does not tell how long a period lasts; "
        "give whole days, or a column of times",
        field=table.label,
    )


def day_of_file(table: Table, context: Context) -> date:
    """The date of a file that holds only times of day."""
    if context.day:
        return context.day
    for parts in reversed(_DATE_IN_NAME.findall(table.label)):
        if (number := day_number("-".join(parts), "dmy")) is not None:
            day = date.fromordinal(EPOCH.toordinal() + number)
            context.note("The rows hold no date, so it was taken from the file's name.")
            return day
    raise BadInput(
        f"neither the rows nor the file's name hold a date; give one such as 2020-07-20 with {option('day')}",
        field=table.label,
    )
