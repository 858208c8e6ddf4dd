"""Homes: the columns `start`, `home`, `load_kw` and `pv_kw`."""

from typing import Unpack

import numpy as np

from app.errors import BadInput
from app.readers.cells.measures import Unit, given_unit
from app.readers.cells.names import mentions, vocabulary
from app.readers.cells.numerals import is_missing
from app.readers.context import Context, NotRecognised, Options, listed, option, printable, quoted
from app.readers.files.documents import Document, open_documents, recognised
from app.readers.points import assemble, column_points, gaps_of
from app.readers.results import Home, Homes
from app.readers.source import Source
from app.readers.tables.generation import source_of
from app.readers.tables.headers import own_table
from app.readers.tables.statements import stated_habits, stated_unit
from app.readers.tables.table import Table
from app.readers.times.finding import find_stamps
from app.readers.times.localtime import utc_text
from app.readers.times.timeline import Timeline
from app.series import Series

HOME_NAMES = ("home", "homeid", "household", "householdid", "house", "houseid", "building", "customer")
VAGUE_NAMES = ("id", "name")
"""They tell homes apart, but do not show that a table is one of homes."""
LOAD_WORDS = vocabulary("load consumption demand verbrauch")
MAX_HOMES = 20_000


def read_homes(source: Source, **options: Unpack[Options]) -> Homes:
    """Each home's load and solar power. A file without solar gives 0."""
    context = Context(**options)
    return homes_of(open_documents(source, context), context)


def names_homes(table: Table) -> bool:
    return table.find(*HOME_NAMES) is not None and _load_column(table) is not None


def _load_column(table: Table) -> int | None:
    return next((column for column, name in enumerate(table.names) if mentions(name, LOAD_WORDS)), None)


def _homes_table(document: Document) -> tuple[Table, int]:
    table = own_table(document.grid)
    if (load := _load_column(table)) is None:
        raise NotRecognised(
            f"homes need a column load_kw, and it has {listed(table.names)}", field=table.label
        )
    return table, load


def homes_of(documents: list[Document], context: Context) -> Homes:
    tables = recognised(documents, _homes_table, context)
    table, load_column = tables[0]
    if len(tables) > 1:
        context.note(f"Only the first table of homes was read: {table.label}.")
    stamps, used = find_stamps(table, context)
    timeline = Timeline(table, stamps, stated_habits(table, used), context)
    groups = _rows_by_home(timeline)
    loads = _by_home(timeline, load_column, groups)
    pv_column = next((n for n, name in enumerate(table.names) if source_of(name) == "solar"), None)
    pvs = {} if pv_column is None else _by_home(timeline, pv_column, groups)
    if not loads:
        raise BadInput(f"{quoted(table.names[load_column])} holds no values", field=table.label)
    if bare := [name for name in groups if name not in loads]:
        raise BadInput(f"the home {quoted(bare[0])} has no load", field=table.place(groups[bare[0]][0]))
    if gaps := [(name, gap) for name, load in loads.items() for gap in gaps_of(load)]:
        context.note(
            f"Gaps in the load: {len(gaps)}, the first for {quoted(gaps[0][0])} at {utc_text(gaps[0][1][0])}."
        )
    homes = {
        name: Home(load, pvs[name] if name in pvs else Series(load.start, load.end, np.zeros(len(load))))
        for name, load in loads.items()
    }
    return Homes(homes, list(dict.fromkeys(context.skipped)), context.notes)


def _rows_by_home(timeline: Timeline) -> dict[str, list[int]]:
    table = timeline.table
    groups: dict[str, list[int]] = {}
    for (name,), rows in timeline.groups(table.find(*HOME_NAMES, *VAGUE_NAMES)).items():
        groups.setdefault(printable(name), []).extend(rows)
    if len(groups) > MAX_HOMES:
        raise BadInput(f"holds more than {MAX_HOMES:,} homes", field=table.label)
    if list(groups) == [""]:
        return {"home": groups[""]}
    timeline.context.skipped += [f"{table.place(row)}: no home" for row in groups.pop("", [])[:10]]
    return groups


def _by_home(timeline: Timeline, column: int, groups: dict[str, list[int]]) -> dict[str, Series]:
    """The series of those homes that have any value in a column."""
    table, context = timeline.table, timeline.context
    numbers = table.numbers(column, context.decimal)
    unit: Unit | None = stated_unit(table, column, numbers)
    if unit is None and context.unit:
        unit = given_unit(context.unit, of_price=False)
    if unit is None or unit.quantity == "price":
        raise BadInput(
            f"{quoted(table.names[column])} states no unit of power; give kW, W or kWh with {option('unit')}",
            field=table.label,
        )
    return {
        name: assemble([column_points(timeline, numbers, unit, rows)], table.label, context)
        for name, rows in groups.items()
        if not all(is_missing(numbers.cells[row]) for row in rows)
    }
