"""What one API process shares among its requests."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import anyio
import structlog
from sqlalchemy import Connection, Engine
from starlette.requests import HTTPConnection

from app.api.batching import Batcher, Item, Result
from app.api.throttle import Throttle
from app.clock import Clock
from app.errors import Refusal, Unavailable
from app.limits import FAILED_SIGN_INS
from app.services.tokens import digest_of
from app.settings import Settings
from app.store.database import connect
from workers.queue import FAILURES, Queue

QUICK_CONNECTIONS = 4
PATIENCE_SECONDS = 4

T = TypeVar("T")
BatchWork = Callable[[Connection, list[Item]], Sequence[Result | Refusal]]

log = structlog.get_logger()


class Backend:
    def __init__(self, settings: Settings, clock: Clock) -> None:
        self.settings = settings
        self.clock = clock
        self.engine = connect(settings.need_database_url(), settings.database_connections)
        self._snapshots = self.engine.execution_options(isolation_level="REPEATABLE READ")
        # Signing in and setpoints have connections and threads of their own: they never queue behind a lock.
        self.quick = connect(settings.need_database_url(), QUICK_CONNECTIONS, autocommit=True)
        self._quick_threads = anyio.CapacityLimiter(QUICK_CONNECTIONS)
        self._batchers: dict[object, Batcher[Any, Any]] = {}
        # Changes to one market queue for its lock. They must not take the other markets' connections meanwhile.
        share = max(1, settings.database_connections // 3)
        self.turns: defaultdict[str, anyio.Semaphore] = defaultdict(lambda: anyio.Semaphore(share))
        self.queue = Queue(settings)
        self.requests = Throttle(settings.rate_limit, burst=max(1, 2 * settings.rate_limit), clock=clock)
        self.failed_sign_ins = Throttle(1, burst=FAILED_SIGN_INS, clock=clock)
        chosen = settings.admin_token
        self.admin_digest = None if chosen is None else digest_of(chosen.get_secret_value())
        self.admin_addresses: set[str] = set()
        self._sender = ThreadPoolExecutor(max_workers=1, thread_name_prefix="wake")
        self._unsent: set[tuple[str, str]] = set()

    async def quickly(self, work: Callable[[Connection], T]) -> T:
        """Run short statements that wait for no lock. Each commits by itself."""

        def run() -> T:
            with self.quick.connect() as db:
                return work(db)

        with anyio.move_on_after(PATIENCE_SECONDS):
            return await anyio.to_thread.run_sync(run, abandon_on_cancel=True, limiter=self._quick_threads)
        raise Unavailable("the database does not answer")

    async def look_up(self, work: BatchWork[Item, Result], item: Item) -> Result:
        """`quickly`, in a batch with the other requests that want the same work."""
        if work not in self._batchers:
            self._batchers[work] = Batcher(lambda items: self.quickly(lambda db: work(db, items)))
        result: Result = await self._batchers[work].submit(item)
        return result

    async def store(self, work: BatchWork[Item, Result], item: Item, lane: Hashable) -> Result:
        """In one transaction with the other requests of its lane. Returns once that has committed."""
        return await self._in_batch(self.engine, work, item, lane)

    async def read(self, work: BatchWork[Item, Result], item: Item, lane: Hashable) -> Result:
        """On one snapshot with the other requests of its lane, which is taken after they all have arrived."""
        return await self._in_batch(self._snapshots, work, item, lane)

    async def _in_batch(
        self, engine: Engine, work: BatchWork[Item, Result], item: Item, lane: Hashable
    ) -> Result:
        if work not in self._batchers:

            def run(items: list[Item]) -> Sequence[Result | Refusal]:
                with engine.begin() as db:
                    return work(db, items)

            self._batchers[work] = Batcher(lambda items: anyio.to_thread.run_sync(run, items))
        result: Result = await self._batchers[work].submit(item, lane)
        return result

    def wake_worker(self, job: str, market_id: str) -> None:
        """Never waits and never fails: the scheduler finds the work if this message is lost."""
        if (job, market_id) not in self._unsent:
            self._unsent.add((job, market_id))
            self._sender.submit(self._send, job, market_id)

    def _send(self, job: str, market_id: str) -> None:
        self._unsent.discard((job, market_id))
        try:
            self.queue.send(job, market_id)
        except FAILURES as failure:
            log.warning("could not wake a worker", market=market_id, cause=str(failure))


def backend_of(connection: HTTPConnection) -> Backend:
    backend: Backend = connection.app.state.backend
    return backend
