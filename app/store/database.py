"""Connections to PostgreSQL, and the statements that move many rows at once."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any, cast

import psycopg
from psycopg import sql
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import Connection, Engine, Table, create_engine
from sqlalchemy.exc import InterfaceError, OperationalError, TimeoutError

from app.errors import BadInput

OUTAGES = (OperationalError, InterfaceError, TimeoutError, psycopg.OperationalError, psycopg.InterfaceError)
"""The database is away or too busy. Nothing was stored, or the commit's fate is unknown."""


def connection_arguments(url: str) -> dict[str, Any]:
    """libpq's own reading of the URL, with time-outs that turn a lost server into a quick error."""
    try:
        given = conninfo_to_dict(url.replace("postgresql+psycopg://", "postgresql://", 1))
    except psycopg.ProgrammingError:
        raise BadInput(
            "is not a PostgreSQL URL (postgresql://user@host/name)", field="VOLTFAIR_DATABASE_URL"
        ) from None
    defaults = {
        "connect_timeout": 2,
        "keepalives_idle": 10,
        "keepalives_interval": 5,
        "tcp_user_timeout": 30_000,
    }
    options = f"-c timezone=UTC -c jit=off {given.get('options', '')}".strip()
    return {"application_name": "voltfair", **defaults, **given, "options": options}


def connect(url: str, connections: int = 4, *, autocommit: bool = False) -> Engine:
    return create_engine(
        "postgresql+psycopg://",
        connect_args=connection_arguments(url),
        pool_size=connections,
        max_overflow=0,
        pool_timeout=30,
        pool_pre_ping=True,
        hide_parameters=True,
        isolation_level="AUTOCOMMIT" if autocommit else "READ COMMITTED",
    )


def snapshot(engine: Engine) -> AbstractContextManager[Connection]:
    """A transaction in which every statement sees the database as it stood at the first."""
    return engine.execution_options(isolation_level="REPEATABLE READ").begin()


def driver(db: Connection) -> psycopg.Connection[Any]:
    """The psycopg connection beneath, inside the same transaction."""
    return cast("psycopg.Connection[Any]", db.connection.driver_connection)


def copy_rows(db: Connection, table: Table, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    statement = sql.SQL("COPY {} ({}) FROM STDIN").format(
        sql.Identifier(table.name), sql.SQL(", ").join(map(sql.Identifier, columns))
    )
    with driver(db).cursor() as cursor, cursor.copy(statement) as copy:
        for row in rows:
            copy.write_row(row)
