"""What anyone's own table says of its zone and its units: in headings, titles, cells or columns."""

import re

from app.errors import BadInput
from app.readers.cells.measures import Unit, currencies_in, hundredth_in, names_price, unit_in
from app.readers.cells.stamps import stamp
from app.readers.context import DateOrder, listed
from app.readers.tables.headers import TimeColumn
from app.readers.tables.table import Numbers, Table
from app.readers.times.wall import Habits
from app.readers.times.zones import abbreviation_in, offset_in, region_in

UNIT_COLUMNS = ("unit", "units", "uom", "einheit", "enhet", "priceunit")
CURRENCY_COLUMNS = ("currency", "wahrung", "valuta")
ZONE_COLUMNS = ("timezone", "tz", "zeitzone", "utcoffset", "gmtoffset")
# In a title or a heading such as "Roof, 30 kW", the unit belongs to the plant and not to the column.
_AMOUNT = re.compile(r"(?<=\d) ?[kmg]?wh?p?\b", re.IGNORECASE)
_BARE_OFFSET = re.compile(r"[+-](?:0?\d|1[0-4])(?::?[0-5]\d)?")
_ABOUT_THE_ZONE = re.compile(r"time[ _]?zone|zeitzone|\btimes?\b(?: are)? in\b|all times", re.IGNORECASE)


def stated_habits(table: Table, times: list[TimeColumn]) -> Habits:
    """UTC or an offset is taken as certain. A region's name yields to the user's option."""
    beside = _zone_cells(table)
    # Rows marked CET and CEST in turn name one clock. Rows in several zones name none.
    agree = len({(offset_in(text), region_in(text)) for text in beside}) == 1
    remarks = [
        *(column.name for column in times),
        *(beside[:1] if agree else []),
        *(cell for column in times for cell in table.sample(column.index) if _lacks_offset(cell)),
        *(line for line in table.title if _ABOUT_THE_ZONE.search(line)),
    ]
    order = _stated_date_order(" ".join(column.name for column in times))
    for text in remarks:
        if offset_in(text) or region_in(text):
            return Habits(zone=offset_in(text), usual_zone=region_in(text), date_order=order)
    unclear = [*filter(None, map(abbreviation_in, remarks)), *([] if agree else beside)]
    return Habits(date_order=order, unclear_zone=unclear[0] if unclear else None)


def _zone_cells(table: Table) -> list[str]:
    """What a column of zones or of offsets holds."""
    columns = [column for column, name in enumerate(table.keys) if name.startswith(ZONE_COLUMNS)]
    cells = {cell for column in columns[:1] for cell in table.sample(column)}
    return sorted(f"UTC{cell}" if _BARE_OFFSET.fullmatch(cell) else cell for cell in cells)


def _lacks_offset(cell: str) -> bool:
    found = stamp(cell)
    return found is not None and found.offset is None


def _stated_date_order(heading: str) -> DateOrder | None:
    """From a heading such as `Date (dd/mm/yyyy)`."""
    if re.search(r"(dd|tt)\Wmm\W[yj]", heading, re.IGNORECASE):
        return "dmy"
    return "mdy" if re.search(r"mm\Wdd\Wy", heading, re.IGNORECASE) else None


def stated_unit(table: Table, column: int, numbers: Numbers, rows: list[int] | None = None) -> Unit | None:
    """A column's unit: from its cells, its name, a column of units or the title, whichever says first."""
    name = table.names[column]
    beside, money = (_distinct(table, keys, rows) for keys in (UNIT_COLUMNS, CURRENCY_COLUMNS))
    for texts in (numbers.units, beside, money):
        if len({(unit_in(text), currencies_in(text), hundredth_in(text)) for text in texts}) > 1:
            raise BadInput(f"{name} mixes the units {listed(texts)}; keep the rows of one", field=table.label)
    if unit_in(bare := _AMOUNT.sub("", name)):
        name = bare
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
