"""When the solver fails or hangs, a simpler rule serves the slot and the slot says so."""

import os
import subprocess
import sys
from datetime import timedelta
from threading import Event, Thread

import psutil
import pytest

from tests.embedded.support import bench_on
from tests.support.fixtures import audit_findings
from tests.support.site import Site, at
from workers.scheduler import Scheduler

pytestmark = pytest.mark.slow


@pytest.fixture
def fault_file(tmp_path):
    return tmp_path / "fault"


@pytest.fixture
def bench(tmp_path):
    with bench_on(tmp_path / "data") as bench:
        yield bench


@pytest.fixture
def site(bench, fault_file, monkeypatch):
    monkeypatch.setattr("workers.scheduler.SEND_AGAIN", timedelta(seconds=0.2))
    monkeypatch.setattr("workers.scheduler.SWEEP_SECONDS", 0.1)
    environment = os.environ | {
        "VOLTFAIR_DATABASE_URL": bench.settings.database_url,
        "VOLTFAIR_REDIS_URL": bench.settings.redis_url,
        "VOLTFAIR_SOLVER_SECONDS": "1",
        "VOLTFAIR_TASK_SECONDS": "3",
    }
    worker = subprocess.Popen(
        [sys.executable, "-m", "tests.faults.faulty_worker", fault_file], env=environment
    )
    stop = Event()
    scheduler = Thread(target=Scheduler(bench.settings).run, args=[stop])
    scheduler.start()
    site = Site(bench.http, import_limit_kw=11)
    yield site
    stop.set()
    scheduler.join()
    for process in (*psutil.Process(worker.pid).children(), worker):
        process.kill()
    worker.wait()
    assert audit_findings(bench.engine, site.id) == []


def test_the_slot_is_served_and_the_promises_hold(site, fault_file):
    site.series("price", [(at(30), at(60), 0.2)])
    cars = [site.car(6, at(90)) for _ in range(2)]
    served = []
    for fault in ("fail", "hang", "freeze", "none"):
        fault_file.write_text(fault)
        start = site.get("")["next_slot"]
        site.call("POST", f"/slots/{start}/clear")
        served.append(site.cleared(start, seconds=90))

    assert [slot["method"] for slot in served] == ["published"] * 3 + ["planner"]
    assert "the solver broke" in served[0]["fallback"]
    assert "1 s" in served[1]["fallback"]
    assert served[2]["fallback"] == "2 attempts to clear the slot did not finish"
    site.clear(2)
    assert [site.session(car)["delivered_kwh"] for car in cars] == [6, 6]
