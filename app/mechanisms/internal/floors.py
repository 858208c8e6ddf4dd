"""Step 1 of a slot: what each car must get now for every promise to hold."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.mechanisms.internal import turns
from app.mechanisms.internal.fleet import Fleet
from app.mechanisms.internal.proofs import fits_now, is_wide, relaxed, sure_floors
from app.units import Ints


@dataclass(frozen=True)
class Floors:
    least_wh: Ints
    most_wh: Ints
    final: bool
    """Any dispatch between the two bounds keeps the promises, so the slot need not test its result."""


def floors_to_try(fleet: Fleet) -> Iterator[Floors]:
    """Floors from the laziest to the surest. The slot takes the first that leaves every promise provable."""
    if fleet.is_divisible():
        yield Floors(sure_floors(fleet), fleet.max_now_wh, final=True)
        return
    if fleet.late or (turns.is_small(fleet) and not is_wide(fleet)):
        lazy_wh = relaxed(fleet).floors()
        if fits_now(fleet, lazy_wh):
            yield Floors(lazy_wh, fleet.max_now_wh, final=False)
    exact = exact_floors(fleet)
    yield Floors(exact.least_wh, fleet.max_now_wh, final=False)
    yield exact


def exact_floors(fleet: Fleet) -> Floors:
    """The sure floors and no more: extra energy now can spoil the order in which cars were to take turns."""
    least_wh = sure_floors(fleet)
    return Floors(least_wh, np.where(least_wh < fleet.owed_wh, least_wh, fleet.max_now_wh), final=True)
