"""The embedded PostgreSQL: one cluster in the data folder, reached through a private socket only."""

import contextlib
import dataclasses
import shutil
import signal
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

import psycopg

from app.embedded.account import Account, choose_account
from app.embedded.binaries import NEWEST_POSTGRES, POSTGRES_FOLDERS
from app.embedded.folder import CLUSTER, DataFolder, sync_folder, unusable_is_refused
from app.embedded.process import Part, run
from app.embedded.supervisor import Supervisor
from app.errors import BadInput, Unavailable

NAME = "voltfair"  # Of the role and of the database.
PORT = 5432  # Only part of the socket's name.
START_SECONDS = 600  # Replaying the log after a crash can take minutes.

# PostgreSQL's own locale, so that text sorts the same after any upgrade of the system.
LOCALE_OPTIONS = ["--locale=C", "--locale-provider=builtin", "--builtin-locale=C.UTF-8"]

# Given on the command line, so that no file can undo them.
FIXED = {
    "listen_addresses": "",
    "port": PORT,
    "unix_socket_permissions": "0700",
    "fsync": "on",
    "full_page_writes": "on",
}

# Written once to postgresql.conf, where the operator may change them.
TUNING = {
    "max_connections": 200,
    "shared_buffers": "256MB",
    "work_mem": "8MB",
    "max_wal_size": "2GB",
    "checkpoint_timeout": "15min",
    "random_page_cost": 1.1,
    "jit": "off",
    "max_parallel_workers_per_gather": 0,
    "timezone": "UTC",
    "log_timezone": "UTC",
    "log_checkpoints": "off",
    "log_min_error_statement": "panic",
}


@contextlib.contextmanager
def running_postgres(folder: DataFolder, supervisor: Supervisor) -> Iterator[str]:
    """Yields the database's URL."""
    cluster, sockets = folder.path / CLUSTER, folder.sockets / "postgres"
    with contextlib.ExitStack() as stack:
        with unusable_is_refused(folder.path):
            account = choose_account(folder, _major_version(cluster))
            if not cluster.exists():
                _create_cluster(folder, account)
            sockets.mkdir()
            stack.enter_context(supervisor.running(stack.enter_context(_server(folder, account, sockets))))
        supervisor.wait_until(lambda: answers(_url(sockets, "postgres")), "PostgreSQL", START_SECONDS)
        with psycopg.connect(_url(sockets, "postgres"), autocommit=True) as connection:
            if not connection.execute("SELECT 1 FROM pg_database WHERE datname = %s", [NAME]).rowcount:
                connection.execute(f"CREATE DATABASE {NAME}")
        yield _url(sockets, NAME)


def answers(url: str) -> bool:
    try:
        psycopg.connect(url, connect_timeout=2).close()
    except psycopg.OperationalError:
        return False
    return True


def _url(sockets: Path, database: str) -> str:
    return f"postgresql://{NAME}@/{database}?host={quote(str(sockets))}&port={PORT}"


def _major_version(cluster: Path) -> int:
    if not cluster.exists():
        return NEWEST_POSTGRES
    if not (cluster / "PG_VERSION").exists():
        raise BadInput(
            "is not a PostgreSQL cluster: it has no PG_VERSION. Move it away, or name another --data-dir",
            field=str(cluster),
        )
    version = (cluster / "PG_VERSION").read_text(errors="replace").strip()
    if version not in map(str, POSTGRES_FOLDERS):
        raise BadInput(
            f"was written by PostgreSQL {version[:20]!r}; this Voltfair has "
            f"{' and '.join(map(str, POSTGRES_FOLDERS))}. Back it up with the Voltfair that wrote it, "
            "then restore into a new folder",
            field=str(cluster),
        )
    return int(version)


def _create_cluster(folder: DataFolder, account: Account) -> None:
    """Build it aside and move it into place, so that an interrupted first start leaves no half cluster."""
    draft = folder.path / f".{CLUSTER}.new"
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    with account.given(draft) as (path, descriptor):
        initdb = account.part(
            "initdb",
            f"--pgdata={path}",
            f"--username={NAME}",
            "--encoding=UTF8",
            *LOCALE_OPTIONS,
            "--auth-local=trust",  # The socket's folder is the guard.
            "--auth-host=reject",
            "--data-checksums",
            *(f"--set={name}={value}" for name, value in TUNING.items()),
        )
        result = run(dataclasses.replace(initdb, pass_fds=[descriptor, folder.parts_lock]))
    if result.returncode != 0:
        raise Unavailable(f"PostgreSQL could not create its files: {result.stderr}", field=str(folder.path))
    draft.rename(folder.path / CLUSTER)
    sync_folder(folder.path)


@contextlib.contextmanager
def _server(folder: DataFolder, account: Account, sockets: Path) -> Iterator[Part]:
    cluster = folder.path / CLUSTER

    def remove_stale_files() -> None:
        # Our lock proves that no server runs. PostgreSQL's own check is fooled by a pid that was reused.
        for stale in (cluster / "postmaster.pid", *sockets.iterdir()):
            stale.unlink(missing_ok=True)

    with account.given(cluster) as (data_path, data_fd), account.given(sockets) as (socket_path, socket_fd):
        options = FIXED | {"unix_socket_directories": f'"{socket_path}"'}
        yield dataclasses.replace(
            account.part("postgres", "-D", data_path, *(f"--{name}={v}" for name, v in options.items())),
            log_file=folder.log_file("postgres"),
            pass_fds=[data_fd, socket_fd, folder.parts_lock],
            stop_signal=signal.SIGINT,  # "Fast" shutdown: roll back, write a checkpoint, exit.
            grace_seconds=30,
            before_start=remove_stale_files,
        )
