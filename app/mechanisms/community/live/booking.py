"""Books energy, slot by slot, for the cars that are plugged in. A car is promised exactly what is booked for it.

This needs no solver, so a driver has an answer at once. Plans are made around the bookings.
"""

from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from app.units import Floats, Ints


@dataclass(frozen=True)
class Stay:
    """A session, over the slots ahead."""

    session_id: int
    line: int
    wanted_wh: int
    seconds: Ints
    """Of each slot, in which the car can charge."""
    max_w: int
    min_w: int
    booked_wh: Ints
    planned_wh: Ints
    """What the community's plan holds for this car. Booked first."""
    charge_now: bool = False
    movable: bool = True
    """False for a car that its owner put in the plan, who would pay for its leaving it."""

    def power_w(self, energy_wh: Ints) -> Ints:
        """A car that needs less than its minimum power runs at that minimum, for a part of the slot."""
        mean_w = -(-energy_wh * 3600 // np.maximum(self.seconds, 1))
        return np.where(energy_wh > 0, np.maximum(mean_w, self.min_w), 0)

    def most_wh(self, room_w: Floats) -> Ints:
        power_w = np.floor(np.clip(room_w + 0.05, 0, self.max_w)).astype(np.int64)
        return np.where(power_w >= self.min_w, power_w * self.seconds // 3600, 0)


@dataclass(frozen=True)
class Room:
    """By line, with the connection last, and slot."""

    free_w: Floats
    """What new bookings may take, once the homes' plans and the cars that are awaited have theirs."""
    firm_w: Floats
    """What existing bookings may keep."""
    price: Floats
    """Of one more kWh, by slot."""


def book(stays: list[Stay], room: Room, changed: Container[int] = ()) -> list[Ints]:
    """Each stay's new booking. Stays keep what they had, unless the room has shrunk.

    The sessions in `changed` have a new wish, and get for it only what nobody else was given.
    """
    calendar = _Calendar(stays, room)
    had_wh = [min(int(stay.booked_wh.sum()), stay.wanted_wh) for stay in stays]
    calendar.shed()
    for car, stay in enumerate(stays):
        calendar.fill(car, stay.wanted_wh, room.free_w, ceiling_wh=stay.planned_wh)
    for car in sorted(range(len(stays)), key=lambda car: stays[car].seconds.sum()):
        if stays[car].session_id not in changed:
            calendar.fill(car, had_wh[car], room.free_w)
            calendar.fill(car, had_wh[car], room.firm_w)
    for car, stay in enumerate(stays):
        if stay.charge_now and stay.session_id in changed:
            calendar.bring_forward(car)
        calendar.fill(car, stay.wanted_wh, room.free_w)
    for car, stay in enumerate(stays):
        calendar.make_room(car, stay.wanted_wh)
    return calendar.booked_wh


class _Calendar:
    def __init__(self, stays: list[Stay], room: Room) -> None:
        self.stays, self.room = stays, room
        self.taken_w = np.zeros_like(room.free_w)
        self.booked_wh = [np.zeros_like(stay.booked_wh) for stay in stays]
        self._cheapest = np.argsort(room.price, kind="stable")
        for car, stay in enumerate(stays):
            kept_wh = np.minimum(stay.booked_wh, stay.most_wh(np.full(len(room.price), np.inf)))
            self._set(car, _first(kept_wh, stay.wanted_wh, self._order(car)))

    def shed(self) -> None:
        """Where the cars pass a limit, each keeps the same share of its power."""
        for group in range(len(self.taken_w)):
            firm_w = np.maximum(self.room.firm_w[group], 0)
            over = self.taken_w[group] > firm_w + 0.05
            share = firm_w[over] / self.taken_w[group, over]
            for car, stay in enumerate(self.stays if over.any() else ()):
                if group in (stay.line, len(self.taken_w) - 1):
                    power_w = stay.power_w(self.booked_wh[car]).astype(np.float64)
                    power_w[over] = np.floor(power_w[over] * share)
                    self._set(car, np.minimum(self.booked_wh[car], stay.most_wh(power_w)))

    def fill(self, car: int, total_wh: int, room_w: Floats, ceiling_wh: Ints | None = None) -> None:
        """Book up to a total, in the cheapest slots that have room."""
        if (lack_wh := self._lack_wh(car, total_wh)) > 0:
            most_wh = np.clip(self._most_wh(car, room_w), 0, ceiling_wh)
            spare_wh = np.maximum(most_wh - self.booked_wh[car], 0)
            self._set(car, self.booked_wh[car] + _first(spare_wh, lack_wh, self._order(car)))

    def bring_forward(self, car: int) -> None:
        possible_wh = np.maximum(self.booked_wh[car], self._most_wh(car, self.room.free_w))
        self._set(car, _first(possible_wh, self.stays[car].wanted_wh, self._order(car)))

    def make_room(self, car: int, total_wh: int) -> None:
        """Move cars that follow no plan to slots in which this one is gone."""
        stay = self.stays[car]
        for other, mover in enumerate(self.stays):
            unfilled = self.booked_wh[car] < stay.most_wh(np.full(len(stay.seconds), np.inf))
            if (lack_wh := self._lack_wh(car, total_wh)) <= 0 or not unfilled.any():
                return
            if other == car or not mover.movable or not self.booked_wh[other][unfilled].any():
                continue
            before_wh = self.booked_wh[other]
            later_wh = np.maximum(self._most_wh(other, self.room.free_w) - before_wh, 0) * (stay.seconds == 0)
            # A whole slot may have to be cleared before this car's minimum power fits.
            wanted_wh = min(
                lack_wh + int(before_wh.max()) * bool(stay.min_w or mover.min_w), int(later_wh.sum())
            )
            moved_wh = _first(before_wh * unfilled, wanted_wh, np.argsort(-before_wh, kind="stable"))
            self._set(other, before_wh - moved_wh + _first(later_wh, int(moved_wh.sum()), self._order(other)))
            self.fill(car, total_wh, self.room.free_w)
            if self._lack_wh(car, total_wh) == lack_wh:
                self._set(other, before_wh)

    def _lack_wh(self, car: int, total_wh: int) -> int:
        return total_wh - int(self.booked_wh[car].sum())

    def _most_wh(self, car: int, room_w: Floats) -> Ints:
        stay = self.stays[car]
        rows = [stay.line, -1]
        return stay.most_wh(
            (room_w[rows] - self.taken_w[rows]).min(axis=0) + stay.power_w(self.booked_wh[car])
        )

    def _order(self, car: int) -> Ints:
        return np.arange(len(self._cheapest)) if self.stays[car].charge_now else self._cheapest

    def _set(self, car: int, booked_wh: Ints) -> None:
        stay = self.stays[car]
        self.taken_w[[stay.line, -1]] += stay.power_w(booked_wh) - stay.power_w(self.booked_wh[car])
        self.booked_wh[car] = booked_wh


def _first(energy_wh: Ints, total_wh: int, order: Ints) -> Ints:
    """Up to a total of `energy_wh`, taking its slots in this order."""
    taken_wh, ordered_wh = np.zeros_like(energy_wh), energy_wh[order]
    taken_wh[order] = np.clip(total_wh - (ordered_wh.cumsum() - ordered_wh), 0, ordered_wh)
    return taken_wh
