"""Plugged-in cars that charge as fast as they are allowed to, with no grid connection to share."""

from dataclasses import dataclass

import numpy as np

from app.units import Bools, Ints


@dataclass(frozen=True)
class Plugged:
    session_id: Ints
    member_id: Ints
    wanted_wh: Ints
    seconds: Ints
    """How long each car can charge in the slot."""
    max_w: Ints
    min_w: Ints

    def only(self, chosen: Bools) -> "Plugged":
        return Plugged(*(column[chosen] for column in vars(self).values()))

    @property
    def room_wh(self) -> Ints:
        """The most that each car can take in the slot."""
        return np.minimum(self.wanted_wh, self.max_w * self.seconds // 3600)

    def setpoints(self, energy_wh: Ints) -> dict[str, Ints]:
        """The columns of a dispatch: even power, or the charger's minimum for a part of the slot.

        Power and time are rounded down, and a charger that hears no more stops: no grid would cover its draw.
        """
        even_w = energy_wh * 3600 // np.maximum(self.seconds, 1)
        power_w = np.where(energy_wh > 0, np.maximum(even_w, self.min_w), 0)
        seconds = np.where(
            power_w > even_w, np.maximum(energy_wh * 3600 // np.maximum(power_w, 1), 1), self.seconds
        )
        return {
            "session_id": self.session_id,
            "member_id": self.member_id,
            "energy_wh": energy_wh,
            "power_w": power_w,
            "seconds": seconds,
            "fallback_w": np.zeros_like(power_w),
            "traded_wh": energy_wh,
        }
