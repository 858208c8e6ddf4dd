"""Saves the whole database to one file and brings it back, with PostgreSQL's own programs."""

import contextlib
import itertools
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import psycopg
from psycopg.conninfo import make_conninfo
from psycopg.rows import TupleRow

from app.embedded import backup_file
from app.embedded.binaries import NEWEST_POSTGRES, postgres_home
from app.embedded.process import text_of
from app.errors import BadInput, Conflict, NotFound, Unavailable
from app.services.upkeep import known_schemas
from app.store.database import connection_arguments

Connection = psycopg.Connection[TupleRow]

LEAVE_SECONDS = 1
USER_SCHEMA = "nspname !~ '^pg_' AND nspname <> 'information_schema'"
TABLES = f"""
    SELECT relname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relkind IN ('r', 'p', 'm', 'f') AND {USER_SCHEMA}
      AND NOT EXISTS (SELECT FROM pg_depend WHERE objid = c.oid AND deptype = 'e')
"""
OUR_TABLES = {"alembic_version", "markets"}
OTHER_CLIENTS = """
    SELECT pid FROM pg_stat_activity
    WHERE datname = current_database() AND pid <> pg_backend_pid()
      AND application_name = current_setting('application_name')
"""
EMPTY_THE_DATABASE = f"""
    SET LOCAL lock_timeout = '10s';
    SET LOCAL client_min_messages = warning;
    SELECT format('DROP SCHEMA %I CASCADE', nspname) FROM pg_namespace WHERE {USER_SCHEMA} \\gexec
    CREATE SCHEMA public;
    COMMENT ON SCHEMA public IS 'standard public schema';
    GRANT USAGE ON SCHEMA public TO PUBLIC;
"""
# In the head of every script, and unknown to servers before PostgreSQL 17.
TOO_NEW_LINE = b"SET transaction_timeout = 0;\n"
HEAD_LINES = 30


def save(url: str, path: Path) -> None:
    """One snapshot of the database, however busy it is."""
    with _connected(url) as connection:
        if not _tables(connection) >= OUR_TABLES:
            raise NotFound("the database holds no Voltfair data, so there is nothing to back up")
        command, environment = _client("pg_dump", url, connection)
    with backup_file.writing(path) as draft, _ran([*command, "-Fc", f"--file={draft}"], environment):
        pass


def check(path: Path) -> None:
    """Refuse a file that `load` could not use, before anything is touched."""
    backup_file.check(path)
    with tempfile.TemporaryFile() as script:
        with _ran(_script_command(path, "--data-only", "--table=alembic_version"), stdout=script):
            pass
        revisions = set(re.findall(r"FROM stdin;\n(.*)\n", text_of(script)))
    if not revisions.issubset(known_schemas()):
        raise BadInput("was written by a newer Voltfair. Upgrade, then restore it", field=str(path))


def load(url: str, path: Path, *, replace: bool) -> None:
    """Put a checked backup in place. One transaction: after any failure the database is as it was."""
    with _connected(url) as connection:
        has_tables = _admit(connection, replace)
        command, environment = _client("psql", url, connection)
    command += ["--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1", "--file=-"]
    with _ran(command, environment, stdin=subprocess.PIPE) as psql:
        assert psql.stdin is not None
        with contextlib.suppress(BrokenPipeError), psql.stdin as server:  # If psql gave up, it says why.
            server.write(b"BEGIN;\n" + (EMPTY_THE_DATABASE.encode() if has_tables else b""))
            with _ran(_script_command(path), stdout=subprocess.PIPE) as pg_restore:
                assert pg_restore.stdout is not None
                head = b"".join(itertools.islice(pg_restore.stdout, HEAD_LINES))
                server.write(head.replace(TOO_NEW_LINE, b"", 1))
                shutil.copyfileobj(pg_restore.stdout, server)
            server.write(b"SET client_min_messages = error;\nANALYZE;\nCOMMIT;\n")


def _admit(connection: Connection, replace: bool) -> bool:
    """Refuse a database that must not be restored into. Returns whether it has tables to drop."""
    if others := _other_clients(connection):
        raise Conflict(f"the database is in use by Voltfair ({others} connected). Stop it, then restore")
    tables = _tables(connection)
    if tables and not tables >= OUR_TABLES:
        raise Conflict(
            f"the database holds another program's tables, such as {min(tables - OUR_TABLES or tables)!r}. "
            "Restore into an empty one"
        )
    if tables and not replace:
        raise Conflict("the database is not empty. Restore into a new one, or add --replace to discard it")
    return bool(tables)


def _other_clients(connection: Connection) -> int:
    """Those of a service that has just stopped get a moment to go."""
    deadline = time.monotonic() + LEAVE_SECONDS
    while (count := connection.execute(OTHER_CLIENTS).rowcount) and time.monotonic() < deadline:
        time.sleep(0.1)
    return count


def _tables(connection: Connection) -> set[str]:
    return {name for (name,) in connection.execute(TABLES)}


@contextlib.contextmanager
def _connected(url: str) -> Iterator[Connection]:
    try:
        with psycopg.connect(autocommit=True, **connection_arguments(url)) as connection:
            yield connection
    except psycopg.Error as error:
        raise Unavailable(f"the database cannot be used: {str(error).splitlines()[0]}") from None


def _client(program: str, url: str, connection: Connection) -> tuple[list[str], dict[str, str]]:
    """The command and environment that reach this database. Any user can read a command line."""
    parameters = {name: str(value) for name, value in connection_arguments(url).items()}
    environment = dict(os.environ)
    if password := parameters.pop("password", None):
        environment["PGPASSWORD"] = password
    parameters.pop("sslpassword", None)
    target = make_conninfo("", **parameters)
    return [_program(program, connection), "--no-password", f"--dbname={target}"], environment


def _program(name: str, connection: Connection) -> str:
    """Our own server's program, unless this server needs what the wheel's lacks. A private link is never made plain."""
    major = connection.info.server_version // 10000
    if not connection.pgconn.ssl_in_use and major <= NEWEST_POSTGRES:
        return str(postgres_home() / "bin" / name)
    if installed := shutil.which(name):
        return installed
    raise Unavailable(
        f"the built-in {name} speaks no TLS and knows PostgreSQL up to {NEWEST_POSTGRES}. "
        f"Install the client programs of PostgreSQL {major}, so that {name} is on the PATH"
    )


def _script_command(path: Path, *options: str) -> list[str]:
    program = str(postgres_home() / "bin" / "pg_restore")
    return [program, "--no-owner", "--no-privileges", "--file=-", *options, str(path.absolute())]


@contextlib.contextmanager
def _ran(
    command: list[str],
    environment: dict[str, str] | None = None,
    *,
    stdin: int = subprocess.DEVNULL,
    stdout: int | IO[bytes] = subprocess.DEVNULL,
) -> Iterator[subprocess.Popen[bytes]]:
    """Run a program during the block and to its end. If the block fails, the program is killed."""
    with tempfile.TemporaryFile() as errors:
        with subprocess.Popen(command, env=environment, stdin=stdin, stdout=stdout, stderr=errors) as process:
            try:
                yield process
                process.wait()
            finally:
                process.kill()
        if process.returncode != 0:
            raise Unavailable(f"{Path(command[0]).name} failed: {text_of(errors) or 'it was killed'}")
