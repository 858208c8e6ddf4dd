"""The promise written out as a linear or mixed-integer programme, with a variable for each car and slot."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp


def most_deliverable(fleet, least_wh, most_wh, worth=None, now_cost=0.0, minimums=False):
    """Energy by car and slot that gives each car between two totals and maximises their worth, or None."""
    cars, slots = len(fleet.slots), len(fleet.room_wh)
    present = (np.arange(slots) < fleet.slots[:, None]).ravel()
    max_wh, min_wh = np.repeat(fleet.max_wh, slots), np.repeat(fleet.min_wh, slots)
    by_car, by_slot = np.kron(np.eye(cars), np.ones(slots)), np.kron(np.ones(cars), np.eye(slots))
    cost = -np.repeat(np.ones(cars) if worth is None else worth, slots) + now_cost * by_slot[0]
    if not minimums:
        limits = [LinearConstraint(by_car, least_wh, most_wh), LinearConstraint(by_slot, ub=fleet.room_wh)]
        result = milp(cost, constraints=limits, bounds=Bounds(0, max_wh * present))
    else:
        # Columns: energy, room held, and whether the car runs.
        one, none = np.eye(cars * slots), np.zeros((cars * slots,) * 2)
        limits = [
            LinearConstraint(np.hstack([by_car, 0 * by_car, 0 * by_car]), least_wh, most_wh),
            LinearConstraint(np.hstack([0 * by_slot, by_slot, 0 * by_slot]), ub=fleet.room_wh),
            LinearConstraint(np.hstack([one, -one, none]), ub=0),
            LinearConstraint(np.hstack([one, none, -np.diag(max_wh)]), ub=0),
            LinearConstraint(np.hstack([none, -one, np.diag(min_wh)]), ub=0),
        ]
        bounds = Bounds(0, np.concatenate([max_wh, np.full(cars * slots, np.inf), present]))
        integral = np.repeat([0, 0, 1], cars * slots)
        result = milp(
            np.pad(cost, (0, 2 * len(cost))), constraints=limits, bounds=bounds, integrality=integral
        )
    return result.x[: cars * slots].reshape(cars, slots) if result.success else None


def is_deliverable(fleet, minimums=False):
    nothing = np.zeros(len(fleet.slots))
    return most_deliverable(fleet, fleet.owed_wh, np.inf, nothing, minimums=minimums) is not None
