"""Keeps parts running: starts again whichever dies, and stops them in the reverse order of their start."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from app.embedded.process import Part, Process, describe_exit
from app.errors import Unavailable

LOOK_SECONDS = 0.05
FIRST_DELAY_SECONDS = 0.1
LONGEST_DELAY_SECONDS = 5.0
STEADY_SECONDS = 10.0
DEATHS_THAT_FAIL_A_START = 2


def restart_delay_seconds(last_delay_seconds: float, lived_seconds: float) -> float:
    """Twice the last delay, up to a cap. A part that ran steadily begins afresh."""
    if lived_seconds >= STEADY_SECONDS:
        return FIRST_DELAY_SECONDS
    return min(max(2 * last_delay_seconds, FIRST_DELAY_SECONDS), LONGEST_DELAY_SECONDS)


@dataclass
class _Watched:
    part: Part
    process: Process | None
    started_at: float = field(default_factory=time.monotonic)
    delay_seconds: float = 0
    restart_at: float = 0
    deaths: int = 0
    last_end: str = ""


class Supervisor:
    """`on_change` gets the pids after each start and death. Notices go to `log_file`, else standard error."""

    def __init__(self, on_change: Callable[[dict[str, int]], None], log_file: Path | None = None) -> None:
        self._on_change = on_change
        self._log_file = log_file
        self._watched: dict[str, _Watched] = {}
        self._lock = threading.RLock()

    def pids(self) -> dict[str, int]:
        """The running parts. One that is waiting for its restart is absent."""
        with self._lock:
            return {name: w.process.pid for name, w in self._watched.items() if w.process and w.process.pid}

    @contextlib.contextmanager
    def running(self, *parts: Part) -> Iterator[None]:
        """Keep these parts alive for the block. They start together and stop together."""
        group: list[_Watched] = []
        done = threading.Event()
        watcher = threading.Thread(target=self._watch, args=(group, done), name="supervisor", daemon=True)
        watcher.start()
        try:
            with self._lock:
                for part in parts:
                    self._watched[part.name] = _Watched(part, Process(part))
                    group.append(self._watched[part.name])
                self._publish()
            yield
        finally:
            done.set()
            watcher.join()
            self._stop(group)

    def wait_until(self, ready: Callable[[], bool], what: str, seconds: float) -> None:
        """Wait for a start to succeed. Gives up early when a part keeps dying."""
        deadline = time.monotonic() + seconds
        while not ready():
            for watched in self._watched.values():
                if watched.deaths >= DEATHS_THAT_FAIL_A_START:
                    part = watched.part
                    raise Unavailable(f"{part.name} {watched.last_end} at its start{_log_end(part.log_file)}")
            if time.monotonic() > deadline:
                raise Unavailable(f"{what} was not ready after {seconds:g} s{_log_end(self._log_file)}")
            time.sleep(LOOK_SECONDS)

    def _watch(self, group: list[_Watched], done: threading.Event) -> None:
        while not done.wait(LOOK_SECONDS):
            with self._lock:
                for watched in group:
                    self._look_after(watched)

    def _look_after(self, watched: _Watched) -> None:
        if watched.process is not None:
            if (code := watched.process.poll()) is not None:
                self._note_death(watched, describe_exit(code))
        elif time.monotonic() >= watched.restart_at:
            watched.started_at = time.monotonic()
            try:
                watched.process = Process(watched.part)
            except OSError as error:
                self._note_death(watched, f"could not be started ({error})")
            self._publish()

    def _note_death(self, watched: _Watched, end: str) -> None:
        now = time.monotonic()
        watched.process, watched.last_end = None, end
        watched.deaths += 1
        watched.delay_seconds = restart_delay_seconds(watched.delay_seconds, now - watched.started_at)
        watched.restart_at = now + watched.delay_seconds
        self._publish()
        self._say(f"voltfair: {watched.part.name} {end}; starting it again in {watched.delay_seconds:g} s")

    def _stop(self, group: list[_Watched]) -> None:
        with self._lock:
            for watched in group:
                del self._watched[watched.part.name]
        processes = [watched.process for watched in group if watched.process]
        for process in processes:
            process.ask_to_stop()
        for process in processes:
            process.wait()
        self._publish()

    def _publish(self) -> None:
        with self._lock, contextlib.suppress(OSError):  # A full disk must not end the supervision.
            self._on_change(self.pids())

    def _say(self, notice: str) -> None:
        with contextlib.suppress(OSError, ValueError):  # Nor must a closed terminal.
            if self._log_file is None:
                print(notice, file=sys.stderr, flush=True)
            else:
                with self._log_file.open("a") as log:
                    print(notice, file=log)


def _log_end(path: Path | None) -> str:
    if path is None or not path.exists():
        return ""
    with path.open("rb") as log:
        log.seek(max(0, path.stat().st_size - 4000))
        lines = log.read().decode(errors="replace").splitlines()[-8:]
    return f". {path} ends:\n" + "\n".join(lines)
