"""The parts of the service alone, for containers: `api`, `worker`, `scheduler` and `migrate`."""

import json
import os
import signal
import warnings
from threading import Event
from typing import Annotated

import typer

from app.cli.database import transaction
from app.settings import Settings, load_settings


def api(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    processes: Annotated[int, typer.Option(min=1, max=64)] = 1,
    fd: Annotated[int | None, typer.Option(help="Serve this inherited, listening socket instead.")] = None,
) -> None:
    """Serve HTTP and OCPP."""
    from app.server import run_server

    _part_settings()
    run_server(host, port, processes, fd)


def worker(concurrency: Annotated[int, typer.Option(min=1, max=256, help="Pool processes.")] = 2) -> None:
    """Clear slots and settle them."""
    # The pool is the parallelism. NumPy reads these as it is imported.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Celery warns of root because of pickled messages. Ours are JSON.
    warnings.filterwarnings("ignore", message="You're running the worker with superuser")
    from workers.worker import run_worker

    run_worker(_part_settings(), concurrency)


def scheduler() -> None:
    """Wake the workers for whatever is due."""
    from workers.scheduler import Scheduler

    stop = Event()
    for stop_signal in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop_signal, lambda *_: stop.set())
    Scheduler(_part_settings()).run(stop)


def migrate() -> None:
    """Bring the database to the current schema."""
    from app.services.tokens import first_admin_token
    from app.store.migrate import migrate as upgrade

    settings = load_settings()
    with transaction(settings) as db:
        upgrade(db)
        token = None if settings.admin_token else first_admin_token(db)
    if token:
        print(f"Admin token, shown only once: {token}")


def openapi() -> None:
    """Print the OpenAPI description."""
    from app.api.application import describe_api

    print(json.dumps(describe_api(), indent=1))


def _part_settings() -> Settings:
    from app.logs import configure_logs

    settings = load_settings()
    settings.need_database_url()
    settings.need_redis_url()
    configure_logs(settings)
    return settings
