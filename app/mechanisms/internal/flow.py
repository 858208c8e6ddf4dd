"""Can the limit deliver what is owed? The exact answer for energy that can be divided freely.

This is a maximum flow from cars to slots, solved without a graph. A car of p Wh per slot is seen as p
lanes of 1 Wh, each of which must run for some whole number of slots before the car leaves.

- While the limit never falls, it is enough to lay every lane as late as it can go and compare sums.
- Otherwise time is swept backwards from the last departure, and each slot serves the longest lanes.
  Only the number of lanes of each length is tracked, so the sweep costs the same for any number of cars.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.mechanisms.shares import in_turn, total_by
from app.units import Bools, Ints


@dataclass(frozen=True)
class Shortage:
    missing_wh: int
    """What cannot be delivered, however the cars are arranged."""
    blocked: Bools
    """The cars for which one more Wh owed would be one more Wh missing."""


@dataclass(frozen=True)
class Flow:
    """No car is owed more than `max_wh` times `slots`, and `max_wh` is at least 1."""

    owed_wh: Ints
    max_wh: Ints
    slots: Ints
    room_wh: Ints

    def owing(self, owed_wh: Ints) -> "Flow":
        return replace(self, owed_wh=owed_wh)

    def shortage(self) -> Shortage:
        if self._limit_never_falls():
            excess_wh = self._excess_wh(self.room_wh)
            missing_wh = max(int(excess_wh.max()), 0)
            tight_slots = np.flatnonzero(excess_wh == missing_wh).max(initial=-1) + 1
            return Shortage(missing_wh, self._full_slots >= self.slots - tight_slots)
        if self._excess_wh(self._rising_room_wh()).max() < 0:
            return Shortage(0, self._full_slots >= self.slots)
        sweep = _Sweep(self, first_slot=0)
        return Shortage(int(sweep.longer.sum()), self._full_slots >= sweep.free_slots()[self.slots])

    def floors(self) -> Ints:
        """The least energy now, in total, that leaves the rest deliverable."""
        due_wh = int(self._excess_wh(self._rising_room_wh()).max() + self.room_wh.min())
        if due_wh <= 0:
            return np.zeros_like(self.owed_wh)
        if not self._limit_never_falls():
            return _Sweep(self, first_slot=1).left_over()
        # A car's odd remainder has one slot less to spare than its other lanes.
        odd_wh = self.owed_wh % self.max_wh
        spare = self.slots - self._full_slots
        rank = np.concatenate([spare, spare + 1])
        # NumPy sorts 8 and 16 bits by radix, several times faster.
        order = np.argsort(rank.astype(np.min_scalar_type(len(self.room_wh) + 1)), kind="stable")
        lanes = np.concatenate([odd_wh, np.minimum(self.owed_wh, self.max_wh) - odd_wh])
        return total_by(order % len(spare), in_turn(lanes[order], due_wh), len(spare))

    @cached_property
    def _full_slots(self) -> Ints:
        return self.owed_wh // self.max_wh

    def _limit_never_falls(self) -> bool:
        return bool((self.room_wh[1:] >= self.room_wh[:-1]).all())

    def _rising_room_wh(self) -> Ints:
        """The highest limit that never falls and stays within the real one."""
        return np.minimum.accumulate(self.room_wh[::-1])[::-1]

    def _excess_wh(self, room_wh: Ints) -> Ints:
        """By the end of each slot: what must have been delivered, less what can have been."""
        size = len(room_wh) + 1
        start = self.slots - self._full_slots
        steps_wh = total_by(start, self.max_wh, size) - total_by(self.slots, self.max_wh, size)
        odd_wh = total_by(start, self.owed_wh - self._full_slots * self.max_wh, size)
        return np.cumsum(np.cumsum(steps_wh[:-1]) + odd_wh[1:] - room_wh)


class _Sweep:
    """The backward sweep down to `first_slot`. `longer[j]` counts the lanes with more than j slots to run."""

    def __init__(self, flow: Flow, first_slot: int) -> None:
        self.flow = flow
        self.full_slots, self.odd_wh = np.divmod(flow.owed_wh, flow.max_wh)
        owed = np.flatnonzero(flow.owed_wh)
        order = owed[np.argsort(flow.slots[owed], kind="stable")]
        ends, firsts = np.unique(flow.slots[order], return_index=True)
        self.leaving = dict(zip((ends - 1).tolist(), np.split(order, firsts[1:]), strict=False))
        self.longer = np.zeros(self.full_slots.max(initial=0) + 2, np.int64)
        self.served: dict[int, tuple[int, int]] = {}
        for slot, room_wh in reversed(list(enumerate(flow.room_wh.tolist()))):
            if slot in self.leaving:
                self._count(self.leaving[slot], 1)
            if slot >= first_slot and room_wh:
                self._serve(slot, room_wh)

    def free_slots(self) -> Ints:
        """For each length of stay, the longest lane that could be added without leaving more undelivered."""
        free = [0]
        for slot in range(len(self.flow.room_wh)):
            free.append(free[-1] + (slot in self.served and free[-1] >= self.served[slot][0]))
        return np.array(free)

    def left_over(self) -> Ints:
        """Whose lanes are unfinished. Lanes keep their rank, so undoing the sweep finds them at the top."""
        left_wh = np.zeros_like(self.flow.owed_wh)
        unfinished = int(self.longer[0])
        for slot, room_wh in enumerate(self.flow.room_wh.tolist()):
            if not unfinished:
                break
            if slot in self.served:
                self._unserve(slot, room_wh)
            if (cars := self.leaving.get(slot)) is not None:
                length = self._lengths_with(unfinished)
                above = self._lanes_longer(cars, length)
                tied = self._lanes_longer(cars, length - 1) - above
                left_wh[cars] = above + in_turn(tied, unfinished - int(self.longer[length]))
                unfinished -= int(left_wh[cars].sum())
                self._count(cars, -1)
        return left_wh

    def _count(self, cars: Ints, sign: int) -> None:
        full_slots, max_wh = self.full_slots[cars], self.flow.max_wh[cars]
        ended = np.cumsum(np.bincount(full_slots, max_wh))
        lanes = ended[-1] - ended + np.bincount(full_slots, self.odd_wh[cars])
        self.longer[: len(lanes)] += sign * lanes.astype(np.int64)

    def _serve(self, slot: int, room_wh: int) -> None:
        """Shorten the `room_wh` longest lanes by one slot."""
        cut = self._lengths_with(room_wh)
        removed = int(self.longer[cut])
        self.served[slot] = cut, removed
        self.longer[cut:-1] = self.longer[cut + 1 :]
        if cut:
            self.longer[cut - 1] += removed - room_wh

    def _unserve(self, slot: int, room_wh: int) -> None:
        cut, removed = self.served[slot]
        self.longer[cut + 1 :] = self.longer[cut:-1]
        self.longer[cut] = removed
        if cut:
            self.longer[cut - 1] -= removed - room_wh

    def _lengths_with(self, lanes: int) -> int:
        """The length of the lane at this rank, longest first."""
        return int(np.count_nonzero(self.longer >= lanes))

    def _lanes_longer(self, cars: Ints, length: int) -> Ints:
        max_wh: Ints = self.flow.max_wh[cars]
        beyond_wh: Ints = np.maximum(self.flow.owed_wh[cars] - length * max_wh, 0)
        return np.minimum(beyond_wh, max_wh)
