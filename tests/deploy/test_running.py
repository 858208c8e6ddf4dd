"""The compose file's own commands, against real servers over TCP with passwords."""

import contextlib
import os
import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import psutil
import pytest
import redis
import yaml
from prometheus_client.parser import text_string_to_metric_families

from app.embedded.binaries import valkey_server
from tests.deploy.compose import ROOT, Compose
from tests.support.site import ADMIN_TOKEN, Site, at, bearer, eventually

pytestmark = pytest.mark.slow

AWKWARD = "p@ss:w/rd?#%41&=+ $x'\"\\"
SECRETS = {"POSTGRES_PASSWORD": AWKWARD, "REDIS_PASSWORD": AWKWARD[::-1], "VOLTFAIR_ADMIN_TOKEN": ADMIN_TOKEN}
PARTS = ["api", "worker", "scheduler"]


@pytest.fixture(scope="module")
def compose(tmp_path_factory):
    with Compose(tmp_path_factory.mktemp("compose"), SECRETS) as compose:
        compose.start("redis", "--bind", "127.0.0.1", "--port", "6379")
        compose.start_postgres()
        assert compose.health("postgres").returncode == 0
        migrated = compose.run("migrate")
        assert (migrated.returncode, migrated.stdout) == (0, ""), migrated.stderr
        for part in PARTS:
            compose.start(part)
        yield compose


@pytest.fixture(scope="module", autouse=True)
def http(compose):
    def ready():
        for name, process in compose.processes.items():
            assert process.poll() is None, (compose.folder / f"{name}.log").read_text()
        with contextlib.suppress(httpx.TransportError):
            return http.get("/readyz").is_success and (compose.folder / "scheduler/heartbeat").exists()

    with httpx.Client(
        base_url=f"http://127.0.0.1:{compose.ports[8000]}", timeout=60, trust_env=False
    ) as http:
        eventually(ready, 300)
        yield http


@pytest.fixture(scope="module")
def site(http):
    """One slot cleared, with a car that needs all of its charger's 11 kW."""
    site = Site(http)
    site.charger_used = site.car(11, at(60))["charger"]
    site.clear()
    return site


def verdicts(compose):
    with ThreadPoolExecutor() as threads:
        results = threads.map(compose.health, PARTS)
    return [(result.returncode, re.sub(r"\d+", "N", result.stdout + result.stderr)) for result in results]


def heartbeat(compose, part):
    return Path(compose.environment(part)["VOLTFAIR_HEARTBEAT_FILE"])


def let_time_pass(compose):
    """Ten minutes without a heartbeat."""
    for part in ("worker", "scheduler"):
        os.utime(heartbeat(compose, part), (time.time() - 600,) * 2)


def test_a_slot_clears(site):
    assert site.setpoint(site.charger_used)["power_kw"] == 11


def test_the_servers_demand_their_passwords(compose):
    refused = compose.run("migrate", PGPASSWORD="wrong")
    assert refused.returncode == 2
    assert "password authentication failed" in refused.stderr
    with pytest.raises(redis.AuthenticationError):
        redis.Redis("127.0.0.1", compose.ports[6379], retry=None).ping()


@pytest.mark.skipif(
    not valkey_server().with_name("valkey-cli").exists(), reason="valkey-cli is not installed"
)
def test_valkey_is_healthy_only_with_its_password(compose):
    _, *check = compose.services["redis"]["healthcheck"]["test"]
    assert compose.run("redis", *check).returncode == 0
    assert compose.run("redis", *check, VALKEYCLI_AUTH="wrong").returncode != 0


def test_the_alert_rules_name_real_metrics(site, http):
    site.setpoint(site.charger_used)
    page = http.get("/metrics", headers=bearer(ADMIN_TOKEN)).text
    samples = [sample for family in text_string_to_metric_families(page) for sample in family.samples]
    rules = yaml.safe_load((ROOT / "deploy/alerts.yml").read_text())["groups"][0]["rules"]
    expressions = " ".join(rule["expr"] for rule in rules)
    assert set() < set(re.findall(r"voltfair_\w+", expressions)) <= {sample.name for sample in samples}
    (route,) = re.findall(r'route=~"(.*?)"', expressions)
    assert any(re.fullmatch(route, sample.labels.get("route", "")) for sample in samples)


def test_only_a_part_that_works_is_healthy(compose, site):
    """Ends the parts, so it comes last."""
    let_time_pass(compose)
    # A worker beats when the check probes it. The scheduler beats only at its next tick.
    eventually(lambda: heartbeat(compose, "scheduler").stat().st_mtime > time.time() - 10)
    assert verdicts(compose) == [(0, f"{part}: ok\n") for part in PARTS]

    pool = compose.family("worker")[1:]  # The main process goes on, and would answer Celery's ping.
    for process in [*compose.family("api"), *pool, *compose.family("scheduler")]:
        process.suspend()
        eventually(lambda process=process: process.status() == psutil.STATUS_STOPPED)
    let_time_pass(compose)
    assert verdicts(compose) == [
        (1, "api: does not answer on port N: timed out\n"),
        (1, "worker: has done nothing for N s\n"),
        (1, "scheduler: has done nothing for N s\n"),
    ]

    for part in PARTS:
        compose.kill(part)
    assert verdicts(compose) == [
        (1, "api: does not answer on port N: [Errno N] Connection refused\n"),
        (1, "worker: its process N is gone\n"),
        (1, "scheduler: its process N is gone\n"),
    ]
