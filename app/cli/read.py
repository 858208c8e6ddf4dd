"""`voltfair read`: a downloaded file as plain CSV."""

from datetime import UTC, datetime
from pathlib import Path


def read(file: Path) -> None:
    """Print a file as plain CSV."""
    from app.readers import load, read_series

    series = read_series(load(file)).series
    print("start,end,value")
    for start, end, value in zip(series.start, series.end, series.value, strict=True):
        print(*(datetime.fromtimestamp(at, UTC).isoformat() for at in (start, end)), value, sep=",")
