"""Advisory locks on one market, each held to the end of the transaction."""

from enum import IntEnum

from sqlalchemy import Connection, text


class Lock(IntEnum):
    GATE = 1
    """Shared by orders (see `gate_is_open` in the migrations), and taken alone to close a gate."""
    MARKET = 2
    """Whoever changes promises, dispatch or money."""
    # One worker at a time does each job, and the others need not queue behind it.
    CLEAR_JOB = 3
    SETTLE_JOB = 4
    WAKE_JOB = 5
    MIGRATION = 6
    PROFILES = 7
    """Whoever changes what the market's OCPP connectors may be drawing."""


def take(db: Connection, lock: Lock, key: int) -> None:
    db.execute(text("SELECT pg_advisory_xact_lock(:lock, :key)"), {"lock": int(lock), "key": key})


def try_take(db: Connection, lock: Lock, key: int) -> bool:
    return bool(
        db.scalar(text("SELECT pg_try_advisory_xact_lock(:lock, :key)"), {"lock": int(lock), "key": key})
    )
