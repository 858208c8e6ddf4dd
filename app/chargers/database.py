"""The gateway's own connections, so that chargers and HTTP requests never queue behind each other."""

from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar

import anyio
from sqlalchemy import Connection

from app.store.database import connect

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Database:
    def __init__(self, url: str, connections: int) -> None:
        self._engine = connect(url, connections)
        self._threads = anyio.CapacityLimiter(connections)

    async def run(
        self,
        work: Callable[Concatenate[Connection, Arguments], Result],
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Result:
        """In one transaction, which has committed when this returns."""

        def in_transaction() -> Result:
            with self._engine.begin() as db:
                return work(db, *arguments, **named)

        return await anyio.to_thread.run_sync(in_transaction, limiter=self._threads)

    def close(self) -> None:
        self._engine.dispose()
