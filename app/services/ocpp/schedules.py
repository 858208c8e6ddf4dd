"""What a connector is told: limits that step over time, above a fallback."""

from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby
from typing import NamedTuple, Self


class Levels(NamedTuple):
    """The most to draw, W: in the running slot, in the next, and from then on."""

    first_w: int
    second_w: int
    fallback_w: int

    def after(self, slots: int) -> "Levels":
        """As they stand that many slots later."""
        return Levels(*(self[min(max(0, index + slots), 2)] for index in range(3)))


class Step(NamedTuple):
    since: datetime | None
    """None for the first, which is in force at once."""
    limit_w: int


@dataclass(frozen=True)
class Schedule:
    steps: tuple[Step, ...]
    ends: datetime | None = None

    @classmethod
    def flat(cls, limit_w: int) -> Self:
        return cls((Step(None, limit_w),))

    def then(self, limit_w: int) -> "Schedule":
        """With this limit for ever once it has ended."""
        return Schedule((*self.steps, Step(self.ends, limit_w))) if self.ends else self

    def left_at(self, now: datetime) -> Self:
        """Without the steps that have passed or that change nothing."""
        passed = [step for step in self.steps if step.since is None or step.since <= now]
        steps = [Step(None, passed[-1].limit_w), *self.steps[len(passed) :]]
        return replace(self, steps=tuple(next(same) for _, same in groupby(steps, lambda step: step.limit_w)))

    def within(self, max_periods: int | None) -> Self:
        """For a charger that holds few steps, the last one takes the lowest limit of all that it stands for."""
        if max_periods is None or len(self.steps) <= max_periods:
            return self
        kept, merged = self.steps[: max_periods - 1], self.steps[max_periods - 1 :]
        return replace(self, steps=(*kept, Step(merged[0].since, min(step.limit_w for step in merged))))
