"""The Celery worker: one thin task, which does one step of one market's work."""

import os
from contextlib import suppress
from functools import cache

import structlog
from celery import signals
from sqlalchemy import Engine

from app.clock import Clock, wall_clock
from app.memory import settle_memory
from app.services.jobs import Job, due_jobs, run_job
from app.services.mechanism import MECHANISMS, mechanism_named
from app.settings import Settings
from app.store.database import OUTAGES, connect
from workers.heartbeat import Heartbeat, own_queue
from workers.queue import FAILURES, PROBE, QUEUE, TASK, Queue, celery_app

log = structlog.get_logger()


def run_worker(settings: Settings, concurrency: int, clock: Clock = wall_clock) -> None:
    app = celery_app(settings, consuming=True)
    heartbeat = Heartbeat(settings.heartbeat_file)
    if settings.heartbeat_file:
        app.select_queues([QUEUE, own_queue(settings.heartbeat_file)])

    @cache
    def engine() -> Engine:
        # First called in a pool process, since connections must not cross a fork.
        return connect(settings.need_database_url(), connections=2)

    @cache
    def queue() -> Queue:
        return Queue(settings)

    @app.task(name=TASK)
    def do_job(job: Job, market_id: str) -> None:
        try:
            if run_job(engine(), job, market_id, clock, settings.solver_seconds):
                with engine().connect() as db:
                    for following in due_jobs(db, clock(), market_id):
                        queue().send_following(*following)
            heartbeat.beat()
        except (*OUTAGES, *FAILURES) as outage:
            log.warning("job put off", job=job, market=market_id, cause=str(outage))
        except Exception:
            log.exception("job failed", job=job, market=market_id)

    @app.task(name=PROBE)
    def answer_probe() -> None:
        with suppress(*OUTAGES), engine().connect():
            heartbeat.beat()

    # Imported once, before the fork. Nothing is solved here: HiGHS can hang in the child of a parent that has solved.
    for name in MECHANISMS:
        mechanism_named(name)
    settle_memory()
    signals.setup_logging.connect(_keep_our_logs)
    quiet = ["--without-mingle", "--without-gossip", "--without-heartbeat"]
    app.worker_main(["--quiet", "worker", f"--concurrency={concurrency}", f"--hostname={_name()}", *quiet])


def _keep_our_logs(**_details: object) -> None:
    """Celery leaves logging alone once this signal has a receiver."""


def _name() -> str:
    return f"worker-{os.getpid()}@%h"
