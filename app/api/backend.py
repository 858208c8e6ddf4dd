"""What one API process shares among its requests."""

from concurrent.futures import ThreadPoolExecutor

import structlog
from anyio import CapacityLimiter
from starlette.requests import HTTPConnection

from app.api.throttle import Throttle
from app.clock import Clock
from app.limits import FAILED_SIGN_INS
from app.settings import Settings
from app.store.database import connect
from workers.queue import FAILURES, Queue

QUICK_CONNECTIONS = 4

log = structlog.get_logger()


class Backend:
    def __init__(self, settings: Settings, clock: Clock) -> None:
        self.settings = settings
        self.clock = clock
        self.engine = connect(settings.need_database_url(), settings.database_connections)
        # Signing in and setpoints have connections and threads of their own: they never queue behind a lock.
        self.quick = connect(settings.need_database_url(), QUICK_CONNECTIONS, autocommit=True)
        self.quick_threads = CapacityLimiter(QUICK_CONNECTIONS)
        self.queue = Queue(settings)
        self.requests = Throttle(settings.rate_limit, burst=max(1, 2 * settings.rate_limit), clock=clock)
        self.failed_sign_ins = Throttle(1, burst=FAILED_SIGN_INS, clock=clock)
        self.admin_addresses: set[str] = set()
        self._sender = ThreadPoolExecutor(max_workers=1, thread_name_prefix="wake")
        self._unsent: set[tuple[str, str]] = set()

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
