"""The plain formats: UTF-8 CSV whose times carry their offset."""

import csv
from datetime import datetime

import numpy as np

from app.errors import BadInput
from app.readers.results import DateOrder, Home, Kind, Reading, Sessions
from app.readers.source import Source
from app.readers.zones import offset_name
from app.series import Series
from app.units import Ints

Rows = list[dict[str, str]]


def _rows(source: Source, *needed: str) -> Rows:
    rows = list(csv.DictReader(source.content.decode("utf-8-sig", "replace").splitlines()))
    if not rows or not set(needed) <= set(rows[0]):
        raise BadInput(f"needs the columns {', '.join(needed)}", field=source.name)
    return rows


def _times(rows: Rows, name: str) -> Ints:
    return np.array([datetime.fromisoformat(row[name]).timestamp() for row in rows]).astype(np.int64)


def _series(rows: Rows, name: str) -> Series:
    start = _times(rows, "start")
    end = np.append(start[1:], 2 * start[-1] - start[-2])
    return Series(start, end, np.array([float(row[name]) for row in rows]))


def read_series(
    source: Source,
    *,
    kind: Kind | None = None,
    timezone: str | None = None,
    default_timezone: str | None = None,
    select: str | None = None,
    unit: str | None = None,
    currency: str | None = None,
    date_order: DateOrder | None = None,
) -> Reading:
    rows = _rows(source, "start")
    series = _series(rows, select or list(rows[0])[-1])
    offset = datetime.fromisoformat(rows[0]["start"]).utcoffset()
    lives_in = offset_name(int(offset.total_seconds()) if offset else 0)
    step = int(series.end[0] - series.start[0])
    return Reading(
        series, "table", "kW" if kind == "power" else "per kWh", None, select, [], step, [], [], [], lives_in
    )


def read_renewables(
    source: Source,
    *,
    timezone: str | None = None,
    default_timezone: str | None = None,
    date_order: DateOrder | None = None,
) -> dict[str, Series]:
    rows = _rows(source, "start")
    return {name: _series(rows, name) for name in ("solar", "wind") if name in rows[0]}


def read_sessions(
    source: Source,
    *,
    timezone: str | None = None,
    default_timezone: str | None = None,
    date_order: DateOrder | None = None,
) -> Sessions:
    rows = _rows(source, "arrival", "departure", "energy_kwh")
    return Sessions(
        np.arange(len(rows)),
        _times(rows, "arrival"),
        _times(rows, "departure"),
        np.array([float(row["energy_kwh"]) for row in rows]),
        np.array([float(row.get("max_kw") or "nan") for row in rows]),
        "sessions",
    )


def read_homes(
    source: Source,
    *,
    timezone: str | None = None,
    default_timezone: str | None = None,
    date_order: DateOrder | None = None,
) -> dict[str, Home]:
    homes: dict[str, Rows] = {}
    for row in _rows(source, "start", "home", "load_kw", "pv_kw"):
        homes.setdefault(row["home"], []).append(row)
    return {name: Home(_series(rows, "load_kw"), _series(rows, "pv_kw")) for name, rows in homes.items()}
