"""Promises under a limit on all chargers together.

A promise books the steady power that keeps it, until the car's departure. A car that gets at least that power
never needs more later, so no newcomer can shrink an earlier promise.
"""

from dataclasses import dataclass

import numpy as np

from app.mechanisms.plugged import Plugged
from app.mechanisms.power_limit import energy_within, power_for, share_power
from app.units import Floats, Ints


@dataclass(frozen=True)
class Stays:
    """Cars from the start of one slot until they leave, the earliest arrival first."""

    slot_seconds: int
    seconds: Ints
    max_w: Ints
    min_w: Ints

    @property
    def slots(self) -> Ints:
        """How many slots each stay touches."""
        return -(-self.seconds // self.slot_seconds)

    def energy_wh(self, power_w: Ints) -> Ints:
        """What each car draws at this power. Each slot's energy is rounded down, as the dispatch does."""
        whole_slots, rest_s = np.divmod(self.seconds, self.slot_seconds)
        return whole_slots * (power_w * self.slot_seconds // 3600) + power_w * rest_s // 3600

    def steady_w(self, energy_wh: Ints) -> Ints:
        """The least power that gives each car this energy, or else its full power."""
        low_w, high_w = self.min_w, self.max_w
        while (low_w < high_w).any():
            middle_w = (low_w + high_w) // 2
            enough = self.energy_wh(middle_w) >= energy_wh
            low_w, high_w = np.where(enough, low_w, middle_w + 1), np.where(enough, middle_w, high_w)
        return np.where((energy_wh > 0) & (self.seconds > 0), high_w, 0)


def keepable_wh(stays: Stays, owed_wh: Ints, ceilings_wh: list[Ints], room_w: Floats) -> Ints:
    """What is owed, cut to fit each slot's room, and then grown towards each ceiling in turn."""
    booked_w = _cut(stays, stays.steady_w(owed_wh), room_w)
    for ceiling_wh in ceilings_wh:
        booked_w = _grown(stays, booked_w, stays.steady_w(ceiling_wh), room_w)
    most_wh: Ints = np.max([owed_wh, *ceilings_wh], axis=0)
    return np.minimum(stays.energy_wh(booked_w), most_wh)


def serve(cars: Plugged, booked_w: Ints, room_w: float) -> Ints:
    """Each car's energy in one slot: at its booked power, and faster as far as the room allows."""
    full_w = power_for(cars, cars.room_wh)
    sure_w = share_power(np.minimum(booked_w, full_w), cars.min_w, room_w)
    more_w = share_power(full_w - sure_w, np.where(sure_w > 0, 0, cars.min_w), room_w - int(sure_w.sum()))
    return energy_within(cars, cars.room_wh, sure_w + more_w)


def _free_w(stays: Stays, booked_w: Ints, room_w: Floats) -> Floats:
    """By slot; negative where more is booked than fits."""
    leaving_w = np.bincount(stays.slots, booked_w, minlength=len(room_w) + 1)
    free_w: Floats = room_w - (booked_w.sum() - np.cumsum(leaving_w)[:-1])
    return free_w


def _cut(stays: Stays, booked_w: Ints, room_w: Floats) -> Ints:
    """The cars that are there in an overbooked slot share its room."""
    while (free_w := _free_w(stays, booked_w, room_w)).min() < 0:
        tightest = int(free_w.argmin())
        there = stays.slots > tightest
        booked_w[there] = share_power(booked_w[there], stays.min_w[there], room_w[tightest])
    return booked_w


def _grown(stays: Stays, booked_w: Ints, wanted_w: Ints, room_w: Floats) -> Ints:
    wanted_w = np.maximum(wanted_w, booked_w)
    if _free_w(stays, wanted_w, room_w).min() >= 0:
        return wanted_w
    free_w, slots = _free_w(stays, booked_w, room_w), stays.slots
    for car in np.flatnonzero(wanted_w > booked_w):
        power_w = int(min(wanted_w[car], booked_w[car] + free_w[: slots[car]].min()))
        if power_w >= stays.min_w[car]:
            free_w[: slots[car]] -= power_w - booked_w[car]
            booked_w[car] = power_w
    return booked_w
