"""Reads the fields of a charger's message as chargers really send them, and notes what it cannot use."""

import math
from collections.abc import Iterable
from datetime import datetime
from typing import Any, NamedTuple

from app.services.ocpp.stations import Notice
from app.services.ocpp.transactions import Sample

ENERGY = "Energy.Active.Import.Register"
POWER = "Power.Active.Import"
_SCALES = {ENERGY: {"wh": 1, "kwh": 1000}, POWER: {"w": 1, "kw": 1000}}
_LINES = {"L1", "L2", "L3"}
LARGEST = 10**13
TEXT_LENGTH = 255


class Measured(NamedTuple):
    """One sampled value, in the terms that both versions share."""

    value: object
    measurand: object
    unit: object
    multiplier: object
    phase: object
    location: object


def part(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def parts(value: object) -> list[dict[str, Any]]:
    """A list of objects, also where a lone one was sent bare."""
    return [item for item in (value if isinstance(value, list) else [value]) if isinstance(item, dict)]


def text(value: object) -> str | None:
    """Also from a number. Safe to store and to show."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return None
    return "".join(filter(str.isprintable, str(value)[:TEXT_LENGTH])).strip() or None


def number(value: object) -> float | None:
    """Also from a string, with a decimal point or a comma."""
    try:
        read = float((text(value) or "").replace(",", "."))
    except ValueError:
        return None
    return read if math.isfinite(read) and abs(read) < LARGEST else None


def count(value: object) -> int | None:
    """A whole number from 0 up."""
    read = number(value)
    return int(read) if read is not None and read >= 0 and read.is_integer() else None


class Reader:
    """For one message."""

    def __init__(self) -> None:
        self.notices: list[Notice] = []

    def stamp(self, value: object) -> datetime | None:
        try:
            stamp = datetime.fromisoformat((text(value) or "").upper())
        except ValueError:
            stamp = None
        if stamp is None or not 1990 <= stamp.year < 2200:
            self.notices.append(
                Notice("stamp", f"sent {text(value)!r} as a time; the time of arrival was used")
            )
            return None
        return stamp

    def amount(self, value: object, scale: float = 1) -> int | None:
        """Whole Wh or W."""
        read = number(value)
        if read is None or not 0 <= read * scale < LARGEST:
            self.notices.append(
                Notice("meter_value", f"sent {text(value)!r} as a meter value; it was left out")
            )
            return None
        return round(read * scale)

    def sample(self, stamp: object, values: Iterable[Measured]) -> Sample | None:
        """The register and the power at the outlet. Everything else that was measured is passed over."""
        values = list(values)
        register_wh, power_w = (self._total(values, measurand) for measurand in (ENERGY, POWER))
        if register_wh is None and power_w is None:
            return None
        return Sample(self.stamp(stamp), register_wh, power_w)

    def _total(self, values: list[Measured], measurand: str) -> int | None:
        found = [each for each in values if (each.measurand or ENERGY) == measurand and each.location != "EV"]
        found = [each for each in found if each.location in (None, "Outlet")] or found
        if whole := [each for each in found if not each.phase]:
            amounts = [amount for each in whole if (amount := self._scaled(each, measurand)) is not None]
            return max(amounts, default=None)
        by_line = {str(each.phase)[:2]: each for each in found if str(each.phase)[:2] in _LINES}
        of_lines = [self._scaled(each, measurand) for each in by_line.values()]
        return sum(amount or 0 for amount in of_lines) if of_lines and None not in of_lines else None

    def _scaled(self, measured: Measured, measurand: str) -> int | None:
        scale = _SCALES[measurand].get(str(measured.unit).lower()) if measured.unit else 1
        exponent = number(measured.multiplier or 0)
        if scale is None or exponent is None or abs(exponent) > 12:
            # A value that names no measurand and is in V or Hz is simply not a register.
            if measured.measurand:
                self.notices.append(
                    Notice("unit", f"sent {measurand} in {text(measured.unit)!r}, or out of scale")
                )
            return None
        return self.amount(measured.value, scale * 10**exponent)
