"""ENTSO-E Transparency Platform: the prices table, in its old layout and its new."""

import re
from functools import partial

from app.errors import BadInput
from app.readers.catalog import Catalog
from app.readers.cells.measures import Unit, currencies_in, per_mwh
from app.readers.context import Context, listed
from app.readers.files.documents import Document
from app.readers.formats.entsoe_areas import MARKET_ZONE, auction
from app.readers.tables.columns import Values
from app.readers.tables.table import Table, table_with
from app.readers.times.finding import range_stamps
from app.readers.times.timeline import Timeline
from app.readers.times.wall import Habits
from app.readers.times.zones import offset_in, region_in


def read(document: Document, context: Context) -> Catalog | None:
    table = table_with(document.grid, "mtu*", "dayaheadprice*")
    if table is None:
        return None
    time, price = table.column_beginning("mtu"), table.column_beginning("dayaheadprice")
    clock = offset_in(table.names[time]) or region_in(table.names[time])
    habits = Habits(zone=clock, usual_zone=MARKET_ZONE, date_order="dmy", decimal="point")
    prices = Values(
        Timeline(table, range_stamps(table.cells(time)), habits, context), price, _unit(table, price)
    )
    # The old layout names its one zone in the header.
    only_area = next((name for name in table.names if name.startswith("BZN|")), "day-ahead")
    catalog = Catalog("entsoe-csv")
    for (area, sequence), rows in _auctions(prices).items():
        name, aliases, is_main = auction(
            (area or only_area).removeprefix("BZN|"), "".join(re.findall(r"\d", sequence))
        )
        catalog.offer(name, partial(prices.points, rows), aliases, main=is_main)
    return catalog


def _auctions(prices: Values) -> dict[tuple[str, ...], list[int]]:
    """The rows of each area and sequence, without those that serve only the intraday columns."""
    table = prices.timeline.table
    cells = table.cells(prices.column)
    groups = prices.timeline.groups(table.find("area"), table.find("sequence"))
    return {name: rows for name, rows in groups.items() if any(cells[row] for row in rows)} or groups


def _unit(table: Table, price: int) -> Unit:
    """The header says EUR even for zones that trade in another currency, so the rows come first."""
    stated = {
        code for cell in {*table.named("currency"), *table.sample(price)} for code in currencies_in(cell)
    }
    if len(stated) > 1:
        raise BadInput(
            f"mixes the currencies {listed(sorted(stated))}; keep the rows of one", field=table.label
        )
    return per_mwh(min(stated or currencies_in(table.names[price]), default=""))
