"""The parts and the commands meet a database or a port that does not fit with one message."""

import socket
import sys
import threading
from contextlib import contextmanager
from importlib.resources import files

import pytest
from alembic.script import ScriptDirectory
from psycopg.conninfo import make_conninfo

from app.cli import parts
from app.cli.main import main
from app.services.upkeep import known_schemas
from tests.embedded.support import sql

USERS_OF_THE_SCHEMA = ["api --port 0", "worker", "scheduler", "audit", "prune --keep-days 1", "admin-token"]


@pytest.fixture(autouse=True)
def started(monkeypatch):
    """The parts that got as far as running. This process keeps its own logging and signals."""
    names = []
    monkeypatch.setattr("app.logs.configure_logs", lambda settings: None)
    monkeypatch.setattr("app.server.run_server", lambda *_: names.append("api"))
    monkeypatch.setattr("workers.worker.run_worker", lambda *_: names.append("worker"))
    monkeypatch.setattr("workers.scheduler.Scheduler.run", lambda *_: pytest.fail("the scheduler ran"))
    monkeypatch.delenv("VOLTFAIR_ADMIN_TOKEN", raising=False)
    return names


@pytest.fixture
def url(new_database, monkeypatch):
    settings = new_database()
    monkeypatch.setenv("VOLTFAIR_DATABASE_URL", settings.database_url)
    monkeypatch.setenv("VOLTFAIR_REDIS_URL", settings.redis_url)
    return settings.database_url


@pytest.fixture
def run(monkeypatch, capsys):
    def run(command):
        monkeypatch.setattr(sys, "argv", ["voltfair", *command.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        said = capsys.readouterr()
        return ended.value.code, said.err if ended.value.code else said.out

    return run


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ("DROP TABLE alembic_version", "no Voltfair tables yet; run `voltfair migrate`"),
        ("UPDATE alembic_version SET version_num = '0002'", "then run `voltfair migrate`"),
        ("UPDATE alembic_version SET version_num = '9999'", "upgrade Voltfair"),
    ],
)
def test_nothing_runs_on_the_schema_of_another_version(url, run, started, change, advice):
    sql(url, change)
    for command in USERS_OF_THE_SCHEMA:
        code, message = run(command)
        assert (code, message.count("\n"), advice in message) == (2, 1, True), (command, message)
    assert started == []


def test_the_known_schemas_are_those_of_the_migrations():
    steps = ScriptDirectory(str(files("migrations"))).walk_revisions()
    assert known_schemas() == [step.revision for step in steps][::-1]


@contextmanager
def closed_to_connections(service, url):
    [(name,)] = sql(url, "SELECT current_database()")
    allow = f"ALTER DATABASE {name} ALLOW_CONNECTIONS "
    sql(service.settings.database_url, allow + "false")
    yield
    sql(service.settings.database_url, allow + "true")


def test_without_its_database_the_api_starts_and_the_worker_waits(service, url, run, started, monkeypatch):
    monkeypatch.setattr(parts, "RETRY_SECONDS", 0.01)
    worker = threading.Thread(target=parts.worker, daemon=True)
    with closed_to_connections(service, url):
        assert run("api --port 0")[0] == 0
        worker.start()
        worker.join(0.3)
        assert started == ["api"]
        assert "PostgreSQL does not answer" in run("prune --keep-days 1")[1]
    worker.join(30)
    assert started == ["api", "worker"]


@pytest.mark.parametrize(
    ("change", "login", "advice"),
    [
        ("DROP TABLE alembic_version", {}, "a database of its own"),
        ("CREATE ROLE guest LOGIN", {"user": "guest"}, "must own the database"),
        ("DELETE FROM tokens", {"options": "-c default_transaction_read_only=on"}, "not a replica"),
    ],
)
def test_a_database_that_refuses_the_migration_is_explained(url, run, monkeypatch, change, login, advice):
    sql(url, change)
    monkeypatch.setenv("VOLTFAIR_DATABASE_URL", make_conninfo(url, **login))
    code, message = run("migrate")
    assert (code, message.count("\n"), advice in message) == (2, 1, True), message


def test_the_api_refuses_a_taken_port(url, run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        code, message = run(f"api --port {port}")
    assert (code, message.startswith(f"voltfair: --port: {port} is already in use")) == (2, True)


def test_the_version_is_printed(run):
    code, said = run("--version")
    assert (code, said.split()[0], said.count(".")) == (0, "voltfair", 2)
