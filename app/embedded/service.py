"""The whole service under one supervisor: servers, migration, API, worker and scheduler."""

import contextlib
import dataclasses
import http.client
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from pydantic import SecretStr

from app.embedded.folder import DataFolder, resolve
from app.embedded.process import Part
from app.embedded.stack import start, supervised
from app.embedded.supervisor import Supervisor
from app.listening import address_for_callers, bound, listen
from app.services.upkeep import bring_up_to_date
from app.settings import Settings

# With -P, a folder named `app` in the working directory cannot stand in for ours.
VOLTFAIR = (sys.executable, "-P", "-m", "app")
READY_SECONDS = 120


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
        listener = stack.enter_context(bound(host, port))
        host, port = listener.getsockname()[:2]
        if folder is not None:
            settings = stack.enter_context(start(folder, supervisor, settings))
        locks = [folder.parts_lock] if folder else []
        if announcement := bring_up_to_date(settings):
            show_token(announcement)

        def part(name: str, *arguments: object, fds: tuple[int, ...] = ()) -> Part:
            command = [*VOLTFAIR, name, *map(str, arguments)]
            return Part(name, command, _environment(settings), log_file=log_file, pass_fds=[*locks, *fds])

        listen(listener)  # From now on a caller waits for the API, also while that restarts.
        fd = listener.fileno()
        api = part("api", "--host", host, "--port", port, "--processes", api_processes, "--fd", fd, fds=(fd,))
        stack.enter_context(
            supervisor.running(api, part("worker", "--concurrency", workers), part("scheduler"))
        )
        address = address_for_callers(host, port)
        supervisor.wait_until(lambda: _is_ready(address), f"http://{address}/readyz", READY_SECONDS)
        if folder is not None:
            folder.record(url=f"http://{address}")
        yield Service(f"http://{address}", settings, supervisor)


def _environment(settings: Settings) -> dict[str, str]:
    """Our own environment, with exactly these settings in it."""
    ours = {f"VOLTFAIR_{name}".upper(): value for name, value in settings}
    environment = {name: value for name, value in os.environ.items() if name.upper() not in ours}
    for name, value in ours.items():
        if value is not None:
            environment[name] = value.get_secret_value() if isinstance(value, SecretStr) else str(value)
    return environment


def _is_ready(address: str) -> bool:
    connection = http.client.HTTPConnection(address, timeout=5)
    with contextlib.suppress(OSError, http.client.HTTPException), contextlib.closing(connection):
        connection.request("GET", "/readyz")
        return connection.getresponse().status == http.HTTPStatus.OK
    return False
