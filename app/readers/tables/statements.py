"""What anyone's own table says of its zone and its units: in headings, titles, cells or columns."""

import re

from app.errors import BadInput
from app.readers.cells.measures import Unit, currencies_in, hundredth_in, names_price, unit_in
from app.readers.context import listed
from app.readers.tables.headers import TimeColumn
from app.readers.tables.table import Numbers, Table
from app.readers.times.wall import Habits
from app.readers.times.zones import offset_in, region_in

UNIT_COLUMNS = ("unit", "units", "uom", "einheit", "enhet", "priceunit")
CURRENCY_COLUMNS = ("currency", "wahrung", "valuta")
ZONE_COLUMNS = ("timezone", "tz", "zeitzone")
# In a title such as "Roof, 30 kW", the unit belongs to the plant and not to the column.
_AMOUNT = re.compile(r"(?<=\d) ?[kmg]?wh?p?\b", re.IGNORECASE)
_ABOUT_THE_ZONE = re.compile(r"time[ _]?zone|zeitzone|\btimes?\b(?: are)? in\b|all times", re.IGNORECASE)


def stated_habits(table: Table, times: list[TimeColumn]) -> Habits:
    """UTC or an offset is taken as certain. A region's name yields to the user's option."""
    remarks = [column.name for column in times]
    for column, name in enumerate(table.keys):
        if name.startswith(ZONE_COLUMNS) and (zones := set(table.sample(column))):
            # Rows marked CET and CEST in turn name one clock. Rows in several zones name none.
            remarks += (
                [min(zones)] if len({(offset_in(text), region_in(text)) for text in zones}) == 1 else []
            )
    remarks += [line for line in table.title if _ABOUT_THE_ZONE.search(line)]
    spelling = " ".join(column.name for column in times).lower()
    day_first, month_first = (
        bool(re.search(order, spelling)) for order in (r"(dd|tt)\Wmm\W[yj]", r"mm\Wdd\Wy")
    )
    remark = next((text for text in remarks if offset_in(text) or region_in(text)), "")
    return Habits(
        offset_in(remark), region_in(remark), "dmy" if day_first else "mdy" if month_first else None
    )


def stated_unit(table: Table, column: int, numbers: Numbers, rows: list[int] | None = None) -> Unit | None:
    """A column's unit: from its cells, its name, a column of units or the title, whichever says first."""
    name = table.names[column]
    beside, money = (_distinct(table, keys, rows) for keys in (UNIT_COLUMNS, CURRENCY_COLUMNS))
    for texts in (numbers.units, beside, money):
        if len({(unit_in(text), currencies_in(text), hundredth_in(text)) for text in texts}) > 1:
            raise BadInput(f"{name} mixes the units {listed(texts)}; keep the rows of one", field=table.label)
    in_cells = numbers.units[0] if numbers.units else ""
    of_price = names_price(name) or bool(currencies_in(f"{name} {in_cells}"))
    unit = unit_in(f"{name} {in_cells}")
    for remark in [*beside[:1], *(_AMOUNT.sub("", line) for line in table.title)]:
        if unit is None and unit_in(remark, of_price=of_price):
            unit = unit_in(f"{name} {in_cells} {remark}"[-200:], of_price=of_price)
    if unit is None or unit.currency:
        return unit
    return unit.paid_in(stated_currencies(table, column, numbers, rows))


def stated_currencies(table: Table, column: int, numbers: Numbers, rows: list[int] | None) -> frozenset[str]:
    titles = [line for line in table.title if re.search("(?i)currency|währung", line) or names_price(line)]
    remarks = [*_distinct(table, CURRENCY_COLUMNS, rows), *numbers.units, table.names[column], *titles]
    return next(filter(None, map(currencies_in, remarks)), frozenset())


def _distinct(table: Table, keys: tuple[str, ...], rows: list[int] | None) -> list[str]:
    if (column := table.find(*keys)) is None:
        return []
    cells = (table if rows is None else table.only(rows)).cells(column)
    return sorted(set(cells) - {""})
