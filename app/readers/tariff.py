"""A weekly time-of-use table in local time, for prices and fees that come without a file."""

from datetime import datetime, tzinfo
from typing import Annotated, Literal, Self, get_args

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from app.schema import Price, Schema, TimeOfDay, or_say
from app.series import Series
from app.units import Ints

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAYS: tuple[Day, ...] = get_args(Day)
DAY_MINUTES = 24 * 60
WEEK_MINUTES = 7 * DAY_MINUTES
EPOCH_WEEK_MINUTE = 3 * DAY_MINUTES  # 1 January 1970 was a Thursday.
UNCLAIMED = -1


class TariffPeriod(Schema):
    """Hours of the week that have their own value."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    days: list[Day] = Field(default=list(DAYS), min_length=1, max_length=7)
    """The days on which the period begins."""
    start: Annotated[TimeOfDay, Field(alias="from")]
    """The local time at which it begins, as HH:MM."""
    end: Annotated[
        str,
        Field(alias="to", pattern=r"^(([01][0-9]|2[0-3]):[0-5][0-9]|24:00)$"),
        or_say("must be a time of day, such as 07:00 or 24:00"),
    ]
    """The local time at which it ends. One that is not after `from` lies on the next day."""
    value: Price
    """Per kWh, in the market's currency."""

    def week_minutes(self) -> Ints:
        """The minutes that it covers, counted from Monday 00:00."""
        first = _minute_of_day(self.start)
        length = (_minute_of_day(self.end) - first) % DAY_MINUTES or DAY_MINUTES
        begins = np.array([DAYS.index(day) * DAY_MINUTES + first for day in self.days])
        minutes: Ints = (begins[:, None] + np.arange(length)).ravel() % WEEK_MINUTES
        return minutes


class WeeklyTariff(Schema):
    """A value per kWh for every minute of the week, by the market's wall clock."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "default": 0.08,
                    "periods": [
                        {"days": list(DAYS[:5]), "from": "17:00", "to": "21:00", "value": 0.19},
                        {"from": "22:00", "to": "06:00", "value": 0.04},
                    ],
                }
            ]
        }
    )

    default: Price
    """The value outside every period."""
    periods: list[TariffPeriod] = Field(default=[], max_length=336)
    """They must not overlap."""

    @model_validator(mode="after")
    def _refuse_overlaps(self) -> Self:
        self._period_by_minute()
        return self

    def _period_by_minute(self) -> Ints:
        owner = np.full(WEEK_MINUTES, UNCLAIMED)
        for index, period in enumerate(self.periods):
            minutes = period.week_minutes()
            if len(taken := minutes[owner[minutes] != UNCLAIMED]):
                day, minute = divmod(int(taken[0]), DAY_MINUTES)
                raise ValueError(
                    f"periods[{owner[taken[0]]}] and periods[{index}] overlap "
                    f"on {DAYS[day]} at {minute // 60:02}:{minute % 60:02}"
                )
            owner[minutes] = index
        return owner

    def series(self, start: int, end: int, zone: tzinfo) -> Series:
        """The tariff from `start` to `end`, in epoch seconds. An hour that the clock repeats counts twice."""
        if end <= start:
            return Series(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
        # The default stands last, where UNCLAIMED points.
        week = np.array([*(period.value for period in self.periods), self.default])[self._period_by_minute()]
        minutes = np.arange(start // 60, -(-end // 60), dtype=np.int64)
        values = week[(minutes + _offset_minutes(minutes, zone) + EPOCH_WEEK_MINUTE) % WEEK_MINUTES]
        changes = np.flatnonzero(values[1:] != values[:-1]) + 1
        edges = np.concatenate([[start], minutes[changes] * 60, [end]])
        return Series(edges[:-1], edges[1:], values[np.concatenate([[0], changes]).astype(np.int64)])


def _minute_of_day(time: str) -> int:
    return int(time[:2]) * 60 + int(time[3:])


def _offset_minutes(minutes: Ints, zone: tzinfo) -> Ints:
    """The zone's offset at each of consecutive minutes, asking minute by minute only where it changes."""

    def offset(minute: int) -> int:
        ahead = datetime.fromtimestamp(minute * 60, zone).utcoffset()
        return int(ahead.total_seconds()) // 60 if ahead else 0

    offsets = np.empty_like(minutes)
    for first in range(0, len(minutes), DAY_MINUTES):
        day = minutes[first : first + DAY_MINUTES]
        early, late = offset(int(day[0])), offset(int(day[-1]))
        offsets[first : first + DAY_MINUTES] = early if early == late else [offset(m) for m in day.tolist()]
    return offsets
