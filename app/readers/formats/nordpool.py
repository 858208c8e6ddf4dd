"""Nord Pool: the data portal's JSON and CSV, the market data API's JSON, and the yearly sheet."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from app.errors import BadInput
from app.readers.catalog import Catalog
from app.readers.cells.measures import Unit, currencies_in, per_mwh
from app.readers.cells.names import key
from app.readers.cells.stamps import holds_time
from app.readers.context import Context, listed
from app.readers.files.documents import Document
from app.readers.files.grid import records_grid
from app.readers.files.records import cell_text
from app.readers.points import Points, column_points
from app.readers.tables.columns import Values
from app.readers.tables.table import Numbers, table_at, table_with
from app.readers.times.finding import range_stamps
from app.readers.times.timeline import Stamps, Timeline
from app.readers.times.wall import Habits
from app.readers.times.zones import offset_in, region_in

# Times are Central European for every area, Finland and the Baltics too.
CET = "Europe/Oslo"
HABITS = Habits(zone=CET, usual_zone=CET, date_order="dmy")
CITIES = {"oslo": "NO1", "krsand": "NO2", "trheim": "NO3", "tromso": "NO4", "bergen": "NO5", "sys": "system"}
_PORTAL_HEADING = re.compile(r"(?P<area>.+?) Price \((?P<currency>[A-Z]{3})(?:/MWh)?\)", re.IGNORECASE)

Entry = list[Any]
"""Start, end, area, price and currency."""


def read_json(document: Document, context: Context) -> Catalog | None:
    answers = document.json if isinstance(document.json, list) else [document.json]
    entries = [entry for answer in _objects(answers) for entry in _entries(answer)]
    if not entries:
        return None
    rows = [list(map(cell_text, entry)) for entry in entries]
    table = table_at(records_grid(document.label, ["start", "end", "area", "price", "currency"], rows), 0, 1)
    currencies = sorted(set(table.named("currency")))
    if len(currencies) > 1:
        raise BadInput(
            f"mixes the currencies {listed(currencies)}; keep the prices in one", field=table.label
        )
    timeline = Timeline(table, Stamps(table.named("start"), table.named("end")), HABITS, context)
    prices = Values(timeline, table.column("price"), per_mwh(currencies[0]))
    catalog = Catalog("nordpool-json")
    for (area,), group in table.groups(table.column("area")).items():
        catalog.offer(area, partial(prices.points, group), [CITIES.get(key(area), "")])
    return catalog


def _objects(node: object) -> list[dict[str, Any]]:
    return [item for item in node if isinstance(item, dict)] if isinstance(node, list) else []


def _entries(answer: dict[str, Any]) -> Iterator[Entry]:
    """Block aggregates and daily averages look like prices too, and are never touched."""
    currency = answer.get("currency")
    for entry in _objects(answer.get("multiAreaEntries") or answer.get("multiIndexEntries")):
        prices = entry.get("entryPerArea")
        for area, price in prices.items() if isinstance(prices, dict) else ():
            yield [entry.get("deliveryStart"), entry.get("deliveryEnd"), area, price, currency]
    if "deliveryArea" in answer or "deliveryDateCET" in answer:
        for entry in _objects(answer.get("prices") or answer.get("systemPriceEntries")):
            area = answer.get("deliveryArea", "SYS")
            yield [entry.get("deliveryStart"), entry.get("deliveryEnd"), area, entry.get("price"), currency]
    if isinstance(page := answer.get("data"), dict):
        yield from _page_entries(page, currency or min(currencies_in(str(page.get("Units"))), default=""))


def _page_entries(page: dict[str, Any], currency: object) -> Iterator[Entry]:
    """The former website's table. Its columns are areas, or for a single area the days of a week."""
    for row in _objects(page.get("Rows")):
        start, end = cell_text(row.get("StartTime")), cell_text(row.get("EndTime"))
        for cell in [] if row.get("IsExtraRow") else _objects(row.get("Columns")):
            name = cell_text(cell.get("Name"))
            if holds_time(name):
                yield [
                    f"{name.replace('-', '.')} {start[11:]}",
                    end[11:],
                    "price",
                    cell.get("Value"),
                    currency,
                ]
            else:
                yield [start, end, name, cell.get("Value"), currency]


def read_sheet(document: Document, context: Context) -> Catalog | None:
    if not any("elspot" in row[0].lower() or "SYS" in row for row in document.grid.rows[:10]):
        return None
    table = table_with(document.grid, "hours")
    if table is None or table.column("hours") == 0:
        return None
    hours = table.column("hours")
    timeline = Timeline(table, range_stamps(table.cells(hours), table.cells(hours - 1)), HABITS, context)
    unit = per_mwh(min(currencies_in(" ".join(table.title) or table.label), default=""))
    areas: dict[str, list[int]] = {}
    for column in filter(table.has_values, range(hours + 1, len(table.names))):
        areas.setdefault(table.names[column], []).append(column)
    catalog = Catalog("nordpool-sheet")
    for area, columns in areas.items():
        catalog.offer(area, partial(_joined, timeline, columns, unit), [CITIES.get(key(area), "")])
    return catalog


def _joined(timeline: Timeline, columns: list[int], unit: Unit) -> Points:
    """An area that was redefined during the year has a column for each part of it."""
    parts = [timeline.table.numbers(column, timeline.context.decimal, "comma") for column in columns]
    joined = parts[0]
    for part in parts[1:]:
        own = [bool(cell) for cell in joined.cells]
        values = part.values.copy()
        values[own] = joined.values[own]
        joined = Numbers(
            values, [one or other for one, other in zip(joined.cells, part.cells, strict=True)], []
        )
    return column_points(timeline, joined, unit)


def read_portal_csv(document: Document, context: Context) -> Catalog | None:
    table = table_with(document.grid, "deliverystart*", "deliveryend*")
    if table is None:
        return None
    headings = {
        column: found for column, name in enumerate(table.names) if (found := _PORTAL_HEADING.fullmatch(name))
    }
    if not headings:
        return None
    start, end = table.column_beginning("deliverystart"), table.column_beginning("deliveryend")
    clock = offset_in(table.names[start]) or region_in(table.names[start])
    habits = Habits(zone=clock, usual_zone=CET, date_order="dmy", decimal="point")
    timeline = Timeline(table, Stamps(table.cells(start), table.cells(end)), habits, context)
    catalog = Catalog("nordpool-csv")
    for column, found in headings.items():
        catalog.offer(found["area"], Values(timeline, column, per_mwh(found["currency"])).points)
    return catalog
