"""One local day of wholesale prices, sun and wind, by the quarter-hour."""

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta, tzinfo
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from app.series import Series
from app.units import Floats, Ints

QUARTER_SECONDS = 900
GENERATED_DATE = date(2027, 7, 20)
GENERATED_ZONE = "America/Los_Angeles"
DEFAULT_CURRENCY = "USD"

Date = date  # Inside `Day`, the field hides the type's own name.


@dataclass(frozen=True)
class Day:
    """92, 96 or 100 quarter-hours, as the zone's clock has them."""

    date: Date
    timezone: str
    """An IANA name."""
    currency: str
    price: Floats
    """Wholesale, per kWh."""
    solar: Floats
    wind: Floats
    """Both as shares of the installed power."""
    notes: tuple[str, ...] = ()
    """Where each of them comes from, in sentences for the user."""

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @cached_property
    def edges(self) -> Ints:
        """The bounds of the quarter-hours, in seconds since the Unix epoch."""
        return day_edges(self.date, self.zone)

    def at(self, hours: float) -> int:
        """The moment at which the local clock shows this many hours. 24 is the end of the day."""
        return int((datetime.combine(self.date, time(), self.zone) + timedelta(hours=hours)).timestamp())

    def series(self, values: Floats) -> Series:
        return Series(self.edges[:-1], self.edges[1:], values)

    def on(self, other: Date) -> "Day":
        """The same prices and weather at the same times of day, on another date."""
        if other == self.date:
            return self
        same = same_times(self.edges, self.zone, day_edges(other, self.zone), self.zone)
        return replace(self, date=other, price=self.price[same], solar=self.solar[same], wind=self.wind[same])


def day_edges(day: date, zone: tzinfo) -> Ints:
    start, end = (int(datetime.combine(day + timedelta(days), time(), zone).timestamp()) for days in (0, 1))
    return np.arange(start, end + 1, QUARTER_SECONDS, dtype=np.int64)


def clock_hours(edges: Ints, zone: tzinfo) -> Floats:
    """What the local clock shows at the start of each quarter-hour."""
    moments = (datetime.fromtimestamp(edge, zone) for edge in edges[:-1].tolist())
    return np.array([moment.hour + moment.minute / 60 for moment in moments])


def same_times(edges: Ints, zone: tzinfo, other_edges: Ints, other_zone: tzinfo) -> Ints:
    """For each quarter-hour of the other day, the one of this day that is nearest by the clock."""
    apart = np.abs(clock_hours(other_edges, other_zone)[:, None] - clock_hours(edges, zone))
    nearest: Ints = apart.argmin(axis=1)
    return nearest


def generated_day(seed: int, day: date = GENERATED_DATE, timezone: str = GENERATED_ZONE) -> Day:
    """A clear summer day: prices dip with the sun and peak in the evening, and the wind drops at noon."""
    hours = clock_hours(day_edges(day, ZoneInfo(timezone)), ZoneInfo(timezone)) + 0.125
    random = np.random.default_rng([seed, 0])

    def bump(centre_hours: float, width_hours: float) -> Floats:
        return np.exp(-(((hours - centre_hours) / width_hours) ** 2))

    def drift() -> Floats:
        """Smooth noise of about unit size."""
        return np.interp(hours, np.arange(0, 25, 2), random.normal(size=13))

    sun = np.clip(np.sin((hours - 6) / 14 * np.pi), 0, None) * (hours < 20)
    price = 0.06 + 0.03 * bump(7.5, 1.5) - 0.04 * bump(13, 3) + 0.12 * bump(19.5, 1.8) + 0.004 * drift()
    return Day(
        date=day,
        timezone=timezone,
        currency=DEFAULT_CURRENCY,
        price=price.round(6),
        solar=np.clip(sun * (0.95 + 0.04 * drift()), 0, 1),
        wind=np.clip(0.65 - 0.3 * bump(12, 5) + 0.07 * drift(), 0, 1),
        notes=("Prices, sun and wind are those of a generated summer day.",),
    )
