"""Wall-clock times as instants, across the hours that clocks skip and repeat."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from app.readers.cells.stamps import DAY_SECONDS
from app.readers.times.zones import offset_name, zone
from app.units import Bools, Ints

UNKNOWN = -(2**60)
"""Stands for a time or an offset that the file does not give."""

_ZONES_WITH_SUMMER_TIME = (
    *("Europe/Brussels", "Europe/London", "Europe/Helsinki", "Australia/Sydney", "Australia/Adelaide"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles", "Pacific/Auckland"),
)


@dataclass(frozen=True)
class Instants:
    """The two instants that each wall-clock time may mean. They differ only where the clock changes."""

    first: Ints
    second: Ints

    @property
    def repeated(self) -> Bools:
        return self.first < self.second

    @property
    def skipped(self) -> Bools:
        return self.first > self.second


def instants(wall: Ints, offset: Ints, clock: tzinfo) -> Instants:
    """Times that carry their own offset keep it. The others are read by the given clock."""
    first, second = offset.copy(), offset.copy()
    naive = np.flatnonzero((offset == UNKNOWN) & (wall != UNKNOWN))
    days, day_of = np.unique(wall[naive] // DAY_SECONDS, return_inverse=True)
    before = np.array([_offset(day * DAY_SECONDS - 3600, clock, 0) for day in days.tolist()], dtype=np.int64)
    after = np.array([_offset((day + 1) * DAY_SECONDS, clock, 1) for day in days.tolist()], dtype=np.int64)
    first[naive] = second[naive] = before[day_of]
    for row in naive[(before != after)[day_of]].tolist():
        first[row], second[row] = (_offset(int(wall[row]), clock, fold) for fold in (0, 1))
    known = wall != UNKNOWN
    return Instants(np.where(known, wall - first, UNKNOWN), np.where(known, wall - second, UNKNOWN))


def _offset(wall: int, clock: tzinfo, fold: int) -> int:
    local = datetime(1970, 1, 1, tzinfo=clock) + timedelta(seconds=wall)
    return int((local.replace(fold=fold).utcoffset() or timedelta()).total_seconds())


def in_file_order(times: Instants) -> Ints:
    """Of a repeated hour, the pass that each row belongs to: the second, once its times begin again."""
    chosen = times.first.copy()
    rows = np.flatnonzero(times.repeated)
    if np.sign(np.diff(chosen[chosen != UNKNOWN])).sum() < 0:
        rows = rows[::-1]
    seen: set[int] = set()
    latest = UNKNOWN
    for row in rows.tolist():
        first, second = int(times.first[row]), int(times.second[row])
        if first in seen or first < latest < second:
            chosen[row] = second
        seen.add(first)
        latest = max(latest, first) if abs(latest - first) < DAY_SECONDS else first
    return chosen


def zone_of_offsets(at: Ints, offsets: Ints, likely: str | None) -> str:
    """A zone that has these offsets at these instants: the likely one, a fixed one, or a common one."""
    changes = np.flatnonzero(np.diff(offsets))[:20]
    probes = [(int(at[row]), int(offsets[row])) for row in {0, len(at) - 1, *changes, *(changes + 1)}]
    for name in [*filter(None, [likely]), *(_ZONES_WITH_SUMMER_TIME if len(changes) else ())]:
        clock = zone(name)
        if all(
            datetime.fromtimestamp(when, clock).utcoffset() == timedelta(seconds=ahead)
            for when, ahead in probes
        ):
            return name
    return offset_name(int(offsets[0]))


def utc_text(seconds: int) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
