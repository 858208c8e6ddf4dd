"""The database as a command uses it: one connection, trouble as one message, and the version of the schema."""

import pkgutil
import re
from collections.abc import Iterator
from contextlib import contextmanager

from psycopg import errors
from sqlalchemy import Engine, text
from sqlalchemy.exc import DBAPIError

from app.errors import Conflict, Unavailable
from app.settings import Settings
from app.store import locks
from app.store.database import OUTAGES, connect
from migrations import versions

# Refusals of PostgreSQL that lie in how it was set up, and what to do about each.
_ADVICE: dict[type[BaseException], str] = {
    errors.InsufficientPrivilege: "Voltfair's role must own the database and its schema `public`",
    errors.DuplicateTable: "Give Voltfair a database of its own",
    errors.ReadOnlySqlTransaction: "Name the primary server, not a replica",
}


@contextmanager
def command_engine(settings: Settings) -> Iterator[Engine]:
    """Within the block, an outage or a badly set up database is a `Refusal`."""
    engine = connect(settings.need_database_url(), connections=1)
    try:
        yield engine
    except OUTAGES as outage:
        raise Unavailable(f"PostgreSQL does not answer: {_cause(outage)}") from None
    except DBAPIError as error:
        if error.orig is None or type(error.orig) not in _ADVICE:
            raise
        raise Conflict(f"PostgreSQL says: {_cause(error)}. {_ADVICE[type(error.orig)]}") from None
    finally:
        engine.dispose()


def _cause(error: Exception) -> str:
    return str(getattr(error, "orig", error)).partition("\n")[0]


def bring_up_to_date(settings: Settings) -> str | None:
    """Migrate the database. Returns the announcement of a new admin token, if one was made."""
    from app.services.tokens import first_admin_token
    from app.store.migrate import migrate

    with command_engine(settings) as engine, engine.begin() as db:
        migrate(db)
        token = None if settings.admin_token else first_admin_token(db)
    return token and f"Admin token, shown only once: {token}"


def known_schemas() -> list[str]:
    """Oldest first. They are read off the migrations' names, which spares every part the import of Alembic."""
    names = (module.name for module in pkgutil.iter_modules(versions.__path__))
    return sorted(found[1] for name in names if (found := re.match(r"v(\d{4})_", name)))


def need_current_schema(engine: Engine) -> None:
    """Refuse a database of any other version. A migration that is under way is waited for."""
    with engine.begin() as db:
        locks.take(db, locks.Lock.MIGRATION, 0)
        migrated = db.scalar(text("SELECT to_regclass('alembic_version')"))
        found = db.scalar(text("SELECT version_num FROM alembic_version")) if migrated else None
    *older, current = known_schemas()
    if found is None:
        raise Conflict("the database holds no Voltfair tables yet; run `voltfair migrate` first")
    if found in older:
        raise Conflict(
            f"the database has schema {found}, and this Voltfair needs {current}; stop the older Voltfair, "
            "then run `voltfair migrate` or `voltfair serve`"
        )
    if found != current:
        raise Conflict(
            f"the database has schema {found}, from a later Voltfair than this one ({current}); "
            "upgrade Voltfair, or restore a backup from before the upgrade"
        )
