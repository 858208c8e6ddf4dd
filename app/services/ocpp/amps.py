"""Limits in amps. OCPP allows one decimal, so a charger that takes no watts cannot be told every power."""

import math

from app.services.ocpp.stations import Notice, Visit
from app.units import to_kilo


def limit_amps(limit_w: int, phases: int, voltage: float) -> float:
    """Per phase, rounded down."""
    return math.floor(limit_w * 10 / (phases * voltage) + 1e-9) / 10


def lossless_w(visit: Visit, max_w: int) -> int:
    """The highest rating, up to `max_w`, whose full power loses under a Wh a slot when it is sent in amps.

    A slot's energy is whole Wh, so the rating is a step rounded up to that: just below, it would lose the whole step.
    """
    phases, voltage, slots_an_hour = (
        visit.charger.phases,
        visit.charger.voltage,
        3600 // visit.market.slot_seconds,
    )
    setpoint_w = max_w - max_w % slots_an_hour
    step_w: float = limit_amps(setpoint_w, phases, voltage) * phases * voltage
    rating_w = math.ceil(round(step_w / slots_an_hour, 6)) * slots_an_hour
    return max_w if rating_w == setpoint_w else rating_w


def note_odd_rating(visit: Visit) -> None:
    """Promises count on `max_kw`, so the operator should set one that the charger can be told."""
    max_w = visit.charger.max_w
    if (rating_w := lossless_w(visit, max_w)) < max_w:
        detail = (
            f"takes amps, and so gives less than its {to_kilo(max_w):g} kW; "
            f"set max_kw to {to_kilo(rating_w):g}, so that promises count on no more"
        )
        visit.note([Notice("rating", detail)])
