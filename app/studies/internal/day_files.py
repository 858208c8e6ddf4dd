"""A day out of the user's files. What they leave open is generated, and the day's notes say so."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from app.errors import BadInput
from app.readers import Options, Source, load, read_renewables, read_series, zone
from app.readers.context import Context
from app.readers.files.documents import open_documents, recognised
from app.readers.formats import catalog_of
from app.readers.tables.generation import source_of
from app.schema import MAX_PRICE
from app.series import Series
from app.studies.internal.day import (
    DEFAULT_CURRENCY,
    GENERATED_DATE,
    GENERATED_ZONE,
    Day,
    day_edges,
    generated_day,
    same_times,
)
from app.units import Floats

YEARS = range(1991, 2199)
"""Those in which a market's clock can stand."""
LEAP_YEAR = 2000


@dataclass(frozen=True)
class DayFile:
    path: Path
    options: Options


def read_day(
    prices: DayFile | None,
    renewables: DayFile | None,
    *,
    seed: int,
    on: date | None = None,
    timezone: str | None = None,
    currency: str | None = None,
) -> Day:
    """The day `on`, or else the first that the prices cover whole, in the zone and currency of their file."""
    if on and on.year not in YEARS:
        raise BadInput(f"must lie in the years {YEARS[0]} to {YEARS[-1]}", field="--date")
    if prices:
        day = _priced_day(prices, seed, on, timezone, currency)
    else:
        on = on or GENERATED_DATE
        day = generated_day(seed, on, market_zone(timezone or GENERATED_ZONE, on))
        day = replace(day, currency=currency or day.currency)
    if renewables:
        return _with_weather(day if prices else replace(day, notes=("Prices are generated.",)), renewables)
    return replace(day, notes=(*day.notes, "Sun and wind are generated.")) if prices else day


def market_zone(name: str, day: date) -> str:
    """A market needs an IANA zone. A fixed offset becomes one that keeps this offset around the day."""
    clock = zone(name)
    if isinstance(clock, ZoneInfo):
        return clock.key
    probes = day_edges(day, clock)[[0, -1]].tolist()
    for candidate in ["UTC", *sorted(available_timezones(), key=lambda key: ("Etc/GMT" not in key, key))]:
        offsets = {datetime.fromtimestamp(probe, ZoneInfo(candidate)).utcoffset() for probe in probes}
        if offsets == {clock.utcoffset(None)}:
            return candidate
    raise BadInput(f"no place keeps the time {name}; name a zone such as Europe/Berlin", field="--timezone")


def _priced_day(file: DayFile, seed: int, on: date | None, timezone: str | None, currency: str | None) -> Day:
    source = load(file.path)
    reading = read_series(source, kind="price", currency=currency, **file.options)
    zone_name = timezone or reading.timezone or "UTC"
    whole = list(_whole_days([reading.series], zone(zone_name)))
    if not whole or (on and on not in whole):
        raise BadInput(_no_whole_day(reading.series, zone_name, on, whole), field=source.label)
    on = on or whole[0]
    day = generated_day(seed, on, market_zone(zone_name, on))
    price = reading.series.mean_over(day.edges).round(6)
    if np.abs(price).max() > MAX_PRICE / 10:
        raise BadInput(f"has a price of {np.abs(price).max():g} per kWh; check its unit", field=source.label)
    which = f", the first of its {len(whole)} whole days" if on == whole[0] and len(whole) > 1 else ""
    notes = [f"Prices: {source.label}, {on}{which}.", *reading.notes]
    if reading.skipped:
        notes.append(f"{len(reading.skipped)} of its rows were left out; `voltfair read` lists them.")
    if not (currency or reading.currency):
        notes.append(f"It states no currency, so amounts are shown as {DEFAULT_CURRENCY}.")
    currency = currency or reading.currency or DEFAULT_CURRENCY
    return replace(day, price=price, currency=currency, notes=tuple(notes))


def _with_weather(day: Day, file: DayFile) -> Day:
    """The file's sun and wind on the same day, or else on its day nearest in season, at the same local times."""
    source = load(file.path)
    options: Options = {**file.options, "default_timezone": day.timezone, "day": None}
    try:
        shares = read_renewables(source, **options)
    except BadInput:
        options["day"] = day.date  # A file of times of day, with no date in its name, stands for any day.
        shares = read_renewables(source, **options)
    values = {kind: series.mean_over(day.edges) for kind, series in shares.items()}
    note = f"Renewables: {source.label}, {day.date}."
    if np.isnan(list(values.values())).any():
        zone_name = _zone_of(source, options) or day.timezone
        clock = zone(zone_name)
        if not (whole := list(_whole_days(list(shares.values()), clock))):
            raise BadInput(_no_whole_day(next(iter(shares.values())), zone_name), field=source.label)
        nearest = min(whole, key=lambda other: _days_apart_in_season(other, day.date))
        edges = day_edges(nearest, clock)
        same = same_times(edges, clock, day.edges, day.zone)
        values = {kind: series.mean_over(edges)[same] for kind, series in shares.items()}
        note = f"Renewables: {source.label}. Its {nearest} stands in for {day.date}, by the time of day."
    none: Floats = np.zeros(len(day.price))
    lacking = [f"It holds no {kind}, so there is none." for kind in ("solar", "wind") if kind not in values]
    return replace(
        day,
        solar=values.get("solar", none),
        wind=values.get("wind", none),
        notes=(*day.notes, note, *lacking),
    )


def _zone_of(source: Source, options: Options) -> str | None:
    """The zone that a file of generation lives in."""
    context = Context(kind="power", wants_shape_only=True, **options)
    documents = open_documents(source, context)
    choices = recognised(documents, lambda document: catalog_of(document, context), context)[0].choices
    return choices[max(choices, key=lambda name: bool(source_of(name)))].parts[0]().timezone


def _whole_days(parts: list[Series], clock: tzinfo) -> Iterator[date]:
    """The local days in which none of the series has a gap."""
    stretches = [_stretches(series) for series in parts]
    for start, end in stretches[0]:
        day = datetime.fromtimestamp(start, clock).date()
        while day.year in YEARS and (edges := day_edges(day, clock))[-1] <= end:
            if all(any(a <= edges[0] and edges[-1] <= b for a, b in spans) for spans in stretches):
                yield day
            day += timedelta(days=1)


def _stretches(series: Series) -> list[tuple[int, int]]:
    """The spans without a gap that are long enough to hold a day."""
    gaps = np.flatnonzero(series.start[1:] > series.end[:-1])
    starts, ends = series.start[np.r_[0, gaps + 1]], series.end[np.r_[gaps, -1]]
    long = ends - starts >= 23 * 3600
    return list(zip(starts[long].tolist(), ends[long].tolist(), strict=True))


def _days_apart_in_season(one: date, other: date) -> int:
    apart = abs((one.replace(year=LEAP_YEAR) - other.replace(year=LEAP_YEAR)).days)
    return min(apart, 366 - apart)


def _no_whole_day(
    series: Series, zone_name: str, on: date | None = None, whole: list[date] | None = None
) -> str:
    if whole:
        return f"does not cover all of {on} in {zone_name}; its whole days run from {whole[0]} to {whole[-1]}"
    start, end = (
        datetime.fromtimestamp(int(at), zone(zone_name)) for at in (series.start[0], series.end[-1])
    )
    return (
        f"covers no whole day in {zone_name} without a gap, in the years {YEARS[0]} to {YEARS[-1]}: "
        f"it runs from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}"
    )
