"""The servers behind a data folder: started where no URL names one, or found where they already run."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path

from app.embedded.account import refuse_another_users_data
from app.embedded.folder import (
    CLUSTER,
    DataFolder,
    FolderInUse,
    hold,
    is_held,
    read_record,
    resolve,
    unusable_is_refused,
)
from app.embedded.postgres import answers, running_postgres
from app.embedded.supervisor import Supervisor
from app.embedded.valkey import running_valkey
from app.errors import BadInput, NotFound, Unavailable
from app.settings import Settings

JOIN_SECONDS = 60


@contextlib.contextmanager
def servers(data_dir: Path, settings: Settings) -> Iterator[Settings]:
    """Start whichever of PostgreSQL and Valkey has no URL, and yield settings with both URLs."""
    if settings.database_url and settings.redis_url:
        yield settings
        return
    with supervised(resolve(data_dir)) as (folder, supervisor), start(folder, supervisor, settings) as whole:
        yield whole


@contextlib.contextmanager
def supervised(path: Path, log_file: Path | None = None) -> Iterator[tuple[DataFolder, Supervisor]]:
    with unusable_is_refused(path):
        refuse_another_users_data(path)
    with hold(path) as folder:
        yield folder, Supervisor(lambda pids: folder.record(pids=pids), log_file)


@contextlib.contextmanager
def start(folder: DataFolder, supervisor: Supervisor, settings: Settings) -> Iterator[Settings]:
    """Only URLs of our own servers are recorded: the user's may hold a password."""
    with contextlib.ExitStack() as stack:
        urls = {}
        if not settings.database_url:
            urls["database_url"] = stack.enter_context(running_postgres(folder, supervisor))
        if not settings.redis_url:
            urls["redis_url"] = stack.enter_context(running_valkey(folder, supervisor))
        folder.record(**urls)
        yield settings.model_copy(update=urls)


@contextlib.contextmanager
def database_of(data_dir: Path | None, settings: Settings) -> Iterator[Settings]:
    """Yield settings that reach the existing database: by its URL, in the running server, or started here."""
    if _is_external(data_dir, settings):
        yield settings
        return
    path = resolve(data_dir)
    with unusable_is_refused(path):
        if not (path / CLUSTER).exists():
            raise NotFound(
                "holds no Voltfair data. Name the folder with --data-dir, or set VOLTFAIR_DATABASE_URL",
                field=str(path),
            )
    with contextlib.ExitStack() as stack:
        yield settings.model_copy(update={"database_url": _join_or_start(stack, path)})


@contextlib.contextmanager
def unused_database_of(data_dir: Path | None, settings: Settings) -> Iterator[Settings]:
    """Like `database_of`, but makes a folder that is missing and refuses one that is in use."""
    if _is_external(data_dir, settings):
        yield settings
        return
    with _postgres_alone(resolve(data_dir)) as url:
        yield settings.model_copy(update={"database_url": url})


def _is_external(data_dir: Path | None, settings: Settings) -> bool:
    if settings.database_url and data_dir is not None:
        raise BadInput(
            "is given while VOLTFAIR_DATABASE_URL is set, so two databases are named. Drop one of them",
            field="--data-dir",
        )
    return bool(settings.database_url)


@contextlib.contextmanager
def _postgres_alone(path: Path) -> Iterator[str]:
    """Its URL is not recorded, so no other command joins a server that is about to stop."""
    with supervised(path) as (folder, supervisor), running_postgres(folder, supervisor) as url:
        yield url


def _join_or_start(stack: contextlib.ExitStack, path: Path) -> str:
    """Wait out a server that is just starting or stopping, or another short command."""
    deadline = time.monotonic() + JOIN_SECONDS
    while time.monotonic() < deadline:
        if url := _running_database(path):
            return url
        with contextlib.suppress(FolderInUse):
            return stack.enter_context(_postgres_alone(path))
    raise Unavailable(
        f"is in use by another Voltfair (pid {read_record(path).get('supervisor', 'unknown')}), whose "
        f"database did not answer within {JOIN_SECONDS} s. Run this as the same user, with the same /tmp",
        field=str(path),
    )


def _running_database(path: Path) -> str | None:
    record = read_record(path)
    url = record.get("database_url")
    # A record outlives `kill -9` and is copied with its folder. It counts only while the folder is held.
    return url if isinstance(url, str) and is_held(path) and answers(url) else None
