"""Cars with minimum powers taking turns: one fixed rule, and a rehearsal of it to the last departure.

The rule depends only on what is owed and on the coming limits. So if the rehearsal keeps every promise,
following the rule for one slot leads to a state whose rehearsal keeps them too.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from app.mechanisms.internal.fleet import Fleet
from app.units import Ints

MAX_CAR_SLOTS = 25_000
"""The largest fleet that is rehearsed, in cars times their slots."""
_VARIANTS = 32
"""Even variants slow the running cars to make room for one more; odd ones do not."""
_MAX_SLIVERS = 4
_PLAIN_VARIANTS = 2
"""Promises are made on these. The others shuffle the turns, and only rescue a proof that has lapsed."""


@dataclass(slots=True)
class _Car:
    index: int
    owed_wh: int
    slots: int
    max_wh: int
    min_wh: int
    max_now_wh: int
    min_now_wh: int
    later_wh: int
    """What it could get after this slot if it had the connection to itself."""
    held_wh: int = 0
    """The room that it takes in this slot."""

    def energy_wh(self) -> int:
        return min(self.held_wh, self.max_now_wh, self.owed_wh)

    def can_spare_wh(self) -> int:
        return max(self.held_wh - max(self.min_now_wh, self.owed_wh - self.later_wh), 0)


_Claim = tuple[float, int, int, int, _Car]


def car_slots(fleet: Fleet) -> int:
    return int(fleet.slots[fleet.owed_wh > 0].sum())


def is_small(fleet: Fleet) -> bool:
    return car_slots(fleet) <= MAX_CAR_SLOTS


def first_turn(fleet: Fleet, head_start_wh: Ints | None = None, variant: int = 0) -> Ints:
    """What the rule gives each car in this slot. A head start is served before all else."""
    cars = _cars_of(fleet)
    first_wh = [] if head_start_wh is None else head_start_wh[fleet.owed_wh > 0].tolist()
    _share(_claims(cars, first_wh, variant), int(fleet.room_wh[0]), variant)
    energy_wh = np.zeros_like(fleet.owed_wh)
    energy_wh[fleet.owed_wh > 0] = [car.energy_wh() for car in cars]
    return energy_wh


def keep_all(fleet: Fleet) -> bool:
    """Whether the rule delivers all that is owed. False for a fleet too large to rehearse."""
    return is_small(fleet) and any(not any(_losses_wh(fleet, variant)) for variant in range(_PLAIN_VARIANTS))


def best_turn(fleet: Fleet) -> Ints:
    """The first turn of the first variant that loses nothing, or else of the one that loses least."""
    losses_wh: list[int] = []
    for variant in range(min(MAX_CAR_SLOTS // max(car_slots(fleet), 1) + 1, _VARIANTS)):
        losses_wh.append(sum(_losses_wh(fleet, variant)))
        if not losses_wh[-1]:
            break
    return first_turn(fleet, variant=int(np.argmin(losses_wh)))


def _losses_wh(fleet: Fleet, variant: int) -> Iterator[int]:
    """Rehearse, and yield each energy that a car can no longer get."""
    cars = _cars_of(fleet)
    rooms_wh = fleet.room_wh.tolist()
    for room_wh, next_room_wh in zip(rooms_wh, [*rooms_wh[1:], 0], strict=True):
        _share(_claims(cars, [], variant), room_wh, variant)
        for car in cars:
            car.owed_wh -= car.energy_wh()
            if car.owed_wh > car.later_wh:
                yield car.owed_wh - car.later_wh
                car.owed_wh = car.later_wh
            car.held_wh = 0
            car.slots -= 1
            car.later_wh -= min(car.max_wh, next_room_wh) if next_room_wh >= car.min_wh else 0
        if not (cars := [car for car in cars if car.owed_wh]):
            return


def alone_wh(fleet: Fleet, first_slot: int) -> Ints:
    """What each car could get from a slot on, with the connection to itself. Rough for a large fleet."""
    energy_wh = fleet.max_wh * np.maximum(fleet.slots - first_slot, 0)
    if is_small(fleet):
        for car in np.flatnonzero(fleet.owed_wh):
            rooms_wh = fleet.room_wh[first_slot : fleet.slots[car]]
            energy_wh[car] = np.minimum(rooms_wh[rooms_wh >= fleet.min_wh[car]], fleet.max_wh[car]).sum()
    return energy_wh


def _cars_of(fleet: Fleet) -> list[_Car]:
    owed, later_wh = np.flatnonzero(fleet.owed_wh), alone_wh(fleet, first_slot=1)
    columns = (fleet.owed_wh, fleet.slots, fleet.max_wh, fleet.min_wh, fleet.max_now_wh, fleet.min_now_wh)
    rows = np.column_stack([column[owed] for column in (*columns, later_wh)]).tolist()
    return [_Car(index, *row) for index, row in enumerate(rows)]


def _claims(cars: list[_Car], head_start_wh: list[int], variant: int) -> list[_Claim]:
    """How far to raise which car, least slack first, then the earliest departure."""
    head_starts: list[_Claim] = []
    claims: list[_Claim] = []
    for car, first_wh in zip_longest(cars, head_start_wh):
        # A car's first claim brings its slack up to a whole number of slots; the second is the rest.
        spare_slots, spare_wh = divmod(car.later_wh - car.owed_wh, car.max_wh)
        tilt = _tilt(car, variant // 2) if variant >= _PLAIN_VARIANTS else 1
        claims.append(((spare_slots + 1) * tilt, car.slots, car.index, car.max_wh - spare_wh, car))
        claims.append(((spare_slots + 2) * tilt, car.slots, car.index, car.max_wh, car))
        if first_wh:
            head_starts.append((spare_slots, car.slots, car.index, first_wh, car))
    return sorted(head_starts) + sorted(claims)


def _tilt(car: _Car, variant: int) -> float:
    """A scrambled weight on a car's slack. It depends only on the car's state, so a variant repeats itself."""
    scrambled = (
        (car.max_wh * 7919 + car.min_wh + car.slots * 104_729 * (variant % 2)) * variant * 2_654_435_761
    )
    return math.pow((1 + variant % 3) * 2, scrambled % 1009 / 1009)


def _share(claims: list[_Claim], room_wh: int, variant: int) -> None:
    """Hand out one slot's room."""
    running, waiting = [], []
    for _, _, _, claim_wh, car in claims:
        if not room_wh:
            break
        if not car.held_wh:
            if room_wh < car.min_now_wh:
                waiting.append(car)
                continue
            running.append(car)
        claim_wh = max(min(claim_wh, car.max_now_wh, car.owed_wh), car.min_now_wh)
        extra_wh = max(min(claim_wh - car.held_wh, room_wh), 0)
        car.held_wh += extra_wh
        room_wh -= extra_wh
    if variant % 2 == 0:
        if room_wh and waiting:
            _squeeze_in(waiting, running, room_wh)
        _finish_slivers(running)


def _squeeze_in(waiting: list[_Car], running: list[_Car], room_wh: int) -> None:
    """Room too small for anyone's minimum would be lost, so slow the others down to start one more car."""
    spare_wh = sum(car.can_spare_wh() for car in running)
    for car in waiting:
        lacking_wh = car.min_now_wh - room_wh
        if lacking_wh <= spare_wh and lacking_wh < car.owed_wh:
            car.held_wh = car.min_now_wh
            _borrow(running, lacking_wh)
            return


def _finish_slivers(running: list[_Car]) -> None:
    """A remainder under the minimum would waste room in a later slot, so the others lend it now."""
    slivers = [car for car in running if car.held_wh < car.owed_wh < car.held_wh + car.min_wh]
    for car in slivers[:_MAX_SLIVERS]:
        lenders = [other for other in running if other.held_wh < other.owed_wh and other is not car]
        lacking_wh = car.owed_wh - car.held_wh
        if car.owed_wh <= car.max_now_wh and lacking_wh <= sum(other.can_spare_wh() for other in lenders):
            car.held_wh = car.owed_wh
            _borrow(lenders, lacking_wh)


def _borrow(lenders: list[_Car], lacking_wh: int) -> None:
    """The cars with the most slack lend first."""
    for lender in reversed(lenders):
        lent_wh = min(lender.can_spare_wh(), lacking_wh)
        lender.held_wh -= lent_wh
        lacking_wh -= lent_wh
