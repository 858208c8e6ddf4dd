"""Anyone's own table: a column for each series, or a column that says which series a row belongs to."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from app.errors import BadInput
from app.readers.catalog import Catalog
from app.readers.cells.measures import Unit, currencies_in, given_unit, hundredth_in, names_price, unit_in
from app.readers.cells.names import key, mentions, vocabulary
from app.readers.cells.numerals import numeral
from app.readers.context import Context, NotRecognised, listed, option, quoted
from app.readers.files.documents import Document
from app.readers.points import Points, column_points
from app.readers.tables.generation import source_of
from app.readers.tables.headers import own_table, time_columns
from app.readers.tables.statements import stated_currencies, stated_habits, stated_unit
from app.readers.tables.table import Numbers, Table
from app.readers.times.finding import find_stamps
from app.readers.times.timeline import Timeline

FORMAT = "table"
MAX_SERIES = 20_000
LABEL_WORDS = vocabulary("id node pnode ptid zone area region home house household meter site station")
COUNTER_NAMES = vocabulary("index idx no nr row year month day weekday week hour minute unnamed0")
PER_KWH = Unit("per kWh", "price")
SHARE = Unit("share", "plain")
AS_GIVEN = Unit("as given", "plain")
UNIT_EXAMPLES = {
    "price": "EUR/MWh, ct/kWh or EUR/kWh",
    "power": "kW, MW or kWh",
    None: "EUR/MWh, ct/kWh or kW",
}
MAX_TYPICAL_PRICE = 1.5
"""In any currency, a median below this is too low to be per MWh or in cents."""
DEAR_CURRENCIES = vocabulary("EUR USD GBP CHF AUD CAD NZD SGD PLN DKK NOK SEK")


def read(document: Document, context: Context) -> Catalog:
    timeline, values, labels = _layout(own_table(document.grid), context)
    table = timeline.table
    if not values:
        raise NotRecognised(f"found no column of numbers among {listed(table.names)}", field=table.label)
    groups = timeline.groups(*_distinguishing(timeline, labels))
    if len(groups) * len(values) > MAX_SERIES:
        raise BadInput(f"holds more than {MAX_SERIES:,} series; keep those that you need", field=table.label)
    constants = [cells[0] for column in labels if len(set(cells := table.sample(column))) == 1]
    numbers = cache(lambda column: table.numbers(column, context.decimal))
    main = _main_column(table, values, context)
    catalog = Catalog(FORMAT)

    def points(column: int, rows: list[int], label: str) -> Points:
        return _points(timeline, column, numbers(column), rows, label)

    for label, rows in groups.items():
        for column in values:
            heading = _heading(table, column)
            name = " ".join([*label, heading] if len(values) > 1 or not label else label)
            aliases = [source_of(name) or "", *constants]
            catalog.offer(name, partial(points, column, rows, " ".join(label)), aliases, main=column == main)
    return catalog


def _layout(table: Table, context: Context) -> tuple[Timeline, list[int], list[int]]:
    """A table's times, its columns of values, and its columns of labels."""
    stamps, used = find_stamps(table, context)
    timeline = Timeline(table, stamps, stated_habits(table, used), context)
    times = {column.index for column in time_columns(table)}
    others = [
        column for column in range(len(table.names)) if column not in times and table.has_values(column)
    ]
    values = [column for column in others if _is_numeric(table, column)]
    values = [column for column in values if not _is_identifier(table, column)] or values
    return timeline, values, [column for column in others if column not in values]


def _heading(table: Table, column: int) -> str:
    name = table.names[column]
    return name if table.names.index(name) == column else f"{name} (column {column + 1})"


def _is_numeric(table: Table, column: int) -> bool:
    sample = table.sample(column) or [cell for cell in table.cells(column) if cell]
    return 2 * sum(numeral(cell) is not None for cell in sample) >= len(sample)


def _is_identifier(table: Table, column: int) -> bool:
    name, sample = table.names[column], table.sample(column)
    if unit_in(name) or names_price(name) or not all(cell.isdigit() for cell in sample):
        return False
    counts_rows = name == "column 1" and sample[:2] in (["0", "1"], ["1", "2"])
    return counts_rows or key(name) in COUNTER_NAMES or mentions(name, LABEL_WORDS)


def _distinguishing(timeline: Timeline, labels: list[int]) -> list[int]:
    """The labels that tell apart rows of the same time. A repeated hour is too few such rows to count."""
    table, stamps = timeline.table, timeline.stamps
    rows: list[tuple[object, ...]] = list(
        zip(timeline.cells, stamps.dates or stamps.periods or timeline.cells, strict=True)
    )
    chosen = []
    for column in sorted(labels, key=lambda column: not mentions(table.names[column], LABEL_WORDS))[:20]:
        distinct = len(set(rows))
        if distinct > 0.8 * len(rows):
            break
        cells = table.cells(column)
        marked = [(*row, cell) for row, cell in zip(rows, cells, strict=True)]
        if len(set(marked)) > 1.1 * distinct and len(set(cells)) < len(cells):
            rows = marked
            chosen.append(column)
    return chosen


def _main_column(table: Table, values: list[int], context: Context) -> int | None:
    """The one column of the kind that is wanted, or of prices where no kind is."""
    units = {column: unit_in(table.names[column]) for column in values}
    prices = [
        n for n, unit in units.items() if (unit.quantity == "price" if unit else names_price(table.names[n]))
    ]
    powers = [n for n, unit in units.items() if n not in prices and (unit or source_of(table.names[n]))]
    prices = [column for column in prices if context.currency in currencies_in(table.names[column])] or prices
    of_kind = {"price": prices, "power": powers, None: prices or powers}[context.kind]
    candidates = of_kind or [column for column in values if table.keys[column] == "value"] or values
    return candidates[0] if len(candidates) == 1 else None


def _points(timeline: Timeline, column: int, numbers: Numbers, rows: list[int], label: str) -> Points:
    table, context = timeline.table, timeline.context
    points = column_points(timeline, numbers, SHARE, rows)
    unit = stated_unit(table, column, numbers, rows) or unit_in(label)
    if unit is None:
        unit = _unstated_unit(table, column, points, f"{label} {' '.join(numbers.units)}", context)
        unit = unit.paid_in(stated_currencies(table, column, numbers, rows))
    if unit.quantity != "price" and source_of(f"{label} {table.names[column]}") and (points.value < 0).any():
        if points.value.sum() < 0:
            raise BadInput("generation is mostly below zero; give it as positive numbers", field=table.label)
        context.note("Generation below zero, which is the plants' own use, was set to 0.")
        points = replace(points, value=np.maximum(points.value, 0))
    return replace(points, unit=unit)


def _unstated_unit(table: Table, column: int, points: Points, beside: str, context: Context) -> Unit:
    """The user's unit, or the plain format's, or the only one that the values allow."""
    name = table.names[column]
    text = f"{name} {beside}"
    is_price = names_price(text) or (context.kind == "price" and not source_of(text))
    is_plain = "start" in table.keys and key(name) in ("price", "value")
    if context.unit:
        return given_unit(context.unit, of_price=is_price)
    if hundredth_in(text) and (cents := unit_in(f"{text} per kWh")):
        return cents
    if is_price:
        if _is_per_kwh(points, is_plain, context):
            return PER_KWH
    elif is_plain and context.kind == "power":
        return Unit("kW", "power")
    elif (
        is_plain or context.wants_shape_only or (context.kind != "power" and points.value.max(initial=0) <= 1)
    ):
        return SHARE if source_of(text) else AS_GIVEN
    examples = UNIT_EXAMPLES["price" if is_price else context.kind]
    raise BadInput(
        f"{quoted(name)} states no unit; give one such as {examples} with {option('unit')}", field=table.label
    )


def _is_per_kwh(points: Points, is_plain: bool, context: Context) -> bool:
    """The plain format is per kWh, but a price that no kWh has in the market's currency is not billed."""
    typical = float(np.median(np.abs(points.value))) if len(points.value) else 0
    is_huge = typical > 10 * MAX_TYPICAL_PRICE
    if (typical >= MAX_TYPICAL_PRICE and not is_plain) or (is_huge and context.currency in DEAR_CURRENCIES):
        return False
    context.note("The file states no unit, so its prices were taken as per kWh.")
    if is_huge:
        context.note(f"If {typical:g} is per MWh or in cents, say so with {option('unit')}.")
    return True
