"""The interval of each row of a table."""

from dataclasses import dataclass, replace
from datetime import UTC
from functools import cached_property

import numpy as np

from app.errors import BadInput
from app.readers.cells.stamps import DAY_SECONDS
from app.readers.context import Context
from app.readers.tables.table import Table
from app.readers.times.localtime import UNKNOWN, Instants, in_file_order, instants, zone_of_offsets
from app.readers.times.steps import lengths_from_starts, month_ends
from app.readers.times.wall import Habits, Wall, choose_zone, read_walls
from app.readers.times.zones import zone
from app.units import Bools, Ints


@dataclass(frozen=True)
class Stamps:
    """The cells that tell a table's times. `dates` serves starts and ends that are times of day."""

    starts: list[str] | None = None
    ends: list[str] | None = None
    dates: list[str] | None = None
    counts_hours: bool = False
    """The starts come from hours numbered from 1, so a day may have a 25th."""
    periods: list[int] | None = None
    """Where the starts are dates: each row's number within its day, from 1."""
    period_seconds: int = 0


@dataclass(frozen=True)
class Intervals:
    start: Ints
    """UNKNOWN where a row has no readable time."""
    end: Ints
    nonexistent: Bools
    """The rows in the hour that the clock skips."""


class Timeline:
    """A table's times, parsed once for all the series in it."""

    def __init__(self, table: Table, stamps: Stamps, habits: Habits, context: Context) -> None:
        self.table, self.stamps, self.habits, self.context = table, stamps, habits, context

    @property
    def cells(self) -> list[str]:
        return self.stamps.starts or self.stamps.ends or []

    @cached_property
    def _walls(self) -> tuple[Wall, Wall | None]:
        """The stamp that every row has, and the end where the rows have both."""
        ends = self.stamps.ends if self.stamps.starts else None
        columns = [self.cells, ends or [], self.stamps.dates or []]
        main, end, dates = read_walls(self.table, columns, self.context, self.habits.date_order)
        if self.stamps.dates:
            main = main.on(dates)
        if not ends:
            return main, None
        if not main.naive.any():
            end = replace(end, offset=np.where(end.offset == UNKNOWN, main.offset, end.offset))
        # An end that is only a time of day and lies before its start is on the next day.
        next_day = (end.day == UNKNOWN) & ((end.second == 0) | (end.second < main.second - 3600))
        return main, end.on(
            replace(main, day=np.where(next_day & (main.day != UNKNOWN), main.day + 1, main.day))
        )

    @cached_property
    def _zone(self) -> str | None:
        return choose_zone(self.table, self._walls[0], self.habits, self.context)

    @cached_property
    def home_zone(self) -> str | None:
        """The zone that the file lives in."""
        if self._zone not in (None, "UTC"):
            return self._zone
        if named := self.context.timezone or self.habits.usual_zone or self._zone:
            return named
        main = self._walls[0]
        known = main.day != UNKNOWN
        at, offsets = (main.seconds - main.offset)[known], main.offset[known]
        return zone_of_offsets(at, offsets, self.context.default_timezone) if known.any() else None

    def _instants(self, seconds: Ints, offset: Ints) -> Instants:
        return instants(seconds, offset, zone(self._zone) if self._zone else UTC)

    def groups(self, *columns: int | None) -> dict[tuple[str, ...], list[int]]:
        """The rows of each series. A label whose rows have no time, such as `Total`, names none."""
        timed = self._walls[0].day != UNKNOWN
        groups = self.table.groups(*columns)
        series = {label: rows for label, rows in groups.items() if timed[rows].any()}
        if not series:
            return groups  # Reading one of them says what is wrong with its times.
        strays = [rows[0] for label, rows in groups.items() if label not in series]
        self.context.skipped += [f"{self.table.place(row)}: no time" for row in strays[:10]]
        return series

    def intervals(self, rows: Ints) -> Intervals:
        """For the rows of one series, in the file's order."""
        main, end = self._walls[0].only(rows), self._walls[1]
        if not self.stamps.starts:
            return self._from_ends(main, rows)
        times = self._instants(main.seconds, main.offset)
        if self.stamps.periods:
            return self._count_periods(
                times.first, np.array([self.stamps.periods[row] for row in rows.tolist()])
            )
        start, nonexistent = in_file_order(times), times.skipped
        if self.stamps.counts_hours:
            start, nonexistent = self._count_hours(main, start, nonexistent)
        start = np.where(nonexistent, UNKNOWN, start)
        stated = (
            self._stated_ends(main, end.only(rows), start, times) if end else np.full_like(start, UNKNOWN)
        )
        lacking = (start != UNKNOWN) & (stated == UNKNOWN)
        if self.habits.unreliable_ends and len(np.unique(start)) > 1:
            inferred = self._inferred_ends(main, start, rows)
            lacking |= (stated <= start) | ((stated > inferred) & times.repeated)
        if lacking.any():
            stated = np.where(lacking, self._inferred_ends(main, start, rows), stated)
        return Intervals(start, stated, nonexistent)

    def _inferred_ends(self, main: Wall, start: Ints, rows: Ints) -> Ints:
        if (main.second > 0).any() or not main.naive.any() or len(np.unique(main.day)) == 1:
            return start + self._lengths(start, rows)
        # Whole days end at midnight, however many hours they have.
        if (ends := month_ends(main.day)) is not None:
            return self._instants(ends * DAY_SECONDS, main.offset).first
        return self._instants(main.seconds + self._lengths(main.seconds, rows), main.offset).first

    def _count_periods(self, midnight: Ints, numbers: Ints) -> Intervals:
        seconds = self.stamps.period_seconds
        start = np.where(midnight == UNKNOWN, UNKNOWN, midnight + (numbers - 1) * seconds)
        return Intervals(start, start + seconds, np.zeros(len(start), dtype=np.bool_))

    def _count_hours(self, main: Wall, start: Ints, nonexistent: Bools) -> tuple[Ints, Bools]:
        """Hours numbered 1 to 23 or 1 to 25 on the day of a clock change count the time since midnight."""
        midnight = np.where(main.day == UNKNOWN, UNKNOWN, np.maximum(main.day, 0) * DAY_SECONDS)
        counted = np.isin(main.day, main.day[main.second == DAY_SECONDS])
        counted |= np.isin(
            main.day, np.setdiff1d(main.day[nonexistent], main.day[main.second == DAY_SECONDS - 3600])
        )
        counted &= start != UNKNOWN
        return np.where(
            counted, self._instants(midnight, main.offset).first + main.second, start
        ), nonexistent & ~counted

    def _stated_ends(self, main: Wall, end: Wall, start: Ints, starts: Instants) -> Ints:
        ends = self._instants(end.seconds, end.offset)
        stated = np.where(ends.first > start, ends.first, np.maximum(ends.first, ends.second))
        # Both passes of a repeated hour may be written 02:00 to 03:00.
        on_the_wall = end.seconds - main.seconds
        stated = np.where(
            starts.repeated & end.naive & (on_the_wall > 0) & (on_the_wall <= 3600),
            start + on_the_wall,
            stated,
        )
        # An end such as 00:59 or 00:59:59 names the interval's last minute or second.
        lengths = (stated - start)[(stated != UNKNOWN) & (start != UNKNOWN)]
        for short, whole in ((1, 60), (60, 300)):
            if len(lengths) and ((lengths + short) % whole == 0).all():
                return np.where(stated == UNKNOWN, UNKNOWN, stated + short)
        return stated

    def _from_ends(self, main: Wall, rows: Ints) -> Intervals:
        """An interval that ends as the clock changes may be stamped by the new clock or by the old."""
        known = main.day != UNKNOWN
        readings = []
        for lag in (0, 1):
            times = self._instants(np.where(known, main.seconds - lag, UNKNOWN), main.offset)
            readings.append(
                (np.where(known & ~times.skipped, in_file_order(times) + lag, UNKNOWN), times.skipped)
            )
        end, nonexistent = max(
            readings, key=lambda reading: len(np.unique(reading[0][reading[0] != UNKNOWN]))
        )
        self.context.note("Each stamp marks the end of its interval.")
        lengths = self._lengths(np.where(end == UNKNOWN, UNKNOWN, -end), rows)
        return Intervals(np.where(end == UNKNOWN, UNKNOWN, end - lengths), end, nonexistent)

    def _lengths(self, start: Ints, rows: Ints) -> Ints:
        known = start != UNKNOWN
        distinct, position = np.unique(start[known], return_inverse=True)
        lengths = np.zeros_like(start)
        if len(distinct) > 1:
            lengths[known] = lengths_from_starts(distinct, self.habits.unbroken_seconds)[position]
        elif self.habits.step_seconds:
            lengths[known] = self.habits.step_seconds
        elif len(distinct):
            raise BadInput(
                "one time alone does not tell how long its value lasts; give its start and its end",
                field=self.table.place(int(rows[known.argmax()])),
            )
        return lengths
