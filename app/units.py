"""Conversions between the units people use (kWh, kW) and the whole units that are stored (Wh, W)."""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]

PRICE_PLACES = 6


def to_wh(energy_kwh: float) -> int:
    return round(energy_kwh * 1000)


def to_w(power_kw: float) -> int:
    """Whole watts, rounded down so that a limit is never raised."""
    return math.floor(power_kw * 1000 + 1e-6)


def to_kilo(amount: float) -> float:
    """Wh as kWh, or W as kW."""
    return round(amount / 1000, 6)


def in_kilo(values: Mapping[Any, Any]) -> dict[str, Any]:
    """Stored values as they are shown: each `_wh` becomes `_kwh` and each `_w` becomes `_kw`."""
    shown = {}
    for name, value in values.items():
        stem, _, unit = name.rpartition("_")
        if unit not in ("wh", "w"):
            shown[name] = value
        elif isinstance(value, dict):
            shown[f"{stem}_k{unit}"] = {key: to_kilo(part) for key, part in value.items()}
        else:
            shown[f"{stem}_k{unit}"] = None if value is None else to_kilo(value)
    return shown


def in_whole(values: Mapping[str, Any]) -> dict[str, Any]:
    """Given values as they are stored: each `_kwh` becomes `_wh` and each `_kw` becomes `_w`."""
    stored = {}
    for name, value in values.items():
        stem, _, unit = name.rpartition("_")
        if unit in ("kwh", "kw"):
            convert = to_wh if unit == "kwh" else to_w
            stored[f"{stem}_{unit[1:]}"] = None if value is None else convert(value)
        else:
            stored[name] = value
    return stored


def to_price(price: float) -> Decimal:
    """A price per kWh as it is billed: to six decimals."""
    return Decimal(f"{price:.{PRICE_PLACES}f}") + 0  # Adding 0 turns -0 into 0.


def known_price(price: float) -> Decimal | None:
    """`to_price`, with None for the NaN that stands for an unknown price."""
    return None if math.isnan(price) else to_price(price)


def cost_of(energy_wh: int, price: Decimal) -> Decimal:
    """The exact cost of an energy at a price per kWh."""
    return (energy_wh * price).scaleb(-3)


def money_text(amount: Decimal) -> str:
    """An amount as a plain decimal string, with at least two decimals and no needless zero."""
    whole, _, fraction = f"{amount + 0:f}".partition(".")
    return f"{whole}.{fraction.rstrip('0').ljust(2, '0')}"
