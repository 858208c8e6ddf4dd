"""Solar and wind among a file's columns."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from app.readers.catalog import Catalog
from app.readers.cells.measures import Unit
from app.readers.cells.names import key, mentions, vocabulary
from app.readers.points import Points, column_points
from app.readers.tables.table import Numbers
from app.readers.times.timeline import Timeline

_SOURCES = {
    "solar": vocabulary("solar pv photovoltaic photovoltaics photovoltaik solaire sol sun zon"),
    "wind": vocabulary("wind windkraft vind eolien eolica"),
}
_WEATHER = vocabulary("speed direction gust")


def source_of(name: str) -> str | None:
    """`solar` or `wind`, for a column that names one of them."""
    found = [source for source, spellings in _SOURCES.items() if mentions(name, spellings)]
    return found[0] if len(found) == 1 and not mentions(name, _WEATHER) else None


def offer_generation(catalog: Catalog, timeline: Timeline, columns: dict[str, int], unit: Unit) -> None:
    """Each column of a grid operator's file, and the sums `Wind` and `Solar+Wind`."""
    sources = {
        source: [columns[name] for name in columns if source_of(name) == source] for source in _SOURCES
    }
    for name, column in columns.items():
        source = source_of(name)
        aliases = [source] if source and len(sources[source]) == 1 else []
        catalog.offer(name, partial(_summed, timeline, [column], unit, bool(source)), aliases)
    sums: dict[str, list[int]] = {
        source.title(): found for source, found in sources.items() if len(found) > 1
    }
    if all(sources.values()):
        sums["Solar+Wind"] = sources["solar"] + sources["wind"]
    for name, summed in sums.items():
        if key(name) not in map(key, columns):
            read: Callable[[], Points] = partial(_summed, timeline, summed, unit, True)
            catalog.offer(name, read, ["wind+solar", "renewables"] if "+" in name else [])


def _summed(timeline: Timeline, columns: list[int], unit: Unit, is_renewable: bool) -> Points:
    context = timeline.context
    found = [timeline.table.numbers(column, context.decimal, timeline.habits.decimal) for column in columns]
    # A region without a coast has a column for offshore wind that is empty throughout.
    found = [numbers for numbers in found if not np.isnan(numbers.values).all()] or found
    values = np.array([numbers.values for numbers in found])
    if is_renewable and (values < 0).any():
        context.note("Generation below zero, which is the plants' own use, was set to 0.")
        values = np.maximum(values, 0)
    lacking = np.isnan(values).argmax(axis=0).tolist()
    total: Numbers = replace(
        found[0], values=values.sum(axis=0), cells=[found[n].cells[row] for row, n in enumerate(lacking)]
    )
    return column_points(timeline, total, unit)
