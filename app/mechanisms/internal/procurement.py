"""Algorithm 3: what the published strategy buys into the battery.

An accelerated primal-dual descent on (24) and (26) over a window of W slots. Each slot of the window is
improved once per slot of real time, so its iterates are state. For constant input the purchase settles at
max(0, y - Gamma k). Energies are kWh per slot and prices are cents, the units of the paper's constants.
"""

import math

import numpy as np

from app.units import Floats

STEP = 0.5
"""eta."""
DUAL_STEP = 0.2
"""mu."""
SMOOTHING = 0.3
"""rho."""
DUAL_DAMPING = 2.5
"""Gamma."""
MOMENTUM = (1 - math.sqrt(STEP)) / (1 + math.sqrt(STEP))
"""xi."""


def procure(iterates: Floats, shortfall_kwh: float, cents: Floats, most_kwh: float) -> tuple[float, Floats]:
    """w_t and the next iterates, from the shortfall y of (25) and the prices of this slot and the W after it.

    The iterates are rows of (purchase, momentum point, multiplier): the last slot's, one for each slot of
    the window, and the forward step's own.
    """
    window = len(cents) - 1
    rows = (
        iterates.reshape(-1, 3).tolist() if len(iterates) == 3 * (window + 2) else [[0.0] * 3] * (window + 2)
    )

    def feasible(purchase: float) -> float:
        return min(max(purchase, 0.0), most_kwh)

    def ascended(multiplier: float, purchase: float) -> float:
        return max(multiplier + DUAL_STEP * (shortfall_kwh - purchase - DUAL_DAMPING * multiplier), 0.0)

    purchase, _, multiplier = rows[-1]
    first_guess = feasible(purchase - STEP * (cents[window - 1] - multiplier))
    rows[-1] = [first_guess, first_guess, ascended(multiplier, purchase)]
    for slot in range(window, 0, -1):
        purchase, ahead, multiplier = rows[slot]
        bend = 2 * ahead - rows[slot - 1][1] - rows[slot + 1][1]
        improved = feasible(ahead - STEP * (cents[slot - 1] - multiplier + SMOOTHING * bend))
        rows[slot] = [
            improved,
            (1 + MOMENTUM) * improved - MOMENTUM * purchase,
            ascended(multiplier, purchase),
        ]
    return rows[1][0], np.array([*rows[1:], rows[-1]]).ravel()
