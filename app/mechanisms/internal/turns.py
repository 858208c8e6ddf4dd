"""Cars with minimum powers taking turns: one fixed rule, and a rehearsal of it to the last departure.

The rule depends only on what is owed and on the coming limits. So if the rehearsal keeps every promise,
following the rule for one slot leads to a state whose rehearsal keeps them too.
"""

from dataclasses import dataclass

import numpy as np

from app.mechanisms.internal.fleet import Fleet
from app.units import Ints

MAX_CAR_SLOTS = 25_000
"""The largest fleet that is rehearsed, in cars times their slots."""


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


def car_slots(fleet: Fleet) -> int:
    return int(fleet.slots[fleet.owed_wh > 0].sum())


def first_turn(fleet: Fleet, head_start_wh: Ints | None = None) -> Ints:
    """What the rule gives each car in this slot. A head start is served before all else."""
    cars = _cars_of(fleet)
    first_wh = [] if head_start_wh is None else head_start_wh[fleet.owed_wh > 0].tolist()
    _share(cars, int(fleet.room_wh[0]), first_wh)
    energy_wh = np.zeros_like(fleet.owed_wh)
    energy_wh[fleet.owed_wh > 0] = [car.energy_wh() for car in cars]
    return energy_wh


def keep_all(fleet: Fleet) -> bool:
    """Whether the rule delivers all that is owed. False for a fleet too large to rehearse."""
    if car_slots(fleet) > MAX_CAR_SLOTS:
        return False
    cars = _cars_of(fleet)
    rooms_wh = fleet.room_wh.tolist()
    for room_wh, next_room_wh in zip(rooms_wh, [*rooms_wh[1:], 0], strict=True):
        _share(cars, room_wh, [])
        for car in cars:
            car.owed_wh -= car.energy_wh()
            if car.owed_wh > car.later_wh:
                return False
            car.held_wh = 0
            car.later_wh -= min(car.max_wh, next_room_wh) if next_room_wh >= car.min_wh else 0
        if not (cars := [car for car in cars if car.owed_wh]):
            break
    return True


def _cars_of(fleet: Fleet) -> list[_Car]:
    owed = np.flatnonzero(fleet.owed_wh)
    later_wh = fleet.max_wh * np.maximum(fleet.slots - 1, 0)
    if car_slots(fleet) <= MAX_CAR_SLOTS:
        for car in owed:
            rooms_wh = fleet.room_wh[1 : fleet.slots[car]]
            later_wh[car] = np.minimum(rooms_wh[rooms_wh >= fleet.min_wh[car]], fleet.max_wh[car]).sum()
    columns = (fleet.owed_wh, fleet.slots, fleet.max_wh, fleet.min_wh, fleet.max_now_wh, fleet.min_now_wh)
    rows = np.column_stack([column[owed] for column in (*columns, later_wh)]).tolist()
    return [_Car(index, *row) for index, row in enumerate(rows)]


def _share(cars: list[_Car], room_wh: int, first_wh: list[int]) -> None:
    """Hand out one slot's room, least slack first."""
    claims = [(-np.inf, car.slots, car.index, wh, car) for car, wh in zip(cars, first_wh, strict=False) if wh]
    for car in cars:
        # The first claim brings the car's slack up to a whole number of slots; the second is the rest.
        spare_slots, spare_wh = divmod(car.later_wh - car.owed_wh, car.max_wh)
        claims.append((spare_slots, car.slots, car.index, car.max_wh - spare_wh, car))
        claims.append((spare_slots + 1, car.slots, car.index, car.max_wh, car))
    claims.sort()
    running, waiting = [], []
    for _, _, _, claim_wh, car in claims:
        if not room_wh:
            return
        if not car.held_wh:
            if room_wh < car.min_now_wh:
                waiting.append(car)
                continue
            running.append(car)
        claim_wh = max(min(claim_wh, car.max_now_wh, car.owed_wh), car.min_now_wh)
        extra_wh = max(min(claim_wh - car.held_wh, room_wh), 0)
        car.held_wh += extra_wh
        room_wh -= extra_wh
    if room_wh and waiting:
        _squeeze_in(waiting, running, room_wh)


def _squeeze_in(waiting: list[_Car], running: list[_Car], room_wh: int) -> None:
    """Room too small for anyone's minimum would be lost, so slow the others down to start one more car."""
    spare_wh = sum(car.can_spare_wh() for car in running)
    for car in waiting:
        lacking_wh = car.min_now_wh - room_wh
        if lacking_wh <= spare_wh and lacking_wh < car.owed_wh:
            car.held_wh = car.min_now_wh
            for lender in reversed(running):
                lent_wh = min(lender.can_spare_wh(), lacking_wh)
                lender.held_wh -= lent_wh
                lacking_wh -= lent_wh
            return
