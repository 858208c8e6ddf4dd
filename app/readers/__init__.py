"""Price, generation, session and household files, read as people download them."""

from app.readers.anything import read_anything
from app.readers.context import Options
from app.readers.homes import read_homes
from app.readers.results import Home, Homes, Reading, Renewables, Sessions
from app.readers.series import read_renewables, read_series
from app.readers.sessions import read_sessions
from app.readers.source import MAX_FILE_BYTES, Source, load
from app.readers.times.zones import zone

__all__ = [
    "MAX_FILE_BYTES",
    "Home",
    "Homes",
    "Options",
    "Reading",
    "Renewables",
    "Sessions",
    "Source",
    "load",
    "read_anything",
    "read_homes",
    "read_renewables",
    "read_series",
    "read_sessions",
    "zone",
]
