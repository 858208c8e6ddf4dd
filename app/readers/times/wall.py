"""Columns of stamps as wall-clock times, and the choice of the clock that they are read by."""

from dataclasses import dataclass

import numpy as np

from app.errors import BadInput
from app.readers.cells.days import day_number
from app.readers.cells.stamps import DAY_SECONDS, Stamp, stamp
from app.readers.context import Context, DateOrder, DecimalMark, option, quoted
from app.readers.tables.table import Table
from app.readers.times.localtime import UNKNOWN
from app.readers.times.zones import goes_by, zone
from app.units import Bools, Ints

ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")
MAX_UNBROKEN_STEP_SECONDS = 3 * 3600


@dataclass(frozen=True)
class Habits:
    """What is known of a file's times and numbers beyond what its cells say."""

    zone: str | None = None
    """The clock of stamps without an offset, for certain."""
    usual_zone: str | None = None
    """Their clock unless the user names another; also where a file with stamps in UTC is at home."""
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    step_seconds: int | None = None
    """The length of an interval where the file holds only one."""
    unbroken_seconds: int = 0
    """Stamps up to this far apart have no gap between them, however the others are spaced."""
    unreliable_ends: bool = False
    """An end that cannot be right gives way to the next row's start."""
    unclear_zone: str | None = None
    """What the file calls its clock, where that does not settle it."""


@dataclass(frozen=True)
class Wall:
    """Times as the file writes them. Each part is UNKNOWN where a cell lacks it."""

    day: Ints
    second: Ints
    offset: Ints

    @property
    def seconds(self) -> Ints:
        return np.where(
            self.day == UNKNOWN, UNKNOWN, np.maximum(self.day, 0) * DAY_SECONDS + np.maximum(self.second, 0)
        )

    @property
    def naive(self) -> Bools:
        naive: Bools = (self.day != UNKNOWN) & (self.offset == UNKNOWN)
        return naive

    def only(self, rows: Ints) -> "Wall":
        return Wall(self.day[rows], self.second[rows], self.offset[rows])

    def on(self, dates: "Wall") -> "Wall":
        """These times of day, on the given dates where they have none."""
        day = np.where((self.day == UNKNOWN) & (self.second != UNKNOWN), dates.day, self.day)
        return Wall(day, self.second, self.offset)


def read_walls(
    table: Table, columns: list[list[str]], context: Context, usual: DateOrder | None
) -> list[Wall]:
    """Several columns of one table at once, so that all of them tell day from month alike."""
    stamps = {
        cell: stamp(cell, serials=True) for cell in dict.fromkeys(cell for cells in columns for cell in cells)
    }
    order = _date_order(table, columns, stamps, context, usual)
    parts = {cell: _parts(found, order) for cell, found in stamps.items()}
    return [
        Wall(*np.array([parts[cell] for cell in cells], dtype=np.int64).reshape(-1, 3).T) for cells in columns
    ]


def _parts(found: Stamp | None, order: DateOrder) -> tuple[int, int, int]:
    day = day_number(found.date, order) if found and found.date else UNKNOWN
    if found is None or day is None:
        return UNKNOWN, UNKNOWN, UNKNOWN
    return (
        day,
        UNKNOWN if found.second is None else found.second,
        UNKNOWN if found.offset is None else found.offset,
    )


def _date_order(
    table: Table,
    columns: list[list[str]],
    stamps: dict[str, Stamp | None],
    context: Context,
    usual: DateOrder | None,
) -> DateOrder:
    cells = {found.date: cell for cell, found in reversed(stamps.items()) if found and found.date}
    doubtful = [date for date in reversed(cells) if day_number(date, "dmy") != day_number(date, "mdy")]
    if not doubtful:
        return "dmy"

    def refusal(date: str, cause: str) -> BadInput:
        row = next(column.index(cells[date]) for column in columns if cells[date] in column)
        return BadInput(f"{quoted(date)} {cause}", field=table.place(row))

    misfits = {order: [date for date in doubtful if day_number(date, order) is None] for order in ORDERS}
    if given := context.date_order:
        if misfits[given]:
            raise refusal(misfits[given][0], f"is not a date in the order {given}")
        return given
    if all(misfits.values()):
        raise refusal(min(misfits.values(), key=len)[0], "has day and month in another order than other rows")
    if any(misfits.values()):
        return "dmy" if misfits["mdy"] else "mdy"
    if all("." in date for date in doubtful):
        return "dmy"
    unbroken = [order for order in ORDERS if _runs_unbroken(stamps, order)]
    if len(unbroken) == 1:
        context.note(
            f"Dates were read in the order {unbroken[0]}, the only one in which the days follow each other."
        )
        return unbroken[0]
    if usual:
        return usual
    raise refusal(
        doubtful[0], f"may have the day or the month first; give dmy or mdy with {option('date_order')}"
    )


def _runs_unbroken(stamps: dict[str, Stamp | None], order: DateOrder) -> bool:
    parts = [_parts(found, order) for found in stamps.values()]
    dated = [(day, max(second, 0)) for day, second, _ in parts if day != UNKNOWN]
    if any(day == UNKNOWN and second > 0 for day, second, _ in parts):  # The times have their own column.
        return bool((np.diff(np.unique([day for day, _ in dated])) == 1).all())
    times = np.unique([day * DAY_SECONDS + second for day, second in dated])
    return bool((np.diff(times) <= MAX_UNBROKEN_STEP_SECONDS).all())


def choose_zone(table: Table, wall: Wall, habits: Habits, context: Context) -> str | None:
    """The clock for the stamps that carry no offset. None if there are no such stamps."""
    if not wall.naive.any():
        return None
    if habits.zone:
        if context.timezone and zone(context.timezone) != zone(habits.zone):
            context.note(
                f"The file's times are in {habits.zone}, so {context.timezone} was not applied to them."
            )
        return habits.zone
    if context.timezone:
        return context.timezone
    called, market_zone = habits.unclear_zone, context.default_timezone
    if called and not (market_zone and goes_by(market_zone, called)):
        raise BadInput(
            f"the times are in {quoted(called)}, which may mean several clocks; "
            f"give the zone, such as America/Chicago or -06:00, with {option('timezone')}",
            field=table.place(int(wall.naive.argmax())),
        )
    if assumed := habits.usual_zone or context.default_timezone:
        context.note(
            f"Times without an offset were read as {assumed}; name another zone with {option('timezone')}."
        )
        return assumed
    raise BadInput(
        f"the time has no offset; give its zone, such as Europe/Berlin, with {option('timezone')}",
        field=table.place(int(wall.naive.argmax())),
    )
