"""Puts the API and everything else that speaks HTTP into one application, and serves it."""

import os
import signal
import sys
import tempfile

import uvicorn
from fastapi import FastAPI

from app.api.application import create_api
from app.api.backend import Backend
from app.chargers.endpoint import serve_chargers
from app.clock import Clock, wall_clock
from app.limits import FRAME_BYTES
from app.logs import configure_logs
from app.memory import settle_memory
from app.settings import Settings, load_settings
from app.web import serve_console


def create_app(settings: Settings, clock: Clock = wall_clock) -> FastAPI:
    app = create_api()
    serve_console(app)
    app.state.backend = Backend(settings, clock)
    serve_chargers(app, app.state.backend)
    return app


def app_from_environment() -> FastAPI:
    settings = load_settings()
    configure_logs(settings)
    app = create_app(settings)
    settle_memory()
    return app


def run_server(host: str, port: int, processes: int, fd: int | None) -> None:
    # Uvicorn raises SIGTERM again once it has stopped, which by default would leave the folder behind.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with tempfile.TemporaryDirectory(prefix="voltfair-metrics-") as folder:
        if processes > 1:
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        uvicorn.run(
            "app.server:app_from_environment",
            factory=True,
            host=host,
            port=port,
            fd=fd,
            workers=processes,
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_keep_alive=75,
            timeout_graceful_shutdown=5,
            ws_max_size=FRAME_BYTES,
            ws_per_message_deflate=False,
        )
