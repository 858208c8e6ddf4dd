"""`voltfair health`: the health check of a container."""

import contextlib
import sys
import time
from pathlib import Path
from typing import Annotated, Literal

import typer

from app.errors import BadInput, Unavailable
from app.settings import Settings, load_settings

ANSWER_SECONDS = 3
SILENCE_SECONDS = 30


def health(
    part: Annotated[Literal["api", "worker", "scheduler"], typer.Argument(help="The part to check.")],
    port: Annotated[int, typer.Option(min=1, max=65535, help="The API's port.")] = 8000,
) -> None:
    """Check the part that runs on this host. Exits 1, saying why, if it is dead or stuck."""
    from workers.heartbeat import check_heartbeat

    try:
        if part == "api":
            _check_api(port)
        elif part == "worker":
            _check_worker(load_settings())
        else:
            check_heartbeat(_heartbeat_file(load_settings()), SILENCE_SECONDS)
    except Unavailable as trouble:
        print(f"{part}: {trouble}", file=sys.stderr)
        raise typer.Exit(1) from None
    print(f"{part}: ok")


def _check_api(port: int) -> None:
    from http.client import HTTPConnection, HTTPException

    with contextlib.closing(HTTPConnection("127.0.0.1", port, timeout=ANSWER_SECONDS)) as connection:
        try:
            connection.request("GET", "/healthz")
            status = connection.getresponse().status
        except (OSError, HTTPException) as failure:
            raise Unavailable(f"does not answer on port {port}: {failure}") from None
    if status != 200:
        raise Unavailable(f"answers /healthz with {status}")


def _check_worker(settings: Settings) -> None:
    """Celery's ping is answered even when the pool hangs, so the probe is a task, which goes the way of a job."""
    from workers.heartbeat import check_heartbeat, own_queue
    from workers.queue import FAILURES, Queue

    path = _heartbeat_file(settings)
    try:
        Queue(settings).send_probe(own_queue(path))
    except FAILURES as failure:
        raise Unavailable(f"the queue does not answer: {failure}") from None
    # A busy pool is silent for as long as a job may take.
    patience_seconds = settings.task_seconds + SILENCE_SECONDS
    deadline = time.monotonic() + ANSWER_SECONDS
    while time.monotonic() < deadline:
        with contextlib.suppress(Unavailable):
            return check_heartbeat(path, patience_seconds)
        time.sleep(0.05)
    return check_heartbeat(path, patience_seconds)


def _heartbeat_file(settings: Settings) -> Path:
    if settings.heartbeat_file is None:
        raise BadInput(
            "is not set. Give the part and this command the same file", field="VOLTFAIR_HEARTBEAT_FILE"
        )
    return settings.heartbeat_file
