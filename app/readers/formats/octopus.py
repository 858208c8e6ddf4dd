"""Octopus Energy's unit rates, in pence with and without VAT."""

from functools import partial

from app.errors import BadInput
from app.readers.catalog import Catalog
from app.readers.cells.measures import Unit
from app.readers.cells.names import key
from app.readers.context import Context
from app.readers.files.documents import Document
from app.readers.tables.columns import Values
from app.readers.tables.table import Table, table_with
from app.readers.times.timeline import Stamps, Timeline
from app.readers.times.wall import Habits

HABITS = Habits(usual_zone="Europe/London", date_order="dmy", decimal="point")
PENCE = Unit("p/kWh", "price", 0.01, frozenset(["GBP"]))
RATES = {
    "value_inc_vat": ("inc vat", "with vat", "gross"),
    "value_exc_vat": ("exc vat", "ex vat", "without vat", "net"),
}


def read(document: Document, context: Context) -> Catalog | None:
    table = table_with(document.grid, "validfrom", "validto", "valueincvat|valueexcvat")
    if table is None:
        return None
    if isinstance(document.json, dict) and document.json.get("next"):
        context.note("This is one page of a longer answer; the other pages hold further prices.")
    table = _with_ends(table, context)
    timeline = Timeline(table, Stamps(table.named("validfrom"), table.named("validto")), HABITS, context)
    methods = timeline.groups(table.find("paymentmethod"))
    catalog = Catalog("octopus")
    for rate, aliases in RATES.items():
        if (column := table.find(key(rate))) is None:
            continue
        prices = Values(timeline, column, PENCE)
        for (method,), rows in methods.items():
            # What the customer pays is the rate with VAT, by direct debit where that matters.
            is_usual = method.upper() in ("", "DIRECT_DEBIT") or len(methods) == 1
            name, also = (rate, aliases) if is_usual else (f"{rate} {method}", ())
            is_main = rate == "value_inc_vat"
            catalog.offer(
                name,
                partial(prices.points, rows),
                [*also, method if is_main else ""],
                main=is_main and is_usual,
            )
    return catalog


def _with_ends(table: Table, context: Context) -> Table:
    ends = table.named("validto")
    if not any(ends):
        raise BadInput("the rate has no end; enter a standing rate as a weekly tariff", field=table.place(0))
    context.skipped += [
        f"{table.place(row)}: the rate has no end" for row, end in enumerate(ends) if not end
    ][:10]
    return table.only(row for row, end in enumerate(ends) if end)
