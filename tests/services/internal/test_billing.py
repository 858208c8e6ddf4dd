"""Corrections of single members' bills. The audit that ends each test bills every slot again as a whole."""

from decimal import Decimal

import pytest
from sqlalchemy import select, text

from app.services.internal.billing import bill
from app.services.market import load_market
from app.store.tables import slots
from tests.support.site import at

ROWS_READ = text("""
    SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class
    WHERE relkind IN ('r', 'i') AND relname ~ '^(dispatch|sales|home_energy|sessions)'
""")


def grid_kwh(site):
    lines = site.items("/statement", account="grid")
    return sum({"import": 1, "export": -1}[line["kind"]] * line["energy_kwh"] for line in lines)


@pytest.mark.parametrize(("price", "feed_in", "paid"), [(0.3, 0.1, "0.45"), (-0.1, -0.2, "0")])
def test_the_grid_makes_up_for_each_meter_in_turn_at_any_price(new_site, price, feed_in, paid):
    site = new_site(price=price, feed_in_price=feed_in)
    swapper, other = site.car(2, at(15), member=site.member(5), swap_kw=8), site.car(1, at(15))
    site.clear()
    assert grid_kwh(site) == 1
    site.read_meter(swapper["member"], (at(0), 0), (at(15), 0.5))
    assert (grid_kwh(site), site.total(swapper["member"])) == (2.5, -Decimal(paid))
    site.read_meter(other["charger"], (at(0), 0), (at(15), 0.25))
    assert grid_kwh(site) == 1.75
    site.read_meter(swapper["charger"], (at(0), 0), (at(15), 0))
    assert grid_kwh(site) == -0.25


def test_a_correction_reads_only_its_own_members_rows(new_site, engine):
    site = new_site()
    cars = [site.car(2, at(15), member=site.member(5), swap_kw=4) for _ in range(12)]
    site.clear()
    with engine.begin() as db:
        market, slot = load_market(db, site.id), db.execute(select(slots).filter_by(market_id=site.id)).one()
        db.execute(text("SET LOCAL enable_seqscan = off"))  # Tables this small would be read whole.
        before = db.scalar(ROWS_READ)
        lines = bill(db, market, slot, [cars[0]["member_id"]]).lines
        assert 0 < db.scalar(ROWS_READ) - before < len(cars)
    assert [(line.kind, line.energy_wh) for line in lines] == [
        ("swap", 1000),
        ("grid", 1000),
        ("import", 12000),
    ]
