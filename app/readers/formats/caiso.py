"""CAISO: OASIS prices as CSV or XML, and the day's supply by fuel from Today's Outlook."""

import re
from dataclasses import replace
from functools import partial
from itertools import zip_longest

from app.errors import BadInput
from app.readers.catalog import Catalog
from app.readers.cells.measures import Unit, per_mwh
from app.readers.cells.names import key
from app.readers.context import Context, NotRecognised, listed, quoted
from app.readers.files.documents import Document
from app.readers.files.grid import Grid, records_grid
from app.readers.files.markup import text_at
from app.readers.tables.columns import Values
from app.readers.tables.generation import offer_generation
from app.readers.tables.table import Table, table_with
from app.readers.times.finding import day_of_file
from app.readers.times.timeline import Stamps, Timeline
from app.readers.times.wall import Habits

PACIFIC = "America/Los_Angeles"
OASIS_HABITS = Habits(zone="UTC", usual_zone=PACIFIC, date_order="mdy", decimal="point")
SUPPLY_HABITS = Habits(zone=PACIFIC, date_order="mdy", decimal="point", step_seconds=300)
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:00)?( [AP]M)?")
XML_FIELDS = {
    "INTERVAL_START_GMT": "INTERVALSTARTTIME_GMT",
    "INTERVAL_END_GMT": "INTERVALENDTIME_GMT",
    "RESOURCE_NAME": "NODE",
    "DATA_ITEM": "XML_DATA_ITEM",
    "VALUE": "VALUE",
}


def read_oasis_csv(document: Document, context: Context) -> Catalog | None:
    table = table_with(document.grid, "intervalstarttimegmt", "intervalendtimegmt")
    if table is None:
        return None
    is_of_prices = "lmptype" in table.keys or any("PRC" in item for item in set(table.named("xmldataitem")))
    return _prices(table, context) if is_of_prices else None


def read_oasis_xml(document: Document, context: Context) -> Catalog | None:
    root = document.xml
    if root is None or not root.tag.startswith("OASIS"):
        return None
    if (error := root.find(".//ERROR")) is not None:
        raise BadInput(
            f"OASIS sent no prices but the error {quoted(text_at(error, 'ERR_DESC'))}", field=document.label
        )
    rows = [
        [*(text_at(point, tag) for tag in XML_FIELDS), market]
        for item in list(root.iter("REPORT_ITEM")) or [root]
        for market in [text_at(item, "REPORT_HEADER/MKT_TYPE")]
        for point in item.iter("REPORT_DATA")
    ]
    table = table_with(records_grid(document.label, [*XML_FIELDS.values(), "MARKET_RUN_ID"], rows), "node")
    return None if table is None else _prices(table, context)


def _prices(table: Table, context: Context) -> Catalog:
    """The other rows are the price's parts: energy, congestion, losses and greenhouse gas."""
    items = table.named("lmptype", "xmldataitem")
    is_price = {item: key(item) in ("lmp", "lmpprc") for item in items}
    if not any(is_price.values()):
        raise NotRecognised(f"holds no rows of the type LMP, only {listed(is_price)}", field=table.label)
    table = table.only(row for row, item in enumerate(items) if is_price[item])
    stamps = Stamps(table.named("intervalstarttimegmt"), table.named("intervalendtimegmt"))
    # In day-ahead reports the price stands in a column named MW.
    prices = Values(
        Timeline(table, stamps, OASIS_HABITS, context), table.column("prc", "mw", "value"), per_mwh("USD")
    )
    series = prices.timeline.groups(table.find("node", "nodeid", "nodeidxml"), table.find("marketrunid"))
    several_markets = len({market for _, market in series}) > 1
    catalog = Catalog("caiso-oasis")
    for (node, market), rows in series.items():
        catalog.offer(f"{node} {market}" if several_markets else node, partial(prices.points, rows), [market])
    return catalog


def read_supply(document: Document, context: Context) -> Catalog | None:
    grid, day = _upright(document.grid)
    table = table_with(grid, "time", "solar|renewables", "smallhydro|largehydro", "geothermal|imports")
    if table is None or not any(map(_TIME_OF_DAY.fullmatch, table.sample(table.column("time")))):
        return None
    times = table.named("time")
    if len(times) > 1 and times[-1] == times[0]:  # Some files close with the next day's first value.
        table, times = table.only(range(len(times) - 1)), times[:-1]
    dates = (
        table.named("date")
        if "date" in table.keys
        else [day or day_of_file(table, context).isoformat()] * len(table)
    )
    timeline = Timeline(table, Stamps(times, dates=dates), SUPPLY_HABITS, context)
    fuels = {
        name: n
        for n, name in enumerate(table.names)
        if table.keys[n] not in ("time", "date") and table.sample(n)
    }
    catalog = Catalog("caiso-supply")
    offer_generation(catalog, timeline, fuels, Unit("MW", "power", 1000))
    return catalog


def _upright(grid: Grid) -> tuple[Grid, str | None]:
    """A chart's own download has a row for each fuel, and the date in its corner."""
    first = grid.rows[0] if grid.rows else []
    day = re.search(r"\d\d/\d\d/\d{4}", first[0]) if first else None
    if not day or len(grid.rows) > 30 or [cell.zfill(5) for cell in first[1:3]] != ["00:00", "00:05"]:
        return grid, None
    rows = [list(column) for column in zip_longest(["Time", *first[1:]], *grid.rows[1:], fillvalue="")]
    return replace(grid, rows=rows, lines=list(range(1, len(rows) + 1)), counted_in="column"), day[0]
