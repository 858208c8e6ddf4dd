"""Token buckets, one per key, in this process."""

from collections import OrderedDict
from collections.abc import Hashable

from app.clock import Clock

MAX_KEYS = 100_000


class Throttle:
    def __init__(self, per_second: float, *, burst: float, clock: Clock) -> None:
        """A rate of 0 allows everything."""
        self._per_second = per_second
        self._burst = burst
        self._clock = clock
        self._buckets: OrderedDict[Hashable, tuple[float, float]] = OrderedDict()

    def exhausted(self, key: Hashable) -> bool:
        return key in self._buckets and self._left(key, self._clock().timestamp()) < 1

    def allow(self, key: Hashable) -> bool:
        if not self._per_second:
            return True
        now = self._clock().timestamp()
        left = self._left(key, now)
        self._buckets[key] = (left - 1 if left >= 1 else left, now)
        self._buckets.move_to_end(key)
        if len(self._buckets) > MAX_KEYS:
            self._buckets.popitem(last=False)
        return left >= 1

    def _left(self, key: Hashable, now: float) -> float:
        left, then = self._buckets.get(key, (self._burst, now))
        return min(self._burst, left + max(0, now - then) * self._per_second)
