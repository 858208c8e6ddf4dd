"""AEMO: the monthly price and demand file, and the dispatch and trading reports of NEMWEB."""

from dataclasses import replace
from functools import partial

from app.readers.catalog import Catalog
from app.readers.cells.measures import per_mwh
from app.readers.context import Context
from app.readers.files.documents import Document
from app.readers.files.grid import Grid
from app.readers.tables.columns import Values
from app.readers.tables.table import table_with
from app.readers.times.timeline import Stamps, Timeline
from app.readers.times.wall import Habits

# Market time is Brisbane's all year, in every region.
HABITS = Habits(zone="+10:00", date_order="dmy", decimal="point", step_seconds=300)


def read(document: Document, context: Context) -> Catalog | None:
    table = table_with(_price_section(document.grid), "settlementdate", "rrp")
    if table is None:
        return None
    # In an intervention the market is solved twice, and the run marked 0 sets the price.
    table = table.only(row for row, cell in enumerate(table.named("intervention")) if cell != "1")
    timeline = Timeline(table, Stamps(ends=table.named("settlementdate")), HABITS, context)
    prices = Values(timeline, table.column("rrp"), per_mwh("AUD"))
    catalog = Catalog("aemo")
    for (region,), rows in timeline.groups(table.find("region", "regionid")).items():
        catalog.offer(region, partial(prices.points, rows), [region.removesuffix("1")])
    return catalog


def _price_section(grid: Grid) -> Grid:
    """A NEMWEB report holds several tables: a row marked I names the columns of the rows marked D."""
    if not grid.rows or grid.rows[0][0] not in ("C", "I"):
        return grid
    header = next((row for row in grid.rows if row[0] == "I" and "RRP" in row), None)
    if header is None:
        return grid
    kept = [index for index, row in enumerate(grid.rows) if row[1:4] == header[1:4]]
    return replace(
        grid, rows=[grid.rows[index] for index in kept], lines=[grid.lines[index] for index in kept]
    )
