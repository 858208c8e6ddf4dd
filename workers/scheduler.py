"""Asks PostgreSQL what is due, and wakes the workers. Any number of schedulers can run at once."""

from datetime import datetime, timedelta
from threading import Event

import structlog

from app.clock import Clock, wall_clock
from app.services.idempotency import forget_old_keys
from app.services.jobs import Job, due_jobs
from app.settings import Settings
from app.store.database import OUTAGES, connect
from workers.heartbeat import Heartbeat
from workers.queue import FAILURES, Queue

SWEEP_SECONDS = 0.5
SEND_AGAIN = timedelta(seconds=2)
"""A job that is still due after this, with nothing waiting in the queue, may have been lost."""
SEND_AGAIN_BEHIND_OTHERS = timedelta(seconds=30)
TIDY_EVERY = timedelta(minutes=10)

log = structlog.get_logger()


class Scheduler:
    def __init__(self, settings: Settings, clock: Clock = wall_clock) -> None:
        self._engine = connect(settings.need_database_url(), connections=1, autocommit=True)
        self._queue = Queue(settings)
        self._heartbeat = Heartbeat(settings.heartbeat_file)
        self._clock = clock
        self._sent: dict[tuple[Job, str], datetime] = {}
        self._tidied = clock()

    def run(self, stop: Event) -> None:
        healthy = True
        while not stop.is_set():
            try:
                self.sweep()
                self._heartbeat.beat()
            except (*OUTAGES, *FAILURES) as outage:
                if healthy:
                    log.warning("cannot sweep; trying on", cause=str(outage))
                healthy = False
            else:
                healthy = True
            stop.wait(SWEEP_SECONDS)

    def sweep(self) -> None:
        now = self._clock()
        with self._engine.connect() as db:
            due = due_jobs(db, now)
            if now - self._tidied > TIDY_EVERY:
                forget_old_keys(db, now)
                self._tidied = now
        self._sent = {job: self._sent[job] for job in due if job in self._sent}
        behind_others = {kind: self._queue.length(kind) > 0 for kind in {kind for kind, _ in due}}
        for job in due:
            patience = SEND_AGAIN_BEHIND_OTHERS if behind_others[job[0]] else SEND_AGAIN
            if job not in self._sent or abs(now - self._sent[job]) >= patience:
                self._queue.send(*job)
                self._sent[job] = now
