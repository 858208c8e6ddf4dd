"""The cars and the connection as a promise sees them: whole Wh per slot."""

from dataclasses import dataclass, replace

import numpy as np

from app.mechanisms.internal.values import Cars, Outlook, Rules
from app.units import Ints

HOUR = 3600


def most_wh(power_w: Ints, seconds: int) -> Ints:
    """The whole Wh that stay within a power."""
    return power_w * seconds // HOUR


def least_wh(power_w: Ints, seconds: int) -> Ints:
    """The whole Wh of room that a power takes."""
    return -(-power_w * seconds // HOUR)


@dataclass(frozen=True)
class Fleet:
    """One entry per car, but for `room_wh`, which has one per slot up to the last departure."""

    owed_wh: Ints
    slots: Ints
    """The whole slots before departure, this one included."""
    max_wh: Ints
    min_wh: Ints
    """The room that a car takes if it runs at all, even for a last remainder."""
    max_now_wh: Ints
    min_now_wh: Ints
    room_wh: Ints
    late: bool
    """Part of this slot is gone, so the two `now` fields and the first room are smaller."""

    @staticmethod
    def of(cars: Cars, outlook: Outlook, rules: Rules) -> "Fleet":
        seconds = rules.slot_minutes * 60
        slots = np.clip(cars.seconds_left // seconds, 0, len(outlook.limit_w))
        limit_w = np.maximum(outlook.limit_w[: slots.max(initial=1)], 0)
        room_wh = most_wh(limit_w, seconds)
        room_wh[:1] = most_wh(limit_w[:1], outlook.seconds_now)
        return Fleet(
            owed_wh=np.minimum(cars.promised_wh, cars.wanted_wh),
            slots=slots,
            max_wh=most_wh(cars.max_w, seconds),
            min_wh=least_wh(cars.min_w, seconds),
            max_now_wh=most_wh(cars.max_w, outlook.seconds_now),
            min_now_wh=least_wh(cars.min_w, outlook.seconds_now),
            room_wh=room_wh,
            late=outlook.seconds_now < seconds,
        )

    def owing(self, owed_wh: Ints) -> "Fleet":
        return replace(self, owed_wh=owed_wh)

    def after(self, energy_wh: Ints) -> "Fleet":
        """The fleet one slot on, having got `energy_wh`."""
        return replace(
            self,
            owed_wh=np.maximum(self.owed_wh - energy_wh, 0),
            slots=np.maximum(self.slots - 1, 0),
            max_now_wh=self.max_wh,
            min_now_wh=self.min_wh,
            room_wh=self.room_wh[1:] if len(self.room_wh) > 1 else np.zeros(1, np.int64),
            late=False,
        )

    def reach_wh(self) -> Ints:
        """What each car's own power allows before it leaves; 0 if the limit never lets it start."""
        widest_wh = np.maximum.accumulate(self.room_wh)[np.maximum(self.slots - 1, 0)]
        can_start = (self.slots > 0) & (np.where(self.slots > 1, self.min_wh, self.min_now_wh) <= widest_wh)
        return np.where(can_start, self.max_now_wh + self.max_wh * (self.slots - 1), 0)

    def is_divisible(self) -> bool:
        """Whether every Wh owed can go in any slot, which makes the promise a plain flow problem."""
        return not self.late and not (self.min_wh[self.owed_wh > 0] > 1).any()
