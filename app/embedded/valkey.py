"""The embedded Valkey. It only wakes the workers, so it keeps nothing on disk."""

import contextlib
import socket
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

from app.embedded.binaries import server_environment, valkey_server
from app.embedded.folder import DataFolder, unusable_is_refused
from app.embedded.process import Part
from app.embedded.supervisor import Supervisor

START_SECONDS = 60


@contextlib.contextmanager
def running_valkey(folder: DataFolder, supervisor: Supervisor) -> Iterator[str]:
    """Yields the server's URL."""
    path = folder.sockets / "redis.sock"
    options = {"port": "0", "unixsocket": str(path), "unixsocketperm": "600", "save": "", "appendonly": "no"}
    with unusable_is_refused(folder.path):
        log_file = folder.log_file("redis")
    part = Part(
        "redis",
        [str(valkey_server()), *(word for name, value in options.items() for word in (f"--{name}", value))],
        environment=server_environment(),
        directory=folder.sockets,
        log_file=log_file,
        pass_fds=[folder.parts_lock],
    )
    with supervisor.running(part):
        supervisor.wait_until(lambda: _answers(path), "Valkey", START_SECONDS)
        yield f"unix://{quote(str(path))}"


def _answers(path: Path) -> bool:
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(2)
        connection.connect(str(path))
        connection.sendall(b"PING\r\n")
        return connection.recv(16).startswith(b"+PONG")
    return False
