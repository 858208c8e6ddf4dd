"""The whole service under one supervisor: servers, migration, API, worker and scheduler."""

import contextlib
import dataclasses
import errno
import http.client
import os
import socket
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from pydantic import SecretStr

from app.embedded.folder import DataFolder, resolve
from app.embedded.process import Part, describe_exit, run
from app.embedded.stack import start, supervised
from app.embedded.supervisor import Supervisor
from app.errors import BadInput, Conflict, Unavailable
from app.settings import Settings

# With -P, a folder named `app` in the working directory cannot stand in for ours.
VOLTFAIR = (sys.executable, "-P", "-m", "app")
READY_SECONDS = 120
BACKLOG = 2048


@dataclasses.dataclass(frozen=True)
class Service:
    url: str
    settings: Settings
    _supervisor: Supervisor

    def pids(self) -> dict[str, int]:
        """Of postgres, redis, api, worker and scheduler, as far as they are ours and up."""
        return self._supervisor.pids()


def _to_standard_error(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextlib.contextmanager
def running_service(
    data_dir: Path | None,
    settings: Settings,
    *,
    host: str = "127.0.0.1",
    port: int = 0,
    api_processes: int = 1,
    workers: int = 2,
    log_file: Path | None = None,
    show_token: Callable[[str], None] = _to_standard_error,
) -> Iterator[Service]:
    """Run Voltfair for the block, which begins once it is ready.

    The parts write to `log_file`, else to standard error. A new admin token goes to `show_token` only.
    """
    with contextlib.ExitStack() as stack:
        folder: DataFolder | None = None
        if data_dir is None and settings.database_url and settings.redis_url:
            supervisor = Supervisor(lambda pids: None, log_file)  # Nothing to keep, so no folder is made.
        else:
            folder, supervisor = stack.enter_context(supervised(resolve(data_dir), log_file))
        listener = stack.enter_context(_bind(host, port))
        host, port = listener.getsockname()[:2]
        if folder is not None:
            settings = stack.enter_context(start(folder, supervisor, settings))
        locks = [folder.parts_lock] if folder else []
        if token := migrate(settings, locks):
            show_token(token)

        def part(name: str, *arguments: object, fds: tuple[int, ...] = ()) -> Part:
            command = [*VOLTFAIR, name, *map(str, arguments)]
            return Part(name, command, _environment(settings), log_file=log_file, pass_fds=[*locks, *fds])

        with _taken_port_is_refused(host, port):
            listener.listen(BACKLOG)  # From now on a caller waits for the API, also while that restarts.
        fd = listener.fileno()
        api = part("api", "--host", host, "--port", port, "--processes", api_processes, "--fd", fd, fds=(fd,))
        stack.enter_context(
            supervisor.running(api, part("worker", "--concurrency", workers), part("scheduler"))
        )
        address = _address_for_callers(host, port)
        supervisor.wait_until(lambda: _is_ready(address), f"http://{address}/readyz", READY_SECONDS)
        if folder is not None:
            folder.record(url=f"http://{address}")
        yield Service(f"http://{address}", settings, supervisor)


def migrate(settings: Settings, locks: list[int] | None = None) -> str:
    """Bring the schema up to date. Returns the announcement of a new admin token, if one was made."""
    result = run(Part("migrate", [*VOLTFAIR, "migrate"], _environment(settings), pass_fds=locks or []))
    if result.returncode != 0:
        cause = result.stderr.removeprefix("voltfair: ") or f"it {describe_exit(result.returncode)}"
        raise Unavailable(f"the database could not be migrated: {cause}")
    return result.stdout


def _environment(settings: Settings) -> dict[str, str]:
    """Our own environment, with exactly these settings in it."""
    ours = {f"VOLTFAIR_{name}".upper(): value for name, value in settings}
    environment = {name: value for name, value in os.environ.items() if name.upper() not in ours}
    for name, value in ours.items():
        if value is not None:
            environment[name] = value.get_secret_value() if isinstance(value, SecretStr) else str(value)
    return environment


@contextlib.contextmanager
def _bind(host: str, port: int) -> Iterator[socket.socket]:
    with contextlib.ExitStack() as stack:
        with _taken_port_is_refused(host, port):
            # IPv4 first, since that is what most callers of a name such as `localhost` try.
            family, kind, protocol, _, address = min(
                socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM),
                key=lambda found: found[0],
            )
            listener = stack.enter_context(socket.socket(family, kind, protocol))
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            listener.bind(address)
        yield listener


@contextlib.contextmanager
def _taken_port_is_refused(host: str, port: int) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError) as error:
        if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
            raise Conflict(
                f"{port} is already in use on {host}. Name another, or 0 for any free one", field="--port"
            ) from None
        cause = error.strerror if isinstance(error, OSError) else "not a host name"
        field = "--port" if isinstance(error, PermissionError) else "--host"
        raise BadInput(f"cannot listen on {host!r}, port {port}: {cause}", field=field) from None


def _address_for_callers(host: str, port: int) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _is_ready(address: str) -> bool:
    connection = http.client.HTTPConnection(address, timeout=5)
    with contextlib.suppress(OSError, http.client.HTTPException), contextlib.closing(connection):
        connection.request("GET", "/readyz")
        return connection.getresponse().status == http.HTTPStatus.OK
    return False
