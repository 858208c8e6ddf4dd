"""How long each row lasts where a file gives only one end of its intervals."""

import numpy as np

from app.units import Ints

SETTLED_RUN = 3
"""This many equal steps in a row are a resolution and not a series of gaps."""
GAP_FACTOR = 1.5
"""Below this, a longer step is a 25-hour day, a long month or a meter's jitter."""


def most_frequent(lengths: Ints) -> int:
    values, counts = np.unique(lengths, return_counts=True)
    return int(values[counts.argmax()])


def lengths_from_starts(starts: Ints, unbroken_seconds: int = 0) -> Ints:
    """For two or more rising starts. A row lasts until the next one, unless a regular file lacks rows."""
    steps = np.diff(starts)
    usual = most_frequent(steps)
    run = np.concatenate([[0], np.cumsum(steps[1:] != steps[:-1])])
    settled = (np.bincount(run)[run] >= SETTLED_RUN) | (steps == usual)
    # Steps of hours that often differ are the bands of a tariff.
    if settled.mean() < (0.5 if usual <= 3600 else 0.8):
        return np.append(steps, steps[-1])
    latest_settled = np.maximum.accumulate(np.where(settled, np.arange(len(steps)), settled.argmax()))
    in_force = steps[latest_settled]
    lengths = np.where((steps >= GAP_FACTOR * in_force) & (steps > unbroken_seconds), in_force, steps)
    finer_at_last = len(steps) > 1 and steps[-1] == steps[-2] < in_force[-1]
    return np.append(lengths, steps[-1] if finer_at_last else in_force[-1])


def month_ends(days: Ints) -> Ints | None:
    """The day after each row's month, where the rows are months. Days below 0 are unknown."""
    known = days >= 0
    months = np.where(known, days, 0).astype("datetime64[D]").astype("datetime64[M]")
    firsts, ends = ((months + ahead).astype("datetime64[D]").astype(np.int64) for ahead in (0, 1))
    are_months = (firsts == days)[known].all() and np.isin(ends[known], days).any()
    return ends if are_months else None
