"""The real service, on real PostgreSQL, Valkey and Celery, started once per test process."""

from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from uuid import uuid4

import httpx
import pytest
from sqlalchemy import text

from tests.support.site import ADMIN_TOKEN, T0, Site


@pytest.fixture(scope="session")
def service_log(tmp_path_factory):
    return tmp_path_factory.mktemp("log") / "service.log"


@pytest.fixture(scope="session")
def service(tmp_path_factory, service_log):
    from app.embedded import running_service
    from app.settings import Settings

    settings = Settings(
        database_url=None, redis_url=None, admin_token=ADMIN_TOKEN, rate_limit=0, log_level="debug"
    )
    with running_service(
        tmp_path_factory.mktemp("service") / "data", settings, log_file=service_log
    ) as running:
        yield running


@pytest.fixture(scope="session")
def http(service):
    with httpx.Client(base_url=service.url, timeout=60, trust_env=False) as client:
        yield client


@pytest.fixture(scope="session")
def engine(service):
    from app.store.database import connect

    engine = connect(service.settings.database_url)
    yield engine
    engine.dispose()


def audit_findings(engine, market_id, since=None):
    from app.services.audit import audit
    from app.services.market import load_market
    from app.store.database import snapshot

    with snapshot(engine) as db:
        return audit(db, [load_market(db, market_id)], since).findings


@pytest.fixture
def new_site(http, engine):
    """Makes markets on the real service. Each must pass the audit when its test ends."""
    made = []

    def make(**settings):
        made.append(Site(http, **settings))
        return made[-1]

    yield make
    assert [finding for site in made for finding in audit_findings(engine, site.id)] == []


@dataclass
class HandClock:
    now: object = T0

    def __call__(self):
        return self.now


class Bench:
    """The API and the worker's jobs in this process, on a database of their own and a clock moved by hand."""

    def __init__(self, settings):
        from fastapi.testclient import TestClient

        from app.server import create_app

        self.settings = settings
        self.clock = HandClock()
        self.app = create_app(settings, self.clock)
        self.engine = self.app.state.backend.engine
        self.http = TestClient(self.app)
        self.new_site = partial(Site, self.http, work=self.work)

    def work(self):
        """Do all that is due."""
        from app.services.jobs import due_jobs, run_job

        while True:
            with self.engine.connect() as db:
                due = due_jobs(db, self.clock())
            if not sum(run_job(self.engine, *job, self.clock, self.settings.solver_seconds) for job in due):
                return

    def skip_to(self, minutes):
        """Move the clock to this many minutes after T0 while no worker runs."""
        self.clock.now = T0 + timedelta(minutes=minutes)

    def run_to(self, minutes):
        """Move the clock on with the worker running."""
        end = T0 + timedelta(minutes=minutes)
        while self.clock.now < end:
            self.work()
            self.clock.now = min(end, self.clock.now + timedelta(seconds=30))
        self.work()


@pytest.fixture(scope="session")
def new_database(service):
    """Makes empty, migrated databases that the running worker does not see, and gives their settings."""
    from psycopg.conninfo import make_conninfo

    from app.store.database import connect
    from app.store.migrate import migrate

    server = connect(service.settings.database_url, autocommit=True)

    def make(template):
        name = f"test_{uuid4().hex}"
        with server.connect() as db:
            db.execute(text(f"CREATE DATABASE {name} TEMPLATE {template}"))
        return name, make_conninfo(service.settings.database_url, dbname=name)

    migrated, url = make("template0")
    engine = connect(url)
    with engine.begin() as db:
        migrate(db)
    engine.dispose()
    yield lambda **changes: service.settings.model_copy(update={"database_url": make(migrated)[1], **changes})
    server.dispose()


@pytest.fixture
def new_bench(new_database):
    made = []

    def make(**settings):
        settings = new_database(**settings)
        # A Redis database of its own, so that its messages do not reach the running worker.
        made.append(
            Bench(settings.model_copy(update={"redis_url": settings.redis_url.split("?")[0] + "?db=1"}))
        )
        made[-1].http.__enter__()
        return made[-1]

    yield make
    for bench in made:
        bench.http.__exit__(None, None, None)
        bench.engine.dispose()
        bench.app.state.backend.quick.dispose()


@pytest.fixture
def bench(new_bench):
    """Every market on it must pass the audit when the test ends."""
    bench = new_bench()
    yield bench
    with bench.engine.connect() as db:
        market_ids = db.scalars(text("SELECT id FROM markets")).all()
    assert [finding for market_id in market_ids for finding in audit_findings(bench.engine, market_id)] == []
