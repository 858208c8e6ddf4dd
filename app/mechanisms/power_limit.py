"""A limit on the power of all chargers together, in markets that buy nothing from a grid."""

import math
from dataclasses import dataclass

import numpy as np

from app.mechanisms.plugged import Plugged
from app.mechanisms.shares import with_minimums
from app.units import Ints


@dataclass(frozen=True)
class PowerLimit:
    """As it stands in one slot."""

    limit_w: int | None = None
    """None where the chargers share no connection."""
    reserved_w: int = 0
    """What chargers that are out of reach may be drawing."""

    @property
    def room_w(self) -> float:
        return math.inf if self.limit_w is None else max(0, self.limit_w - self.reserved_w)

    def figures(self, power_w: Ints) -> dict[str, int]:
        """For the summary of a slot with these setpoints. All cars start together, so their sum is the peak."""
        peak_w = int(power_w.sum())
        if self.limit_w is None:
            return {"peak_w": peak_w}
        return {"peak_w": peak_w, "reserved_w": self.reserved_w, "unused_w": int(self.room_w) - peak_w}


def power_for(cars: Plugged, energy_wh: Ints) -> Ints:
    """The setpoint that gives each car this energy. Less energy never takes more power."""
    return cars.setpoints(energy_wh)["power_w"]


def energy_within(cars: Plugged, energy_wh: Ints, power_w: Ints) -> Ints:
    """As much of this energy as each car gets from at most this power."""
    return np.where(power_w >= power_for(cars, energy_wh), energy_wh, power_w * cars.seconds // 3600)


def share_power(claims_w: Ints, min_w: Ints, room_w: float) -> Ints:
    """Each claim gets nothing or at least its minimum. They are let in by their order, and then share pro rata."""
    if claims_w.sum() <= room_w:
        return claims_w
    return with_minimums(claims_w, np.minimum(min_w, claims_w), np.arange(len(claims_w)), int(room_w))
