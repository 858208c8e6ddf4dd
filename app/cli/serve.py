"""`voltfair serve`: the whole service in one command."""

import contextlib
import signal
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from app.errors import Unavailable

DataDir = Annotated[
    Path | None,
    typer.Option(
        "--data-dir",
        help="Folder of the embedded database. Default: VOLTFAIR_DATA_DIR, else ./voltfair-data.",
        show_default=False,
        readable=False,
    ),
]


def serve(
    data_dir: DataDir = None,
    host: Annotated[str, typer.Option(help="Address to listen on; 0.0.0.0 for all.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free port.")] = 8000,
    api_processes: Annotated[int, typer.Option(min=1, max=64, help="Processes that answer HTTP.")] = 1,
    workers: Annotated[int, typer.Option(min=1, max=64, help="Markets that can clear at once.")] = 2,
) -> None:
    """Run the API, worker and scheduler, with PostgreSQL and Valkey unless their URLs are set."""
    if sys.platform == "win32":
        raise Unavailable("`voltfair serve` needs Linux or macOS. On Windows, use WSL or docker compose")
    with contextlib.suppress(KeyboardInterrupt), stop_signals_interrupt():
        from app.embedded import running_service
        from app.settings import load_settings

        with running_service(
            data_dir,
            load_settings(),
            host=host,
            port=port,
            api_processes=api_processes,
            workers=workers,
            show_token=lambda text: print(text, flush=True),
        ) as service:
            everywhere = " and on every other address of this machine" if host in ("0.0.0.0", "::") else ""
            print(f"Voltfair is listening on {service.url}{everywhere}", flush=True)
            while True:
                time.sleep(1)


@contextlib.contextmanager
def stop_signals_interrupt() -> Iterator[None]:
    """Let the first SIGINT, SIGTERM or SIGHUP act as Ctrl-C, and let no later one cut the tidying short."""
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        if not interrupted:
            interrupted = True
            raise KeyboardInterrupt

    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As `nohup` leaves it.
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
