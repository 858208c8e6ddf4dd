"""What a strategy did with a scenario."""

from dataclasses import dataclass, field

import numpy as np

from app.units import Floats, Ints


@dataclass(frozen=True)
class Dispatch:
    """One entry for each slot in which a car got energy."""

    slot: Ints
    visit: Ints
    energy_wh: Ints

    @staticmethod
    def of(by_slot: list[tuple[Ints, Ints]]) -> "Dispatch":
        """From each slot's cars and their energies."""
        slot = np.repeat(np.arange(len(by_slot)), [len(visits) for visits, _ in by_slot])
        visit, energy_wh = (np.concatenate(column) for column in zip(*by_slot, strict=True))
        return Dispatch(slot[energy_wh > 0], visit[energy_wh > 0], energy_wh[energy_wh > 0])


@dataclass(frozen=True)
class Run:
    """Arrays are by slot unless they say otherwise."""

    strategy: str
    dispatch: Dispatch
    bought_wh: Ints
    """What the hub bought at k or, if negative, exported at u."""
    fed_in_wh: Ints
    """What homes fed in for the operator."""
    peak_w: Ints
    battery_wh: Ints
    """The level after the slot."""
    discharge_wh: Ints
    procurement_wh: Ints
    given_wh: Ints
    """By slot and household: sold or swapped."""
    home_grid_wh: Ints
    """By slot and household: bought at k for its own load or, if negative, fed in at u."""
    paid: Floats | None
    """By member: what the operator owes it for sales, less its charging. None where nothing has a price."""
    promised_wh: Ints | None = None
    """By visit: the highest promise that it was given. None where none are made."""
    fallbacks: list[str] = field(default_factory=list)
    forecast_errors: dict[str, float | None] = field(default_factory=dict)
