"""Serves the requests that arrive while one statement runs with the next single statement.

A lone request waits for nobody. Under load, a round trip and a commit are shared by all who were waiting.
"""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Hashable, Sequence
from typing import Generic, TypeVar

from app.errors import Refusal, Unavailable

Item = TypeVar("Item")
Result = TypeVar("Result")


class Batcher(Generic[Item, Result]):
    def __init__(self, serve: Callable[[list[Item]], Awaitable[Sequence[Result | Refusal]]]) -> None:
        """`serve` gives one result or refusal per item, in order."""
        self._serve = serve
        self._waiting: dict[Hashable, list[tuple[Item, asyncio.Future[Result]]]] = defaultdict(list)
        self._serving: dict[Hashable, asyncio.Task[None]] = {}

    async def submit(self, item: Item, lane: Hashable = None) -> Result:
        """Items share a batch only within their lane, so that a lane that waits for a lock holds up no other."""
        answer: asyncio.Future[Result] = asyncio.get_running_loop().create_future()
        self._waiting[lane].append((item, answer))
        if lane not in self._serving:
            self._serving[lane] = asyncio.create_task(self._drain(lane))
        return await answer

    async def _drain(self, lane: Hashable) -> None:
        try:
            while batch := self._waiting.pop(lane, None):
                results: Sequence[Result | Exception]
                try:
                    results = await self._serve([item for item, _ in batch])
                except Exception as failure:
                    if isinstance(failure, Unavailable):
                        batch += self._waiting.pop(lane, ())  # They have waited long enough too.
                    results = [failure] * len(batch)
                for (_, answer), result in zip(batch, results, strict=True):
                    if answer.cancelled():
                        continue
                    if isinstance(result, Exception):
                        answer.set_exception(result)
                    else:
                        answer.set_result(result)
        finally:
            del self._serving[lane]
