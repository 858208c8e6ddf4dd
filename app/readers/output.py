"""What was read, as plain CSV and as a summary for people."""

from collections.abc import Iterable, Iterator

import numpy as np

from app.readers.context import listed
from app.readers.results import Homes, Reading, Sessions
from app.readers.times.localtime import utc_text
from app.units import Floats, Ints

MAX_SHOWN = 10


def plain_rows(result: Reading | Sessions | Homes) -> Iterator[Iterable[str]]:
    """The header and rows of the plain format, with times in UTC."""
    if isinstance(result, Reading):
        series = result.series
        yield "start", "end", "value"
        yield from zip(_times(series.start), _times(series.end), _numbers(series.value), strict=True)
    elif isinstance(result, Sessions):
        yield "arrival", "departure", "energy_kwh", "max_kw"
        times = _times(result.arrival), _times(result.departure)
        yield from zip(*times, _numbers(result.energy_kwh), _numbers(result.max_kw), strict=True)
    else:
        yield "start", "home", "load_kw", "pv_kw"
        for name, home in result.items():
            starts = np.union1d(home.load_kw.start, home.pv_kw.start)
            values = (
                _numbers(_at_starts(series.start, series.value, starts))
                for series in (home.load_kw, home.pv_kw)
            )
            yield from zip(_times(starts), [_inert(name)] * len(starts), *values, strict=True)


def _at_starts(own: Ints, values: Floats, starts: Ints) -> Floats:
    spread = np.full(len(starts), np.nan)
    spread[np.searchsorted(starts, own)] = values
    return spread


def _times(seconds: Ints) -> list[str]:
    texts: list[str] = np.datetime_as_string(seconds.astype("datetime64[s]"), timezone="UTC").tolist()
    return texts


def _numbers(values: Floats) -> list[str]:
    texts = {value: np.format_float_positional(value, trim="0") for value in np.unique(values).tolist()}
    return [texts.get(value, "") for value in values.tolist()]  # NaN equals no key.


def _inert(name: str) -> str:
    """A name that a spreadsheet will not run as a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name


def summary(result: Reading | Sessions | Homes) -> list[str]:
    """Lines of `topic: finding`."""
    if isinstance(result, Reading):
        lines = _series_summary(result)
    elif isinstance(result, Sessions):
        lines = [
            f"format: {result.format}",
            f"sessions: {len(result)}, with {result.energy_kwh.sum():.1f} kWh",
            f"span: {utc_text(result.arrival.min())} to {utc_text(result.departure.max())}",
            f"zone: {result.timezone}",
        ]
    else:
        loads = [home.load_kw for home in result.values()]
        start, end = min(load.start[0] for load in loads), max(load.end[-1] for load in loads)
        lines = ["format: homes", f"homes: {len(result)}", f"span: {utc_text(start)} to {utc_text(end)}"]
    return lines + _some("skipped", result.skipped) + [f"note: {note}" for note in result.notes]


def _series_summary(reading: Reading) -> list[str]:
    series, step = reading.series, reading.step_seconds
    others = [name for name in reading.choices if name != reading.selected]
    return [
        f"format: {reading.format}",
        f"series: {reading.selected}" + (f" (others: {listed(others)})" if others else ""),
        f"span: {utc_text(series.start[0])} to {utc_text(series.end[-1])}, {len(series)} rows",
        f"step: {step // 60} min" if step % 60 == 0 else f"step: {step} s",
        f"unit in the file: {reading.unit}",
        f"zone: {reading.timezone}",
        *_some("gap", [f"{utc_text(start)} to {utc_text(end)}" for start, end in reading.gaps]),
    ]


def _some(topic: str, findings: list[str]) -> list[str]:
    rest = [f"{len(findings) - MAX_SHOWN} more"] if len(findings) > MAX_SHOWN else []
    return [f"{topic}: {finding}" for finding in findings[:MAX_SHOWN] + rest]
