"""Brings a database to the current schema."""

from importlib.resources import files

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection

from app.errors import Conflict
from app.store import locks


def alembic_config(db: Connection) -> Config:
    config = Config(attributes={"connection": db})
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    return config


def migrate(db: Connection) -> None:
    """Runs inside the caller's transaction, so a failed migration changes nothing. Safe to run concurrently."""
    locks.take(db, locks.Lock.MIGRATION, 0)
    config = alembic_config(db)
    current = MigrationContext.configure(db).get_current_revision()
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    if current is not None and current not in known:
        raise Conflict(
            f"the database has schema {current}, from a later Voltfair; upgrade Voltfair to open it"
        )
    command.upgrade(config, "head")


def need_current_schema(db: Connection) -> None:
    head = ScriptDirectory.from_config(alembic_config(db)).get_current_head()
    if (current := MigrationContext.configure(db).get_current_revision()) != head:
        raise Conflict(f"the database has schema {current or 'none'}, not {head}; run `voltfair migrate`")
