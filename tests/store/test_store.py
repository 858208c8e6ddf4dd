"""What the database itself guarantees."""

from dataclasses import dataclass, field
from importlib import import_module
from pkgutil import iter_modules

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text
from sqlalchemy.exc import IntegrityError

import app.store
from app.errors import Conflict
from app.store.columns import metadata
from app.store.migrate import migrate
from app.store.packing import pack, unpack
from tests.support.site import at

LINE = "({transaction}, {line}, :market, :start, 'grid', 'import', 0, {amount}, 0)"
POST = """INSERT INTO ledger_entries (transaction_id, line, market_id, start, account, kind, energy_wh, amount, saving)
          VALUES """
OPEN = """INSERT INTO ledger_transactions (market_id, start, kind, posted_at)
          VALUES (:market, :start, :kind, now()) RETURNING id"""


@pytest.fixture
def slot(new_site):
    site = new_site()
    site.car(5, at(15))
    site.clear()
    return {"market": site.id, "start": at(0)}


def test_the_migrations_give_the_tables_that_the_code_uses(engine):
    for module in iter_modules(app.store.__path__):
        import_module(f"app.store.{module.name}")
    with engine.connect() as db:
        assert compare_metadata(MigrationContext.configure(db), metadata) == []


def test_a_database_from_a_later_release_is_refused(bench):
    with bench.engine.connect() as db:
        db.execute(text("UPDATE alembic_version SET version_num = '9999'"))
        with pytest.raises(Conflict, match="later Voltfair"):
            migrate(db)


@pytest.mark.parametrize(
    "edit",
    [
        "UPDATE ledger_entries SET amount = -amount WHERE market_id = :market",
        "DELETE FROM ledger_entries WHERE market_id = :market",
        "TRUNCATE ledger_entries",
        "UPDATE ledger_transactions SET kind = 'correction' WHERE market_id = :market",
        "DELETE FROM ledger_transactions WHERE market_id = :market",
    ],
)
def test_the_ledger_cannot_be_edited(engine, slot, edit):
    with engine.connect() as db, pytest.raises(IntegrityError, match="append-only"):
        db.execute(text(edit), slot)


def test_the_ledger_refuses_an_unbalanced_transaction(engine, slot):
    with engine.connect() as db:
        transaction = db.scalar(text(OPEN), slot | {"kind": "correction"})
        lines = [
            LINE.format(transaction=transaction, line=n, amount=amount)
            for n, amount in ((1, 1), (2, -0.999999999))
        ]
        with pytest.raises(IntegrityError, match="sum to zero"):
            db.execute(text(POST + ", ".join(lines)), slot)


def test_a_posted_transaction_takes_no_more_lines(engine, slot):
    with engine.connect() as db:
        posted = db.scalar(text("SELECT id FROM ledger_transactions WHERE market_id = :market"), slot)
        with pytest.raises(IntegrityError, match="posted at once"):
            db.execute(text(POST + LINE.format(transaction=posted, line=99, amount=0)), slot)


def test_a_slot_cannot_be_paid_twice(engine, slot):
    with engine.connect() as db, pytest.raises(IntegrityError, match="ledger_once"):
        db.execute(text(OPEN), slot | {"kind": "slot"})


@dataclass
class Part:
    values: np.ndarray
    ceiling: float


@dataclass
class Whole:
    part: Part | None
    names: list[str]


@dataclass
class LaterWhole(Whole):
    added: list[int] = field(default_factory=lambda: [7])


def test_packing_keeps_every_bit_and_opens_in_a_class_that_has_grown():
    values = np.array([[0.1, np.nan], [-np.inf, 5e-324]])
    whole = unpack(pack(Whole(Part(values, np.float64("inf")), ["a\nb"])), LaterWhole)
    assert whole.part.values.tobytes() == values.tobytes()
    assert (whole.part.values.shape, whole.part.ceiling, whole.names, whole.added) == (
        (2, 2),
        np.inf,
        ["a\nb"],
        [7],
    )
