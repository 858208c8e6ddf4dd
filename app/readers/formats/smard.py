"""SMARD: wholesale prices and generation, in German or English, at any resolution."""

import re

from app.readers.catalog import Catalog
from app.readers.cells.measures import Unit, per_mwh, unit_in
from app.readers.cells.names import key
from app.readers.context import Context
from app.readers.files.documents import Document
from app.readers.tables.columns import Values
from app.readers.tables.generation import offer_generation
from app.readers.tables.table import Table, table_with
from app.readers.times.finding import find_stamps
from app.readers.times.timeline import Timeline
from app.readers.times.wall import Habits

# A zone's code, and its names in both languages.
ZONES = (
    ("DE-LU", "Deutschland/Luxemburg", "Germany/Luxembourg", "DE", "Germany", "Deutschland"),
    ("DE-AT-LU", "Deutschland/Österreich/Luxemburg", "Germany/Austria/Luxembourg"),
    ("AT", "Österreich", "Austria", "Oesterreich"),
    ("BE", "Belgien", "Belgium"),
    ("CH", "Schweiz", "Switzerland"),
    ("CZ", "Tschechien", "Czech Republic"),
    ("DK1", "Dänemark 1", "Denmark 1"),
    ("DK2", "Dänemark 2", "Denmark 2"),
    ("FR", "Frankreich", "France"),
    ("HU", "Ungarn", "Hungary"),
    ("IT-North", "Italien (Nord)", "Northern Italy"),
    ("NL", "Niederlande", "Netherlands"),
    ("NO2", "Norwegen 2", "Norway 2"),
    ("PL", "Polen", "Poland"),
    ("SE4", "Schweden 4", "Sweden 4"),
    ("SI", "Slowenien", "Slovenia"),
)
_HEADING = re.compile(r"(?P<name>.+?)\s*\[(?P<unit>[^\]]*MWh?)\]\s*(?P<resolution>.*)", re.IGNORECASE)
_OWN_WORDS = re.compile("aufl|resolution|luxemb|photovoltai|onshore")


def read(document: Document, context: Context) -> Catalog | None:
    if not any(_OWN_WORDS.search(" ".join(row).lower()) for row in document.grid.rows[:20]):
        return None
    table = table_with(document.grid, "datum|datumvon|date|startdate")
    if table is None or any(re.search("utc|gmt", name) for name in table.keys):
        return None
    headings = {
        column: found for column, name in enumerate(table.names) if (found := _HEADING.fullmatch(name))
    }
    if not any(_OWN_WORDS.search(table.keys[column]) for column in headings):
        return None
    german = table.find("datum", "datumvon") is not None
    # Around a clock change, SMARD's ends are sometimes a day or an hour off.
    habits = Habits(
        zone="Europe/Berlin", date_order="dmy", decimal="comma" if german else "point", unreliable_ends=True
    )
    timeline = Timeline(table, find_stamps(table, context)[0], habits, context)
    units = {found["unit"] for found in headings.values()}
    columns = {found["name"]: column for column, found in headings.items() if table.has_values(column)}
    if all("/" in unit for unit in units):
        return _prices(table, timeline, columns)
    if len(units) > 1:
        return None
    catalog = Catalog("smard-generation")
    offer_generation(catalog, timeline, columns, unit_in(units.pop()) or Unit("MWh", "energy", 1000))
    return catalog


def _prices(table: Table, timeline: Timeline, columns: dict[str, int]) -> Catalog:
    catalog = Catalog("smard-prices")
    codes = {}
    for name, column in columns.items():
        aliases = next((zone for zone in ZONES if key(name) in map(key, zone)), ("",))
        catalog.offer(name, Values(timeline, column, per_mwh("EUR")).points, [*aliases, table.names[column]])
        codes[aliases[0]] = name
    # Germany shared its zone with Austria until October 2018.
    if germany := codes.get("DE-LU") or codes.get("DE-AT-LU"):
        catalog.main.add(germany)
    return catalog
