"""Starting and stopping one command under a keeper."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import psutil

from app.embedded import keeper

STANDARD_ERROR = 2


@dataclass(frozen=True)
class User:
    """Ids to run under. In a namespace they are only a look: the rights to files stay the caller's."""

    uid: int
    gid: int
    in_namespace: bool = False


@dataclass(frozen=True)
class Part:
    """How to run one program. Without a `log_file` it writes to our standard error."""

    name: str
    command: Sequence[str]
    environment: Mapping[str, str] | None = None
    directory: Path | None = None
    log_file: Path | None = None
    pass_fds: Sequence[int] = ()
    user: User | None = None
    stop_signal: signal.Signals = signal.SIGTERM
    grace_seconds: float = 6
    before_start: Callable[[], None] = lambda: None


class Process:
    """One run of a part."""

    def __init__(self, part: Part, *, stdout: IO[bytes] | None = None, stderr: IO[bytes] | None = None):
        part.before_start()
        reader, writer = os.pipe()
        with os.fdopen(reader, "rb") as report:
            with os.fdopen(writer, "wb"), _open_log(part.log_file) as log:
                self._keeper = subprocess.Popen(
                    [sys.executable, "-P", keeper.__file__],
                    stdin=subprocess.PIPE,
                    stdout=stdout or log,
                    stderr=stderr or log,
                    env=part.environment,
                    cwd=part.directory,
                    pass_fds=[writer, *part.pass_fds],
                    start_new_session=True,  # Ctrl-C reaches the owner alone, which stops the parts in order.
                )
            assert self._keeper.stdin is not None
            with contextlib.suppress(BrokenPipeError), self._keeper.stdin as orders:
                orders.write(json.dumps(_order(part, writer)).encode())
            self.pid = int(report.read() or 0) or None

    def poll(self) -> int | None:
        """The exit code, once the part and all that it started are gone."""
        return None if self._keeper.poll() is None else self.wait()

    def wait(self) -> int:
        code = self._keeper.wait()
        if code < 0 and self.pid is not None:
            _kill_unkept(self.pid)
        self.pid = None
        return code if code >= 0 else 128 - code

    def ask_to_stop(self) -> None:
        self._keeper.terminate()
        self._keeper.send_signal(signal.SIGCONT)


def run(part: Part) -> subprocess.CompletedProcess[str]:
    """Run a part to its end and return what it wrote."""
    with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
        process = Process(part, stdout=stdout, stderr=stderr)
        try:
            code = process.wait()
        finally:
            process.ask_to_stop()
            process.wait()
        return subprocess.CompletedProcess(part.command, code, text_of(stdout), text_of(stderr))


def text_of(file: IO[bytes]) -> str:
    file.seek(0)
    return file.read().decode(errors="replace").strip()


def describe_exit(code: int) -> str:
    return f"was ended by signal {code - 128}" if code > 128 else f"exited with code {code}"


def _order(part: Part, report_fd: int) -> keeper.Order:
    return keeper.Order(
        command=list(part.command),
        owner_pid=os.getpid(),
        report_fd=report_fd,
        pass_fds=list(part.pass_fds),
        stop_signal=part.stop_signal,
        grace_seconds=part.grace_seconds,
        user=None if part.user is None else (part.user.uid, part.user.gid),
        in_namespace=part.user is not None and part.user.in_namespace,
    )


def _open_log(path: Path | None) -> IO[bytes]:
    if path is None:
        return os.fdopen(os.dup(STANDARD_ERROR), "wb")
    return os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600), "ab")


def _kill_unkept(pid: int) -> None:
    """Do the work of a keeper that was killed."""
    family = []
    with contextlib.suppress(psutil.NoSuchProcess):
        family = psutil.Process(pid).children(recursive=True)
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, signal.SIGKILL)
    for member in family:
        with contextlib.suppress(psutil.NoSuchProcess):
            member.kill()
