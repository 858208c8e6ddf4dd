"""The parts of the service alone, for containers: `api`, `worker`, `scheduler` and `migrate`."""

import json
import os
import signal
import time
import warnings
from threading import Event
from typing import Annotated

import typer

from app.errors import Unavailable
from app.listening import bound
from app.settings import Settings, load_settings

RETRY_SECONDS = 0.5


def api(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free port.")] = 8000,
    processes: Annotated[int, typer.Option(min=1, max=64, help="Processes that answer HTTP.")] = 1,
    fd: Annotated[int | None, typer.Option(help="Serve this inherited, listening socket instead.")] = None,
) -> None:
    """Serve HTTP and OCPP."""
    if fd is None:
        with bound(host, port):
            pass  # Uvicorn would meet a taken port with a page of log.
    # Without its database the API still has work: it tells callers when to try again.
    _ready_settings(wait_for_database=False)
    from app.server import run_server

    run_server(host, port, processes, fd)


def worker(concurrency: Annotated[int, typer.Option(min=1, max=256, help="Pool processes.")] = 2) -> None:
    """Clear slots and settle them."""
    # The pool is the parallelism. NumPy reads these as it is imported.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Celery warns of root because of pickled messages. Ours are JSON.
    warnings.filterwarnings("ignore", message="You're running the worker with superuser")
    settings = _ready_settings(wait_for_database=True)
    from workers.worker import run_worker

    run_worker(settings, concurrency)


def scheduler() -> None:
    """Wake the workers for whatever is due."""
    settings = _ready_settings(wait_for_database=True)
    from workers.scheduler import Scheduler

    stop = Event()
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop_signal, lambda *_: stop.set())
    Scheduler(settings).run(stop)


def migrate() -> None:
    """Bring the database to the current schema."""
    from app.services.upkeep import bring_up_to_date

    if announcement := bring_up_to_date(load_settings()):
        print(announcement)


def openapi() -> None:
    """Print the OpenAPI description."""
    from app.api.application import describe_api

    print(json.dumps(describe_api(), indent=1))


def _ready_settings(*, wait_for_database: bool) -> Settings:
    """The settings of a part, once its logs are set up and its database has been found to fit."""
    import structlog

    from app.logs import configure_logs

    settings = load_settings()
    settings.need_database_url()
    settings.need_redis_url()
    configure_logs(settings)
    if outage := _check_schema(settings):
        step = "waiting for it" if wait_for_database else "starting without a check of its schema"
        structlog.get_logger().warning(f"the database does not answer; {step}", cause=str(outage))
        while wait_for_database and _check_schema(settings):
            time.sleep(RETRY_SECONDS)
    return settings


def _check_schema(settings: Settings) -> Unavailable | None:
    """Refuse a database of another version. Returns the outage if it could not be asked."""
    from app.services.upkeep import command_engine, need_current_schema

    try:
        with command_engine(settings) as engine:
            need_current_schema(engine)
    except Unavailable as outage:
        return outage
    return None
