"""One transaction for a command."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from app.errors import Unavailable
from app.settings import Settings

if TYPE_CHECKING:
    from sqlalchemy import Connection


@contextmanager
def transaction(settings: Settings, *, snapshot: bool = False) -> Iterator["Connection"]:
    """With `snapshot`, every statement sees the database as it stood at the first."""
    from app.store.database import OUTAGES, connect

    engine = connect(settings.need_database_url(), connections=1)
    try:
        with engine.execution_options(
            isolation_level="REPEATABLE READ" if snapshot else "READ COMMITTED"
        ).begin() as db:
            yield db
    except OUTAGES as outage:
        cause = str(getattr(outage, "orig", outage)).splitlines()[0]
        raise Unavailable(f"PostgreSQL does not answer: {cause}") from None
    finally:
        engine.dispose()
