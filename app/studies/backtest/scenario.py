"""Everything that happens to a market over some days. Times are seconds since the Unix epoch."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from functools import cached_property

import numpy as np

from app.mechanisms.internal.values import Rules
from app.units import Floats, Ints

DAY_MINUTES = 1440
WEEK_MINUTES = 7 * DAY_MINUTES
_EPOCH_WEEKDAY = 3


@dataclass(frozen=True)
class Visits:
    """Charging sessions, in any order. A car charges in the whole slots between its arrival and departure."""

    arrival: Ints
    departure: Ints
    energy_wh: Ints
    max_w: Ints
    min_w: Ints
    swap_w: Ints
    member: Ints
    """Members are numbered from 0, the households first. A car whose member is a household may swap."""

    def __len__(self) -> int:
        return len(self.arrival)


@dataclass(frozen=True)
class Households:
    """Homes with storage and a standing offer. The last three fields have a row for each slot."""

    area: Ints
    capacity_wh: Ints
    level_wh: Ints
    max_w: Ints
    """The most that the standing offer gives."""
    surplus_wh: Ints
    """Generation less load. The storage takes it up or covers it; the grid does the rest."""
    reserve_wh: Ints
    ask_share: Floats
    """Where the ask stands between u (0) and k (1). NaN: the strategy's own rule."""

    def __len__(self) -> int:
        return len(self.area)

    @staticmethod
    def none(slots: int) -> "Households":
        nothing, by_slot = np.zeros(0, np.int64), np.zeros((slots, 0), np.int64)
        return Households(nothing, nothing, nothing, nothing, by_slot, by_slot, np.zeros((slots, 0)))


@dataclass(frozen=True)
class Scenario:
    """The arrays have one entry per slot from `start`."""

    start: int
    rules: Rules
    limit_w: Ints
    wholesale_price: Floats
    grid_price: Floats
    feed_in_price: Floats
    renewables_w: Floats
    visits: Visits
    households: Households
    battery_wh: int = 0
    zone: tzinfo = field(default=UTC)
    prices_known_at_minute: int = 13 * 60
    """The local time at which the next day's prices come out."""

    def __len__(self) -> int:
        return len(self.limit_w)

    @property
    def slot_seconds(self) -> int:
        return self.rules.slot_minutes * 60

    @property
    def members(self) -> int:
        return int(self.visits.member.max(initial=len(self.households) - 1)) + 1

    @cached_property
    def starts(self) -> Ints:
        return self.start + np.arange(len(self)) * self.slot_seconds

    @cached_property
    def first_slot(self) -> Ints:
        """Each car's first whole slot."""
        return np.clip(-((self.start - self.visits.arrival) // self.slot_seconds), 0, len(self))

    @cached_property
    def end_slot(self) -> Ints:
        """The slot after each car's last whole one."""
        return np.clip((self.visits.departure - self.start) // self.slot_seconds, self.first_slot, len(self))

    @cached_property
    def local_minute(self) -> Ints:
        """Each slot's start on the local clock, in minutes since a Monday's midnight."""
        offsets = [self.local_time(slot).utcoffset() for slot in range(len(self))]
        seconds = self.starts + np.array(
            [offset.total_seconds() if offset else 0 for offset in offsets], np.int64
        )
        return seconds // 60 + _EPOCH_WEEKDAY * DAY_MINUTES

    @cached_property
    def month(self) -> Ints:
        """Each slot's local month, counted from the first."""
        clock = (self.local_minute - _EPOCH_WEEKDAY * DAY_MINUTES).astype("datetime64[m]")
        month: Ints = clock.astype("datetime64[M]").astype(np.int64)
        return month - int(month[0])

    @cached_property
    def arrivals(self) -> dict[int, list[int]]:
        """By slot, the cars that can start in it, first come first."""
        by_slot: dict[int, list[int]] = {}
        can_charge = (self.end_slot > self.first_slot) & (self.visits.energy_wh > 0)
        for visit in np.argsort(self.visits.arrival, kind="stable").tolist():
            if can_charge[visit]:
                by_slot.setdefault(int(self.first_slot[visit]), []).append(visit)
        return by_slot

    def local_time(self, slot: int) -> datetime:
        return datetime.fromtimestamp(self.start + slot * self.slot_seconds, self.zone)

    def renewables_wh(self) -> Ints:
        return np.floor(self.renewables_w * self.slot_seconds / 3600 + 1e-6).astype(np.int64)
