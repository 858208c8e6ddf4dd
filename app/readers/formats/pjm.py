"""PJM Data Miner's day-ahead and real-time prices, hourly or by five minutes."""

from collections import Counter
from functools import partial

from app.readers.catalog import Catalog
from app.readers.cells.measures import per_mwh
from app.readers.context import Context
from app.readers.files.documents import Document
from app.readers.tables.columns import Values
from app.readers.tables.table import Table, table_with
from app.readers.times.timeline import Stamps, Timeline
from app.readers.times.wall import Habits

EASTERN = "America/New_York"
UTC_TIME, EASTERN_TIME = "datetimebeginningutc", "datetimebeginningept"
MARKETS = {"totallmpda": "day-ahead", "totallmprt": "real-time", "totallmp": ""}


def read(document: Document, context: Context) -> Catalog | None:
    table = table_with(document.grid, f"{UTC_TIME}|{EASTERN_TIME}", "|".join(MARKETS))
    if table is None:
        return None
    table = _current_rows(table, context)
    clock = "UTC" if UTC_TIME in table.keys else EASTERN
    habits = Habits(zone=clock, usual_zone=EASTERN, date_order="mdy", decimal="point", step_seconds=3600)
    timeline = Timeline(table, Stamps(table.named(UTC_TIME, EASTERN_TIME)), habits, context)
    markets = {market: table.column(name) for name, market in MARKETS.items() if name in table.keys}
    nodes = timeline.groups(table.find("pnodename"), table.find("pnodeid"))
    namesakes = Counter(name for name, _ in nodes)
    catalog = Catalog("pjm")
    for market, column in markets.items():
        prices = Values(timeline, column, per_mwh("USD"))
        for (name, number), rows in nodes.items():
            node = name if name and namesakes[name] == 1 else f"{name} {number}"
            catalog.offer(
                f"{node} {market}" if len(markets) > 1 else node, partial(prices.points, rows), [number]
            )
    return catalog


def _current_rows(table: Table, context: Context) -> Table:
    """PJM keeps a corrected price beside the one that it supersedes."""
    if "rowiscurrent" in table.keys:
        flags = table.named("rowiscurrent")
        rows = [row for row, flag in enumerate(flags) if flag.lower() not in ("false", "f", "0", "no", "n")]
    elif "versionnbr" in table.keys:
        versions = [(len(cell), cell) for cell in table.named("versionnbr")]
        prices = table.groups(table.find(UTC_TIME, EASTERN_TIME), table.find("pnodeid", "pnodename")).values()
        latest = [(group, max(versions[row] for row in group)) for group in prices]
        rows = sorted(row for group, version in latest for row in group if versions[row] == version)
    else:
        return table
    if len(rows) < len(table):
        context.note(f"Superseded rows were dropped: {len(table) - len(rows)}.")
    return table.only(rows)
