import shutil
import stat
import subprocess
from types import SimpleNamespace

import psycopg
import pytest

from app.embedded import backup, backup_file
from app.embedded.binaries import postgres_home
from app.embedded.stack import unused_database_of
from app.errors import Refusal
from app.settings import Settings
from tests.embedded.support import bench_on, sql, voltfair
from tests.support.site import bearer

pytestmark = pytest.mark.slow

MEMBER = "Zoë \\. O'Neil"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A backup taken beside running servers, and what a restore beside them answered."""
    place = tmp_path_factory.mktemp("saved")
    data, file = place / "old data", place / "monday's.backup"
    with bench_on(data) as bench:
        site = bench.new_site()
        site.member(name=MEMBER)
        assert voltfair("backup", file, "--data-dir", data).returncode == 0
        beside = voltfair("restore", file, "--data-dir", data, "--replace")
    return SimpleNamespace(file=file, site=site, restore_beside=beside)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with unused_database_of(tmp_path_factory.mktemp("external"), Settings()) as settings:
        sql(settings.database_url, "CREATE ROLE plain LOGIN")
        yield settings.database_url


@pytest.fixture
def url(server):
    """An empty database, whose owner is no superuser."""
    sql(server, "DROP DATABASE IF EXISTS theirs WITH (FORCE)")
    sql(server, "CREATE DATABASE theirs OWNER plain")
    return server.replace("voltfair@/voltfair", "plain:s3cret@/theirs")


@pytest.fixture
def used_url(url, saved):
    """The restored database, with a table that the backup lacks."""
    backup.load(url, saved.file, replace=False)
    sql(url, "CREATE TABLE later AS SELECT 7 AS n")
    return url


def test_a_restored_service_has_the_same_members_and_tokens(saved, tmp_path):
    assert voltfair("restore", saved.file, "--data-dir", tmp_path / "new").returncode == 0
    with bench_on(tmp_path / "new") as bench:
        operator = bearer(saved.site.operator["token"])
        members = bench.http.get(f"{saved.site.path}/members", headers=operator).json()["items"]
    assert [member["name"] for member in members] == [MEMBER]


def test_a_backup_is_private_and_leaves_no_draft(saved):
    assert stat.S_IMODE(saved.file.stat().st_mode) == 0o600
    assert {path.name for path in saved.file.parent.iterdir()} == {"old data", saved.file.name}


def test_a_restore_beside_a_running_server_is_refused(saved, used_url):
    assert saved.restore_beside.returncode == 2
    assert "is in use by another Voltfair" in saved.restore_beside.stderr
    with psycopg.connect(used_url, application_name="voltfair"), pytest.raises(Refusal, match="in use"):
        backup.load(used_url, saved.file, replace=True)


def test_a_database_with_data_is_replaced_only_on_request(saved, used_url):
    with pytest.raises(Refusal, match="--replace"):
        backup.load(used_url, saved.file, replace=False)
    assert sql(used_url, "SELECT n FROM later") == [(7,)]
    backup.load(used_url, saved.file, replace=True)
    assert sql(used_url, "SELECT to_regclass('later'), name FROM members") == [(None, MEMBER)]


def test_another_programs_database_is_neither_replaced_nor_saved(saved, url, tmp_path):
    sql(url, "CREATE TABLE invoices (n int)")
    with pytest.raises(Refusal, match=r"another program.*invoices"):
        backup.load(url, saved.file, replace=True)
    with pytest.raises(Refusal, match="no Voltfair data"):
        backup.save(url, tmp_path / "file")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda whole: b"", "not a Voltfair backup"),
        (lambda whole: b"start,value\n", "not a Voltfair backup"),
        (lambda whole: whole[:10], "cut short"),
        (lambda whole: whole[: len(whole) // 2], "cut short"),
        (lambda whole: whole[:-1], "cut short"),
        (lambda whole: whole.replace(b"NOT NULL", b"    NULL", 1), "damaged"),
    ],
)
def test_a_spoiled_file_is_refused(saved, tmp_path, spoil, cause):
    (tmp_path / "file").write_bytes(spoil(saved.file.read_bytes()))
    with pytest.raises(Refusal, match=cause):
        backup.check(tmp_path / "file")


def test_a_refused_file_makes_no_data_folder(tmp_path):
    result = voltfair("restore", tmp_path / "missing", "--data-dir", tmp_path / "data")
    assert result.returncode == 2
    assert result.stderr == f"voltfair: {tmp_path}/missing: cannot be read: No such file or directory\n"
    assert list(tmp_path.iterdir()) == []


def test_a_restore_that_fails_at_its_very_end_loses_nothing(saved, used_url, tmp_path):
    (tmp_path / "file").write_bytes(saved.file.read_bytes()[: -backup_file.SEAL_BYTES - 10])
    with pytest.raises(Refusal, match="pg_restore failed"):
        backup.load(used_url, tmp_path / "file", replace=True)
    assert sql(used_url, "SELECT n FROM later") == [(7,)]


def test_a_backup_from_a_newer_version_is_refused(used_url, tmp_path):
    sql(used_url, "UPDATE alembic_version SET version_num = 'from-the-future'")
    backup.save(used_url, tmp_path / "file")
    with pytest.raises(Refusal, match="newer Voltfair"):
        backup.check(tmp_path / "file")


def test_a_failed_backup_keeps_the_older_file(server, saved, used_url, tmp_path):
    shutil.copy(saved.file, tmp_path / "file")
    sql(server.replace("@/voltfair", "@/theirs"), "CREATE TABLE unreadable (n int)")
    with pytest.raises(Refusal, match=r"pg_dump failed.*permission denied"):
        backup.save(used_url, tmp_path / "file")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [saved.file.read_bytes()]


@pytest.mark.parametrize(("name", "cause"), [(".", "is a folder"), ("no/file", "cannot be written")])
def test_a_place_that_cannot_be_written_is_refused(used_url, tmp_path, name, cause):
    with pytest.raises(Refusal, match=cause):
        backup.save(used_url, tmp_path / name)


def test_no_password_is_on_a_command_line(used_url, tmp_path, monkeypatch):
    commands, popen = [], subprocess.Popen

    def noting(command, **options):
        commands.append(" ".join(command))
        return popen(command, **options)

    monkeypatch.setattr(subprocess, "Popen", noting)
    backup.save(used_url, tmp_path / "file")
    backup.load(used_url, tmp_path / "file", replace=True)
    assert ["user=plain" in command for command in commands] == [True, True, False]
    assert "s3cret" not in "".join(commands)


def test_a_backup_moves_to_an_older_postgres_and_back(saved, url, tmp_path, monkeypatch):
    monkeypatch.setattr("app.embedded.account.postgres_home", lambda major: postgres_home(16))
    monkeypatch.setattr("app.embedded.postgres.LOCALE_OPTIONS", ["--locale=C"])
    with unused_database_of(tmp_path / "data", Settings()) as older:
        assert sql(older.database_url, "SHOW server_version")[0][0].startswith("16.")
        backup.load(older.database_url, saved.file, replace=False)
        backup.save(older.database_url, tmp_path / "file")
    backup.load(url, tmp_path / "file", replace=False)
    assert sql(url, "SELECT name FROM members") == [(MEMBER,)]
