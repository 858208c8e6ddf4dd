"""From a meter's register readings to the energy of each slot. Times are epoch seconds."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import Literal, NamedTuple

Flag = Literal["lower", "jump"]

# Meters report late and clocks drift, so only a rise well past the rated power is a jump.
POWER_MARGIN = 1.5
JUMP_ALLOWANCE_WH = 1000
# This many flagged readings that rise together are another meter, even once they pass the old register.
STRANGE_RUN = 3


class Reading(NamedTuple):
    at: float
    register_wh: int
    exchange: bool = False
    """The first reading of a new meter."""


class Interval(NamedTuple):
    begin: float
    end: float
    energy_wh: int


class Window(NamedTuple):
    """The time in one slot that can be billed to one payer, and the part of it in which energy was expected."""

    begin: float
    end: float
    expected_wh: int = 0
    run_begin: float = 0
    run_end: float = 0

    def seconds_in(self, interval: Interval) -> float:
        return max(0, min(self.end, interval.end) - max(self.begin, interval.begin))

    def expected_in(self, interval: Interval) -> float:
        overlap = min(self.run_end, interval.end) - max(self.run_begin, interval.begin)
        return self.expected_wh * overlap / (self.run_end - self.run_begin) if overlap > 0 else 0


def judge(readings: Sequence[Reading], max_w: int) -> tuple[list[Flag | None], list[Interval]]:
    """Flag each reading that cannot follow the last good one, and give the intervals between the good ones."""
    flags: list[Flag | None] = []
    intervals = []
    good: Reading | None = None
    run: list[Reading] = []
    for reading in readings:
        flag = None
        if good is not None and not reading.exchange:
            flag = _fault(good, reading, max_w)
            continues = bool(run) and _fault(run[-1], reading, max_w) is None
            if continues and len(run) >= STRANGE_RUN and run[-1].register_wh > run[0].register_wh:
                flag = flag or flags[-1]
            if flag is None:
                intervals.append(Interval(good.at, reading.at, reading.register_wh - good.register_wh))
            else:
                run = [*run[:1], *run[1:][-STRANGE_RUN:], reading] if continues else [reading]
        if flag is None:
            good, run = reading, []
        flags.append(flag)
    return flags, intervals


def spread(intervals: Sequence[Interval], windows: Sequence[Window], max_w: int) -> list[int | None]:
    """Each window's energy, or None where no interval reaches it. Both are in order and do not overlap.

    An interval's energy follows what was expected, or time where nothing was. The part of a window that no
    interval covers counts as expected.
    """
    measured = [0] * len(windows)
    covered_wh = [0.0] * len(windows)
    reached = [False] * len(windows)
    begins, ends = [window.begin for window in windows], [window.end for window in windows]
    for interval in intervals:
        inside = range(bisect_right(ends, interval.begin), bisect_left(begins, interval.end))
        seconds = [windows[index].seconds_in(interval) for index in inside]
        if not any(seconds):
            continue
        expected = [windows[index].expected_in(interval) for index in inside]
        # What could not have flowed during these windows belongs to nobody in them.
        energy_wh = min(interval.energy_wh, int(_possible_wh(sum(seconds), max_w)))
        shares = _shares(energy_wh, expected if any(expected) else seconds)
        for index, share_wh, expected_wh in zip(inside, shares, expected, strict=True):
            measured[index] += share_wh
            covered_wh[index] += expected_wh
            reached[index] = True
    return [
        measured[index] + round(window.expected_wh - covered_wh[index]) if reached[index] else None
        for index, window in enumerate(windows)
    ]


def _possible_wh(seconds: float, max_w: int) -> float:
    return POWER_MARGIN * max_w * seconds / 3600 + JUMP_ALLOWANCE_WH


def _fault(before: Reading, after: Reading, max_w: int) -> Flag | None:
    rise_wh = after.register_wh - before.register_wh
    if rise_wh < 0:
        return "lower"
    return "jump" if rise_wh > _possible_wh(after.at - before.at, max_w) else None


def _shares(energy_wh: int, weights: Sequence[float]) -> list[int]:
    """Whole Wh in proportion to the weights, adding up exactly."""
    running = list(accumulate(weights))
    marks = [0, *(round(energy_wh * weight / running[-1]) for weight in running)]
    return [marks[index + 1] - marks[index] for index in range(len(weights))]
