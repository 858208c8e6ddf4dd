"""aWATTar's market data API."""

from app.errors import BadInput
from app.readers.catalog import Catalog
from app.readers.cells.measures import per_mwh, unit_in
from app.readers.context import Context, listed
from app.readers.files.documents import Document
from app.readers.tables.columns import Values
from app.readers.tables.table import table_with
from app.readers.times.timeline import Stamps, Timeline
from app.readers.times.wall import Habits

HABITS = Habits(usual_zone="Europe/Vienna", decimal="point", step_seconds=3600)


def read(document: Document, context: Context) -> Catalog | None:
    table = table_with(document.grid, "starttimestamp", "endtimestamp", "marketprice")
    if table is None:
        return None
    stated = sorted(set(table.named("unit")) - {""})
    units = {unit_in(text, of_price=True) for text in stated} or {per_mwh("EUR")}
    if (unit := units.pop()) is None or units:
        raise BadInput(f"the prices need one known unit, and have {listed(stated)}", field=table.label)
    stamps = Stamps(table.named("starttimestamp"), table.named("endtimestamp"))
    prices = Values(Timeline(table, stamps, HABITS, context), table.column("marketprice"), unit)
    catalog = Catalog("awattar")
    catalog.offer("marketprice", prices.points)
    return catalog
