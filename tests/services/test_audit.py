"""The audit names whatever was tampered with."""

import os
import subprocess
import sys
from datetime import timedelta

import pytest
from sqlalchemy import text

from app.services.audit import audit
from app.services.market import load_market
from app.services.retention import prune_a_batch
from tests.support.fixtures import audit_findings
from tests.support.site import T0, at

UNGUARDED = "SET LOCAL session_replication_role = replica;"


@pytest.fixture
def books(new_bench):
    bench = new_bench()
    site = bench.new_site(battery={"capacity_kwh": 10, "level_kwh": 5, "power_kw": 2})
    seller, car = site.member(10), site.car(5.5, at(30))
    site.call("PUT", f"/slots/{at(0)}/offer", {"energy_kwh": 2, "price": 0.15}, by=seller)
    site.call("PUT", f"/slots/{at(0)}/bid", {"session_id": car["id"], "energy_kwh": 2, "price": 0.25}, by=car)
    site.clear(2)
    return bench, site


TAMPERINGS = [
    ("UPDATE dispatch SET traded_wh = traded_wh - 1", "the dispatch of session 1 has traded_wh 1999"),
    ("UPDATE dispatch SET power_w = 1", "power_w 1"),
    ("UPDATE dispatch SET drawn_wh = 1", "with no meter"),
    ("DELETE FROM sales", "the sale of member 1 is missing"),
    ("UPDATE offers SET price = 0.01", "the offer of member 1 has price 0.01"),
    ("UPDATE slots SET summary = summary || '{\"battery_wh\": 9999}'", "battery_wh is stored as 9999"),
    ("UPDATE slots SET grid_price = 1", "grid_price is stored as 1"),
    ("UPDATE sessions SET delivered_wh = 1", "session 1 shows 1 Wh delivered"),
    ("UPDATE slot_inputs SET packed = 'junk'", "cannot be worked out again"),
    ("DELETE FROM slot_inputs", "inputs are missing"),
    ("UPDATE ledger_entries SET amount = amount + 1 WHERE kind = 'sale' AND member_id = 1", "sums to 1.0"),
    ("UPDATE ledger_entries SET amount = amount * 2", "the ledger's 'sale' for member 1 is off by 0.30"),
    ("UPDATE balances SET amount = 9 WHERE member_id = 1", 'the balance of "sale" for member 1'),
    ("DELETE FROM ledger_entries; DELETE FROM ledger_transactions", "is off by"),
    ("ALTER TABLE ledger_entries DISABLE TRIGGER ledger_entries_append_only", "switched off"),
]


def test_each_kind_of_tampering_is_named(books):
    bench, site = books
    assert audit_findings(bench.engine, site.id) == []
    for tampering, named in TAMPERINGS:
        with bench.engine.connect() as db:
            for statement in (UNGUARDED + tampering).split(";"):
                db.exec_driver_sql(statement)
            assert named in "\n".join(audit(db, [load_market(db, site.id)]).findings), tampering


def test_the_command_exits_1_naming_the_slot(books):
    bench, site = books

    def run():
        environment = os.environ | {"VOLTFAIR_DATABASE_URL": bench.settings.database_url}
        return subprocess.run(
            [sys.executable, "-m", "app", "audit"], env=environment, capture_output=True, text=True
        )

    sound = run()
    assert (sound.returncode, sound.stdout) == (
        0,
        "Markets: 1. Slots: 2, checked against their inputs: 2. The books add up.\n",
    )
    with bench.engine.begin() as db:
        db.execute(text("UPDATE sales SET sold_wh = 1500"))
    tampered = run()
    assert tampered.returncode == 1
    assert (
        f"{site.id}: slot {at(0)}: the sale of member 1 has sold_wh 1500, and clears to 2000"
        in tampered.stdout
    )


def test_pruning_keeps_the_money_and_late_readings_still_correct_it(books):
    bench, site = books
    (seller, driver), (charger,) = site.items("/members"), site.items("/chargers")
    statements = [site.get(f"/members/{member['id']}/statement") for member in (seller, driver)]
    site.call("DELETE", "/sessions/1")
    while prune_a_batch(bench.engine, site.id, T0 + timedelta(days=9)):
        pass

    with bench.engine.connect() as db:
        assert [
            db.scalar(text(f"SELECT count(*) FROM {table}")) for table in ("slot_inputs", "offers", "bids")
        ] == [0] * 3
    assert [site.get(f"/members/{member['id']}/statement") for member in (seller, driver)] == statements
    site.read_meter(charger | site.operator, (at(0), 0), (at(30), 0))
    assert (site.total(driver), audit_findings(bench.engine, site.id)) == (0, [])
