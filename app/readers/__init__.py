"""Price, generation, session and household files, read as people download them."""

from app.readers.plain import read_homes, read_renewables, read_series, read_sessions
from app.readers.results import Home, Reading, Sessions
from app.readers.source import MAX_FILE_BYTES, Source, load
from app.readers.zones import zone

__all__ = [
    "MAX_FILE_BYTES",
    "Home",
    "Reading",
    "Sessions",
    "Source",
    "load",
    "read_homes",
    "read_renewables",
    "read_series",
    "read_sessions",
    "zone",
]
