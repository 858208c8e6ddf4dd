"""`voltfair serve` as a process of its own, whose parts can be killed."""

import contextlib
import json
import signal
import socket
import subprocess

import httpx
import psutil
import psycopg
from psycopg import sql

from tests.embedded.support import alive, command, environment, family_of
from tests.support.site import ADMIN_TOKEN, eventually

RECOVERY_SECONDS = 120


def _kill_family(pid):
    """kill -9 of a process and all below it, at one instant. Gives those below."""
    descendants = family_of(pid)
    for signal_number in (signal.SIGSTOP, signal.SIGKILL):
        for process in [psutil.Process(pid), *descendants]:
            with contextlib.suppress(psutil.NoSuchProcess):
                process.send_signal(signal_number)
    return descendants


class Deployment:
    def __init__(self, folder):
        self.data_dir = folder / "data"
        self.log_file = folder / "service.log"
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.http = httpx.Client(base_url=f"http://127.0.0.1:{self.port}", timeout=60, trust_env=False)
        self._environment = environment(admin_token=ADMIN_TOKEN, rate_limit="0")
        self._twins = []

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop_twins()
        self._serve.terminate()
        self._serve.wait()
        self.http.close()

    def start(self):
        self._serve = self._spawn("serve", "--data-dir", self.data_dir, "--port", self.port)
        self.wait_until_ready()

    def wait_until_ready(self):
        def ready():
            assert self._serve.poll() is None, self.log_file.read_text()[-3000:]
            with contextlib.suppress(httpx.TransportError):
                return self.http.get("/readyz").is_success and len(self._running().get("pids", ())) == 5

        eventually(ready, RECOVERY_SECONDS)

    @property
    def urls(self):
        running = self._running()
        return {name: running[name] for name in ("database_url", "redis_url")}

    def process(self, part):
        return psutil.Process(self._running()["pids"][part])

    def kill(self, part):
        """kill -9, and wait until the supervisor has noticed."""
        process = self.process(part)
        process.kill()
        eventually(lambda: self._running()["pids"].get(part) != process.pid)

    def kill_everything(self):
        """As a power cut would: nothing gets to tidy up after anything else."""
        descendants = _kill_family(self._serve.pid)
        self._serve.wait()
        eventually(lambda: not alive(descendants))

    def start_twins(self):
        """A second worker and a second scheduler."""
        urls = {f"VOLTFAIR_{name.upper()}": url for name, url in self.urls.items()}
        self._twins = [self._spawn("worker", **urls), self._spawn("scheduler", **urls)]

    def stop_twins(self):
        while self._twins:
            twin = self._twins.pop()
            _kill_family(twin.pid)
            twin.wait()

    @contextlib.contextmanager
    def stalled_at(self, table):
        """Hold up whoever writes this table. Gives a function that waits until someone is held up, mid-transaction."""
        waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted AND relation = %s::regclass"
        with contextlib.closing(psycopg.connect(self.urls["database_url"])) as db:
            db.execute(sql.SQL("LOCK TABLE {} IN SHARE MODE").format(sql.Identifier(table)))
            yield lambda: eventually(lambda: db.execute(waiting, [table]).fetchone()[0], RECOVERY_SECONDS)

    def audit(self):
        audit = command("audit", "--data-dir", self.data_dir)
        return subprocess.run(audit, env=self._environment, capture_output=True, text=True)

    def _running(self):
        with contextlib.suppress(FileNotFoundError):
            return json.loads((self.data_dir / "running.json").read_text())
        return {}

    def _spawn(self, *arguments, **variables):
        with self.log_file.open("a") as log:
            return subprocess.Popen(
                command(*arguments), env=self._environment | variables, stdout=log, stderr=log
            )
