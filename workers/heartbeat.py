"""A file that a part rewrites whenever it has done its work, for `voltfair health` to read."""

import os
import socket
import time
from pathlib import Path

import psutil

from app.errors import BadInput, Unavailable


class Heartbeat:
    """Make it in the part's main process. With no path it does nothing."""

    def __init__(self, path: Path | None) -> None:
        if path and (path.is_dir() or not os.access(path.parent, os.W_OK)):
            raise BadInput("must name a file in a writable folder", field="VOLTFAIR_HEARTBEAT_FILE")
        self._path = path
        self._main_pid = os.getpid()

    def beat(self) -> None:
        if self._path:
            draft = self._path.with_name(f"{self._path.name}.{os.getpid()}")
            draft.write_text(str(self._main_pid))
            draft.replace(self._path)


def own_queue(path: Path) -> str:
    """Only the worker that writes this file reads this queue, so no other can answer a probe for it."""
    return f"voltfair-probe:{socket.gethostname()}:{path}"


def check_heartbeat(path: Path, patience_seconds: float) -> None:
    try:
        pid, age_seconds = int(path.read_text()), time.time() - path.stat().st_mtime
    except (OSError, ValueError):
        raise Unavailable(f"has left no heartbeat in {path}") from None
    if not _lives(pid):
        raise Unavailable(f"its process {pid} is gone")
    if age_seconds > patience_seconds:
        raise Unavailable(f"has done nothing for {age_seconds:.0f} s")


def _lives(pid: int) -> bool:
    try:
        return pid > 0 and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
