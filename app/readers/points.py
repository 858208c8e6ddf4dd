"""The values of one series as a file has them, and their assembly into a Series."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.errors import BadInput
from app.readers.cells.measures import Unit
from app.readers.cells.numerals import is_missing
from app.readers.context import Context, quoted
from app.readers.tables.table import Numbers, Table
from app.readers.times.localtime import UNKNOWN, utc_text
from app.readers.times.timeline import Timeline
from app.series import Series
from app.units import Bools, Floats, Ints

MAX_SKIPPED_ENTRIES = 100
DECIMALS = 12


@dataclass(frozen=True)
class Points:
    """Intervals with a value each, in any order and in the file's unit."""

    start: Ints
    end: Ints
    value: Floats
    unit: Unit
    timezone: str | None
    place: Callable[[int], str]
    """Where the point at an index stands in the file."""


def column_points(timeline: Timeline, numbers: Numbers, unit: Unit, rows: list[int] | None = None) -> Points:
    """A column's values in the given rows. Rows without a time or a value are reported and left out."""
    table, context = timeline.table, timeline.context
    index = np.arange(len(table)) if rows is None else np.array(rows, dtype=np.int64)
    intervals = timeline.intervals(index)
    value = numbers.values[index]
    has_value, has_time = ~np.isnan(value), intervals.start != UNKNOWN
    blank = np.zeros_like(has_value)
    blank[~has_value] = [is_missing(numbers.cells[row]) for row in index[~has_value].tolist()]
    faults: list[tuple[Bools, Callable[[int], str]]] = [
        (~has_time & ~intervals.nonexistent, lambda row: f"{quoted(timeline.cells[row])} is not a time"),
        (has_time & ~has_value & ~blank, lambda row: f"{quoted(numbers.cells[row])} is not a number"),
        (
            has_time & has_value & (intervals.end <= intervals.start),
            lambda row: "it does not end after it starts",
        ),
        (
            intervals.nonexistent & has_value,
            lambda row: f"the clock skips {quoted(timeline.cells[row])} on that day",
        ),
    ]
    usable = has_time & has_value & (intervals.end > intervals.start)
    for faulty, cause in faults:
        if faulty.sum() > usable.sum():
            row = int(index[faulty.argmax()])
            raise BadInput(f"{cause(row)}, and most rows are like it", field=table.place(row))
    for faulty, cause in [*faults, (has_time & blank, lambda row: "no value")]:
        _report(table, index, faulty, cause, context)
    kept = index[usable]
    return Points(
        intervals.start[usable],
        intervals.end[usable],
        value[usable],
        unit,
        timeline.home_zone,
        lambda point: table.place(int(kept[point])),
    )


def _report(table: Table, index: Ints, faulty: Bools, cause: Callable[[int], str], context: Context) -> None:
    """One entry for each run of skipped rows."""
    runs = np.flatnonzero(np.diff(faulty, prepend=False, append=False)).reshape(-1, 2)
    room = max(MAX_SKIPPED_ENTRIES - len(context.skipped), 0)
    for first, after in runs[:room].tolist():
        more = after - first - 1
        extent = (
            f" (and {more} more, to {table.grid.counted_in} {table.lines[index[after - 1]]})" if more else ""
        )
        context.skipped.append(f"{table.place(index[first])}: {cause(int(index[first]))}{extent}")
    if len(runs) > room:
        context.skipped.append(f"{table.label}: {np.diff(runs[room:]).sum()} more rows")


def assemble(parts: list[Points], label: str, context: Context, advice: str = "") -> Series:
    """One series in order, per kWh or in kW. Repeats are dropped; values that disagree are refused."""
    start = np.concatenate([part.start for part in parts])
    end = np.concatenate([part.end for part in parts])
    value = np.concatenate([_converted(part) for part in parts])
    if not len(start):
        raise BadInput("the series has no values", field=label)
    order = np.lexsort((end, start))
    repeats = (np.diff(start[order]) == 0) & (np.diff(end[order]) == 0) & (np.diff(value[order]) == 0)
    if repeats.any():
        context.note(f"Rows that repeat another were dropped: {repeats.sum()}.")
        order = order[np.append(True, ~repeats)]
    if len(clashes := np.flatnonzero(start[order][1:] < end[order][:-1])):
        one, other = (int(point) for point in order[clashes[0] : clashes[0] + 2])
        raise BadInput(
            f"gives a second value for {utc_text(int(start[other]))}, after {_place(parts, one)}{advice}",
            field=_place(parts, other),
        )
    return Series(start[order], end[order], value[order])


def _converted(part: Points) -> Floats:
    value = part.value * part.unit.factor
    if part.unit.quantity == "energy":
        value = value * 3600 / (part.end - part.start)
    if part.unit.factor == 1 and part.unit.quantity != "energy":
        return value + 0.0  # Adding 0 turns -0 into 0.
    # Sheds the noise of the conversion, so that 64.98 per MWh is 0.06498.
    return np.round(value, DECIMALS if part.unit.quantity == "price" else 6) + 0.0


def _place(parts: list[Points], point: int) -> str:
    firsts = np.cumsum([0, *(len(part.start) for part in parts)])
    part = int(np.searchsorted(firsts, point, side="right")) - 1
    return parts[part].place(point - int(firsts[part]))


def gaps_of(series: Series) -> list[tuple[int, int]]:
    before = np.flatnonzero(series.start[1:] > series.end[:-1])
    return list(zip(series.end[before].tolist(), series.start[before + 1].tolist(), strict=True))
