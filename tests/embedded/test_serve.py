"""`voltfair serve` as a user runs it."""

import contextlib
import json
import os
import re
import signal
import socket
import subprocess
from types import SimpleNamespace

import httpx
import psutil
import pytest

from app.embedded import running_service, servers
from app.errors import Refusal
from app.settings import Settings
from tests.embedded.support import MARKET, alive, command, environment, family_of, voltfair
from tests.support.site import eventually

pytestmark = pytest.mark.slow

PARTS = {"postgres", "redis", "api", "worker", "scheduler"}


@contextlib.contextmanager
def serving(directory, *options):
    with subprocess.Popen(
        command("serve", *options), cwd=directory, env=environment(), stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            said = ""
            while not (listening := re.search(r"listening on (\S+)\n", said)):
                said += process.stdout.readline() or pytest.fail(f"serve ended after saying {said!r}")
            yield SimpleNamespace(process=process, said=said, url=listening[1])
        finally:
            process.terminate()


def pids(directory):
    return json.loads((directory / "voltfair-data" / "running.json").read_text())["pids"]


def status(url, token="none"):
    with contextlib.suppress(httpx.TransportError):
        return httpx.get(url, headers={"Authorization": f"Bearer {token}"}, trust_env=False).status_code


def test_a_service_survives_the_death_of_every_part_and_of_itself(tmp_path):
    for package in ("app", "workers", "migrations"):
        (tmp_path / package).mkdir()
        (tmp_path / package / "__init__.py").write_text("raise SystemExit('the wrong package')")

    with serving(tmp_path, "--port", 0) as first:
        [token] = re.findall(r"[\w-]{32,}", first.said)
        headers = {"Authorization": f"Bearer {token}"}
        httpx.post(
            f"{first.url}/v1/markets", json=MARKET, headers=headers, trust_env=False
        ).raise_for_status()
        before = pids(tmp_path)
        assert set(before) == PARTS

        descendants = [child for pid in before.values() for child in family_of(pid)]
        for pid in before.values():
            os.kill(pid, signal.SIGKILL)
        eventually(lambda: len(set(pids(tmp_path).values()) - set(before.values())) == len(PARTS))
        assert alive(descendants) == []
        eventually(lambda: status(f"{first.url}/readyz") == 200, seconds=120)

        family = family_of(first.process.pid)
        first.process.kill()
        eventually(lambda: not alive(family))

    with serving(tmp_path, "--port", httpx.URL(first.url).port) as second:
        assert second.said == f"Voltfair is listening on {first.url}\n"
        assert status(f"{second.url}/v1/markets/{MARKET['id']}", token) == 200
        assert voltfair("backup", tmp_path / "file", "--data-dir", tmp_path / "voltfair-data").returncode == 0

        family = family_of(second.process.pid)
        for number in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
            second.process.send_signal(number)
        assert second.process.wait() == 0
        assert alive(family) == []


def test_a_stop_during_the_first_start_leaves_a_usable_folder(tmp_path):
    with subprocess.Popen(
        command("serve", "--port", 0, "--data-dir", tmp_path), env=environment()
    ) as process:
        eventually(
            lambda: (tmp_path / ".postgres.new" / "PG_VERSION").exists() or (tmp_path / "postgres").exists()
        )
        family = family_of(process.pid)
        process.terminate()
        assert process.wait() == 0
    eventually(lambda: not alive(family))
    with servers(tmp_path, Settings()) as settings:
        assert settings.database_url


def test_a_taken_port_is_refused_before_any_server_starts(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = voltfair("serve", "--data-dir", tmp_path, "--port", port)
    assert result.returncode == 2
    assert result.stderr.startswith(f"voltfair: --port: {port} is already in use")
    assert not (tmp_path / "postgres").exists()


def test_a_host_that_is_no_name_is_refused(tmp_path):
    with pytest.raises(Refusal, match="--host: cannot"), running_service(tmp_path, Settings(), host="a..b"):
        pass


def test_with_both_urls_no_folder_is_made_and_a_dead_database_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = Settings(
        database_url=f"postgresql://u:secret@/d?host={tmp_path}", redis_url=f"unix://{tmp_path}/r"
    )
    children = psutil.Process().children()
    with (
        pytest.raises(Refusal, match="PostgreSQL does not answer") as refusal,
        running_service(None, settings),
    ):
        pass
    assert "secret" not in str(refusal.value)
    assert "Traceback" not in str(refusal.value)
    assert list(tmp_path.iterdir()) == []
    assert psutil.Process().children() == children
