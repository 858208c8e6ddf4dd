"""NYISO's zonal and generator prices: day-ahead, real-time and hourly integrated."""

from dataclasses import replace
from functools import partial

from app.readers.catalog import Catalog
from app.readers.cells.measures import per_mwh
from app.readers.cells.stamps import stamp
from app.readers.context import Context
from app.readers.files.documents import Document
from app.readers.tables.columns import Values
from app.readers.tables.table import table_with
from app.readers.times.timeline import Stamps, Timeline
from app.readers.times.wall import Habits

HOURLY = Habits(zone="America/New_York", date_order="mdy", decimal="point", step_seconds=3600)
# The dispatch runs off its five-minute beat at times, and today's file ends in quarter-hours.
REAL_TIME = replace(HOURLY, step_seconds=300, unbroken_seconds=900)
TIMES = ("timestamp", "easterndatehour", "rtdendtimestamp", "rtcendtimestamp")
NAMES = ("name", "zonename", "generatorname")
ZONE_LETTERS = {
    "WEST": "A",
    "GENESE": "B",
    "CENTRL": "C",
    "NORTH": "D",
    "MHK VL": "E",
    "CAPITL": "F",
    "HUD VL": "G",
    "MILLWD": "H",
    "DUNWOD": "I",
    "N.Y.C.": "J",
    "LONGIL": "K",
}


def read(document: Document, context: Context) -> Catalog | None:
    table = table_with(
        document.grid, "|".join(TIMES), "lbmp*|damzonallbmp|rtdzonallbmp|rtczonallbmp|twizonallbmp"
    )
    if table is None:
        return None
    times = [
        f"{time} {clock}".strip()
        for time, clock in zip(table.named(*TIMES), table.named("timezone"), strict=True)
    ]
    # Hourly files stamp the start of an interval. Real-time files stamp its end.
    real_time = any((found.second or 0) % 3600 for time in set(times) if (found := stamp(time, serials=True)))
    habits = REAL_TIME if real_time else HOURLY
    timeline = Timeline(table, Stamps(ends=times) if real_time else Stamps(times), habits, context)
    prices = Values(timeline, next(n for n, name in enumerate(table.keys) if "lbmp" in name), per_mwh("USD"))
    ids = table.named("ptid", "zoneptid", "generatorptid")
    catalog = Catalog("nyiso")
    for (name,), rows in timeline.groups(table.find(*NAMES)).items():
        letter = ZONE_LETTERS.get(name)
        catalog.offer(
            name,
            partial(prices.points, rows),
            [ids[rows[0]], *([letter, f"zone {letter}"] if letter else [])],
        )
    return catalog
