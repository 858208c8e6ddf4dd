"""Charging sessions: the plain format, ACN-Data, the Norwegian and EPFL data sets, or anyone's own table."""

from datetime import UTC
from typing import Unpack

import numpy as np

from app.errors import BadInput
from app.readers.cells.measures import Unit, given_unit
from app.readers.cells.numerals import is_missing
from app.readers.context import Context, Options, option, quoted
from app.readers.files.documents import Document, open_documents, recognised
from app.readers.formats.session_columns import SessionColumns, session_columns
from app.readers.results import Sessions
from app.readers.source import Source
from app.readers.tables.headers import own_table
from app.readers.tables.statements import stated_unit
from app.readers.times.localtime import UNKNOWN, instants, zone_of_offsets
from app.readers.times.wall import Wall, choose_zone, read_walls
from app.readers.times.zones import zone
from app.units import Floats, Ints

MAX_SESSION_KWH = 5000
"""More than any vehicle's battery holds: such a row is a meter's fault or in another unit."""


def read_sessions(source: Source, **options: Unpack[Options]) -> Sessions:
    """Rows that lack a time or their energy are skipped and reported. `select` names the energy's column."""
    context = Context(**options)
    return sessions_of(open_documents(source, context), context)


def sessions_of(documents: list[Document], context: Context) -> Sessions:
    found = recognised(
        documents, lambda document: session_columns(own_table(document.grid), context), context
    )
    columns = found[0]
    table = columns.table
    if len(found) > 1:
        context.note(f"Only the first table of sessions was read: {table.label}.")
    arrival, departure, timezone = _times(columns, context)
    energy_kwh = _energy_kwh(columns, context)
    max_kw = _max_kw(columns, context)
    usable = (
        (arrival != UNKNOWN) & (departure > arrival) & (energy_kwh >= 0) & (energy_kwh <= MAX_SESSION_KWH)
    )
    cells = list(zip(columns.arrivals, columns.departures, table.cells(columns.energy), strict=True))
    faults = {
        row: _fault(cells[row], arrival[row], departure[row], energy_kwh[row])
        for row in np.flatnonzero(~usable).tolist()
    }
    if not usable.any():
        raise BadInput(f"{faults[0]}, and no other row is a session either", field=table.place(0))
    if columns.power is not None and (unknown := (~(max_kw > 0) & usable).sum()):
        context.note(f"Sessions without a highest power above 0: {unknown}.")
    return Sessions(
        row=np.flatnonzero(usable),
        arrival=arrival[usable],
        departure=departure[usable],
        energy_kwh=energy_kwh[usable],
        max_kw=np.where(max_kw > 0, max_kw, np.nan)[usable],
        format=columns.format,
        skipped=[f"{table.place(row)}: {fault}" for row, fault in faults.items()],
        notes=context.notes,
        timezone=timezone,
    )


def _times(columns: SessionColumns, context: Context) -> tuple[Ints, Ints, str | None]:
    table, habits = columns.table, columns.habits
    plugged, unplugged = read_walls(table, [columns.arrivals, columns.departures], context, habits.date_order)
    # A departure that is only a time of day lies within a day of the arrival.
    overnight = (plugged.day != UNKNOWN) & (unplugged.second < plugged.second)
    unplugged = unplugged.on(Wall(plugged.day + overnight, plugged.second, plugged.offset))
    name = choose_zone(table, plugged if plugged.naive.any() else unplugged, habits, context)
    arrivals, departures = (
        instants(wall.seconds, wall.offset, zone(name) if name else UTC) for wall in (plugged, unplugged)
    )
    if unclear := (arrivals.repeated | arrivals.skipped | departures.repeated | departures.skipped).sum():
        context.note(f"Sessions that begin or end as the clock changes, and may be an hour off: {unclear}.")
    arrival = arrivals.first
    departure = np.where(
        departures.first > arrival, departures.first, np.maximum(departures.first, departures.second)
    )
    home = (name if name != "UTC" else None) or context.timezone or habits.usual_zone or name
    if home is None and (known := arrival != UNKNOWN).any():
        home = zone_of_offsets(arrival[known], plugged.offset[known], context.default_timezone)
    return arrival, departure, home


def _energy_kwh(columns: SessionColumns, context: Context) -> Floats:
    table, name = columns.table, quoted(columns.table.names[columns.energy])
    numbers = table.numbers(columns.energy, context.decimal, columns.habits.decimal)
    stated = stated_unit(table, columns.energy, numbers)
    text = context.unit or (None if stated else columns.energy_unit)
    given = given_unit(text, of_price=False) if text else None
    if stated and given and not given.fits(stated):
        raise BadInput(
            f"{name} is in {stated.label}, not {given.label}; leave out {option('unit')}", field=table.label
        )
    if (unit := stated or given) is None or unit.quantity != "energy":
        raise BadInput(
            f"{name} states no unit of energy; give kWh or Wh with {option('unit')}", field=table.label
        )
    return _in_kilo(numbers.values, unit)


def _max_kw(columns: SessionColumns, context: Context) -> Floats:
    table = columns.table
    if columns.power is None:
        return np.full(len(table), np.nan)
    numbers = table.numbers(columns.power, context.decimal, columns.habits.decimal)
    unit = stated_unit(table, columns.power, numbers)
    if unit is None or unit.quantity != "power":
        raise BadInput(f"{quoted(table.names[columns.power])} needs a unit of power", field=table.label)
    return _in_kilo(numbers.values, unit)


def _in_kilo(values: Floats, unit: Unit) -> Floats:
    return values if unit.factor == 1 else np.round(values * unit.factor, 9)


def _fault(cells: tuple[str, str, str], arrival: int, departure: int, energy_kwh: float) -> str:
    lacking = (arrival == UNKNOWN, departure == UNKNOWN, bool(np.isnan(energy_kwh)))
    for name, cell, lacks in zip(("arrival", "departure", "energy"), cells, lacking, strict=True):
        if lacks:
            kind = "a number" if name == "energy" else "a date and time"
            return f"no {name}" if is_missing(cell) else f"the {name} {quoted(cell)} is not {kind}"
    if departure <= arrival:
        return "the departure is not after the arrival"
    return f"the energy of {energy_kwh:g} kWh is not between 0 and {MAX_SESSION_KWH}"
