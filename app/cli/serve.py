"""`voltfair serve`: the whole service in one command."""

import contextlib
import sys
import time
from typing import Annotated

import typer

from app.cli.database import DataDir
from app.cli.signals import stop_signals_interrupt
from app.errors import Unavailable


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
