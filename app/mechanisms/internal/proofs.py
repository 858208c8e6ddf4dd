"""Proofs that promises can be kept, each with the floors that keep the proof valid for the next slot.

Without minimum powers the flow is exact. With them the question is NP-hard, so either of two proofs will do:
the flow in blocks that no charger can refuse, or a rehearsal of the cars taking turns.
"""

from dataclasses import dataclass

import numpy as np

from app.mechanisms.internal import turns
from app.mechanisms.internal.fleet import Fleet
from app.mechanisms.internal.flow import Flow
from app.mechanisms.shares import total_by
from app.units import Ints

_RECOVERY_EFFORT = 25_000
_WIDE_BLOCKS = 25


def relaxed(fleet: Fleet) -> Flow:
    """The fleet without its minimum powers. What this cannot deliver, nothing can."""
    owed_wh = np.minimum(fleet.owed_wh, fleet.reach_wh())
    return Flow(owed_wh, np.maximum(fleet.max_wh, 1), fleet.slots, fleet.room_wh)


@dataclass(frozen=True)
class Blocks:
    """Each car's power cut into equal blocks of at least its minimum, of which any number may run.

    Rounding a slot's floors up to whole blocks overshoots by less than one block, so that much of the
    limit is held back. Nothing is held back in a slot with room for every car at full power.
    """

    fleet: Fleet
    count: Ints
    size_wh: Ints
    room_wh: Ints

    @staticmethod
    def of(fleet: Fleet) -> "Blocks":
        count = np.maximum(fleet.max_wh // np.maximum(fleet.min_wh, 1), 1)
        size_wh = np.maximum(-(-fleet.max_wh // count), np.maximum(fleet.min_wh, 1))
        owed = fleet.owed_wh > 0
        # Every sum of blocks is a multiple of `step_wh`, which makes equal chargers lose only a remainder.
        step_wh = max(int(np.gcd.reduce(size_wh[owed])), 1)
        usable_wh = np.maximum((fleet.room_wh - size_wh[owed].max(initial=1)) // step_wh + 1, 0) * step_wh
        all_fit = _present(fleet, np.maximum(fleet.max_wh, fleet.min_wh) * owed) <= fleet.room_wh
        room_wh = np.maximum(usable_wh, all_fit * _present(fleet, count * size_wh * owed))
        return Blocks(fleet, count, size_wh, room_wh)

    def flow(self) -> Flow:
        return Flow(
            self.padded(self.fleet.owed_wh), self.count * self.size_wh, self.fleet.slots, self.room_wh
        )

    def padded(self, energy_wh: Ints) -> Ints:
        """The room taken by the whole blocks that deliver an energy."""
        blocks: Ints = -(-energy_wh * self.count // np.maximum(self.fleet.max_wh, 1))
        return blocks * self.size_wh

    def delivered(self, room_wh: Ints) -> Ints:
        """The energy in the whole blocks that fit a room."""
        return room_wh // self.size_wh * self.fleet.max_wh // self.count

    def floors(self) -> Ints:
        blocks = -(-self.flow().floors() // self.size_wh)
        return np.minimum(-(-blocks * self.fleet.max_wh // self.count), self.fleet.owed_wh)


def can_keep(fleet: Fleet) -> bool:
    """Whether the limit alone is proved to deliver all that is owed."""
    if (fleet.owed_wh > fleet.reach_wh()).any():
        return False
    if fleet.is_divisible():
        return not relaxed(fleet).shortage().missing_wh
    if fleet.late:
        return can_keep(fleet.after(sure_floors(fleet)))
    return blocks_fit(fleet) or turns.keep_all(fleet)


def can_recover(fleet: Fleet) -> bool:
    """Whether a few slots of sure floors lead back to a proof.

    A proof can lapse without any promise being in danger, as when a car leaves early and the turns fall
    differently. That is no reason for a cut. No promise is ever made on this weaker ground.
    """
    for _ in range(max(_RECOVERY_EFFORT // (turns.car_slots(fleet) + 500), 6)):
        if can_keep(fleet):
            return True
        if (fleet.owed_wh > fleet.reach_wh()).any() or relaxed(fleet).shortage().missing_wh:
            return False
        fleet = fleet.after(sure_floors(fleet))
    return False


def sure_floors(fleet: Fleet) -> Ints:
    """Energy for now that fits the limit and after which `can_keep` still holds, if it did."""
    if fleet.is_divisible():
        return relaxed(fleet).floors()
    if fleet.late:
        return turns.first_turn(fleet, head_start_wh=relaxed(fleet).floors())
    if blocks_fit(fleet) and fits_now(fleet, floors_wh := Blocks.of(fleet).floors()):
        return floors_wh
    if turns.is_small(fleet):
        return turns.best_turn(fleet)
    return turns.first_turn(fleet, head_start_wh=Blocks.of(fleet).floors())


def is_wide(fleet: Fleet) -> bool:
    """Whether the connection holds so many blocks that they cost little. They are far quicker than turns."""
    largest_wh = Blocks.of(fleet).size_wh[fleet.owed_wh > 0].max(initial=1)
    return bool(fleet.room_wh.mean() >= _WIDE_BLOCKS * largest_wh)


def fits_now(fleet: Fleet, energy_wh: Ints) -> bool:
    taken_wh = np.maximum(energy_wh, fleet.min_now_wh)[energy_wh > 0].sum()
    return bool(taken_wh <= fleet.room_wh[0] and (energy_wh <= fleet.max_now_wh).all())


def blocks_fit(fleet: Fleet) -> bool:
    return not Blocks.of(fleet).flow().shortage().missing_wh


def _present(fleet: Fleet, amounts: Ints) -> Ints:
    """For each slot, the sum of `amounts` over the cars that are still there."""
    gone = np.cumsum(total_by(fleet.slots, amounts, len(fleet.room_wh) + 1))
    present: Ints = gone[-1] - gone[:-1]
    return present
