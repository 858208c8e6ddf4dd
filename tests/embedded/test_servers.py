import json
import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import redis

from app.embedded import database_of, servers
from app.embedded.account import Account
from app.embedded.binaries import postgres_home
from app.embedded.postgres import answers
from app.errors import Refusal
from app.settings import Settings
from tests.embedded.support import alive, family_of, sql
from tests.support.site import eventually

as_root = pytest.mark.skipif(os.geteuid() != 0 or sys.platform != "linux", reason="needs root on Linux")

OWNER = """
import pathlib, sys, time
from app.embedded import servers
from app.settings import Settings
with servers(pathlib.Path(sys.argv[1]), Settings()) as settings:
    print(settings.database_url, flush=True)
    time.sleep(600)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A stopped data folder with one row in it, at a long and awkward path under a private folder."""
    private = tmp_path_factory.mktemp("private")
    private.chmod(0o700)
    path = private / ('it\'s a "long" $näme, 100% ' * 6) / "data"
    with servers(path, Settings()) as settings:
        sql(settings.database_url, "CREATE TABLE kept AS SELECT 'Zoë' AS name")
    assert stat.S_IMODE(private.stat().st_mode) == 0o700
    return path


def pids(folder):
    return json.loads((folder / "running.json").read_text())["pids"]


def kept(settings):
    return sql(settings.database_url, "SELECT name FROM kept")


def test_data_outlives_a_stop_and_nothing_else_does(folder):
    with servers(folder, Settings()) as settings:
        assert kept(settings) == [("Zoë",)]
        assert redis.from_url(settings.redis_url).ping()
        started = [p for pid in pids(folder).values() for p in (psutil.Process(pid), *family_of(pid))]
    assert alive(started) == []
    assert not (folder / "running.json").exists()
    assert not Path(settings.redis_url.removeprefix("unix://")).parents[1].exists()


def test_the_servers_are_durable_and_private(folder):
    with servers(folder, Settings()) as settings:
        names = ["fsync", "synchronous_commit", "server_encoding", "listen_addresses", "jit"]
        shown = [sql(settings.database_url, f"SHOW {name}")[0][0] for name in names]
        assert shown == ["on", "on", "UTF8", "", "off"]
        assert redis.from_url(settings.redis_url).config_get("port") == {"port": "0"}
        sockets = Path(settings.redis_url.removeprefix("unix://")).parent
        assert f"host={sockets}/" in settings.database_url
        assert [stat.S_IMODE(path.stat().st_mode) for path in (sockets, folder)] == [0o700, 0o700]


def test_a_second_instance_is_refused_and_the_first_goes_on(folder):
    with servers(folder, Settings()) as settings:
        with pytest.raises(Refusal, match=f"in use .*pid {os.getpid()}"), servers(folder, Settings()):
            pass
        with database_of(folder, Settings()) as joined:
            assert joined.database_url == settings.database_url
        assert kept(settings) == [("Zoë",)]


def test_killed_servers_come_back_at_the_same_urls(folder):
    with servers(folder, Settings()) as settings:
        before = pids(folder)
        backends = family_of(before["postgres"])
        backends[0].suspend()  # A frozen backend holds the shared memory, and would block a new server.
        for pid in before.values():
            psutil.Process(pid).kill()
        eventually(lambda: len(set(pids(folder).values()) - set(before.values())) == 2)
        eventually(lambda: answers(settings.database_url))
        assert alive(backends) == []
        assert kept(settings) == [("Zoë",)]
        assert redis.from_url(settings.redis_url).ping()


def test_kill_9_of_the_owner_leaves_no_process_and_a_start_right_after_it_works(folder):
    with subprocess.Popen([sys.executable, "-c", OWNER, folder], stdout=subprocess.PIPE, text=True) as owner:
        url = owner.stdout.readline().strip()
        family = family_of(owner.pid)
        owner.kill()
    with servers(folder, Settings()) as settings:
        eventually(lambda: not alive(family))
        assert settings.database_url == url
        assert kept(settings) == [("Zoë",)]


def test_stale_files_that_name_a_living_process_are_no_obstacle(folder):
    (folder / "postgres" / "postmaster.pid").write_text(f"{os.getpid()}\n")
    (folder / "running.json").write_text('{"supervisor": 1, "database_url": "postgresql://x@/y?host=/none"}')
    with database_of(folder, Settings()) as settings:
        assert kept(settings) == [("Zoë",)]


def test_a_copy_of_a_running_folder_never_leads_to_the_original(folder, tmp_path):
    with servers(folder, Settings()) as original:
        sql(original.database_url, "CHECKPOINT")
        shutil.copytree(folder, tmp_path / "copy")
        with database_of(tmp_path / "copy", Settings()) as copy:
            sql(copy.database_url, "DELETE FROM kept")
        assert kept(original) == [("Zoë",)]


def test_the_users_own_postgres_variables_do_not_reach_our_server(folder, monkeypatch):
    monkeypatch.setenv("PGPORT", "6000")
    monkeypatch.setenv("PGDATA", "/elsewhere")
    with database_of(folder, Settings()) as settings:
        assert kept(settings) == [("Zoë",)]


def test_only_the_server_without_a_url_is_started(tmp_path):
    theirs = Settings(database_url="postgresql://user:secret@/theirs")
    with servers(tmp_path, theirs) as settings:
        assert settings.database_url == theirs.database_url
        assert list(pids(tmp_path)) == ["redis"]
        assert "secret" not in (tmp_path / "running.json").read_text()
        with servers(tmp_path / "unused", settings) as same:
            assert same == settings
    assert not (tmp_path / "postgres").exists()
    assert not (tmp_path / "unused").exists()


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("data", "it is a file"),
        ("data/postgres/notes.txt", "not a PostgreSQL cluster"),
        ("data/postgres/PG_VERSION", "written by PostgreSQL '12'"),
    ],
)
def test_an_unusable_folder_is_refused_and_left_alone(tmp_path, file, cause):
    (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / file).write_text("12\n")
    with pytest.raises(Refusal, match=cause), servers(tmp_path / "data", Settings()):
        pass
    assert (tmp_path / file).read_text() == "12\n"


def test_a_folder_without_data_has_no_database(tmp_path, monkeypatch):
    monkeypatch.setenv("VOLTFAIR_DATA_DIR", str(tmp_path / "typo"))
    with pytest.raises(Refusal, match="typo: holds no Voltfair data"), database_of(None, Settings()):
        pass
    assert list(tmp_path.iterdir()) == []


def test_naming_two_databases_is_refused(folder):
    with pytest.raises(Refusal, match="two databases"), database_of(folder, Settings(database_url="x")):
        pass


@as_root
@pytest.mark.parametrize("hidden", [False, True], ids=["programs as they are", "programs out of its reach"])
def test_without_user_namespaces_root_runs_postgres_as_nobody(folder, tmp_path, monkeypatch, hidden):
    works = Account.works
    with monkeypatch.context() as patch:
        if hidden:
            (folder.parent / "programs").symlink_to(postgres_home())
            patch.setattr("app.embedded.account.postgres_home", lambda major: folder.parent / "programs")
        patch.setattr(Account, "works", lambda account: not account.user.in_namespace and works(account))
        with database_of(folder, Settings()) as settings:
            assert kept(settings) == [("Zoë",)]
            assert psutil.Process(pids(folder)["postgres"]).username() == "nobody"
        with servers(tmp_path / "new", Settings()) as settings:
            assert answers(settings.database_url)
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    with database_of(folder, Settings()) as settings:
        assert kept(settings) == [("Zoë",)]


@as_root
def test_root_with_no_way_to_drop_its_rights_is_told_the_fix(tmp_path, monkeypatch):
    monkeypatch.setattr(Account, "works", lambda account: False)
    with pytest.raises(Refusal, match="as an ordinary user"), servers(tmp_path, Settings()):
        pass


@as_root
def test_root_never_takes_over_another_users_data(tmp_path):
    (tmp_path / "postgres").mkdir()
    os.chown(tmp_path / "postgres", 54321, 54321)
    with pytest.raises(Refusal, match="belongs to user 54321"), database_of(tmp_path, Settings()):
        pass
    assert [path.stat().st_uid for path in tmp_path.iterdir()] == [54321]
