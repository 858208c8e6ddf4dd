"""Clears a slot of a broker market again, and compares every stored figure."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import Connection, Row, select, text

from app.mechanisms.broker.slot import Inputs, decide, violations
from app.services.broker.clearing import (
    dispatch_columns,
    purchase_columns,
    rates_of,
    sales_columns,
    summary_of,
)
from app.services.comparing import column_differences, dispatch_differences, figure_differences
from app.services.market import Market
from app.store.broker import broker_purchases, broker_sales, broker_slots
from app.store.packing import unpack

_STOCKS = text("""
    SELECT format('member %s carries %s Wh, and its last slot left it %s Wh', member_id, k.energy_wh, s.kept_wh)
    FROM (SELECT member_id, energy_wh FROM broker_stocks WHERE market_id = :market) k
    FULL JOIN (
        SELECT member_id, carried_wh + reported_wh - sold_wh AS kept_wh FROM broker_sales
        WHERE market_id = :market AND start = (SELECT max(start) FROM broker_slots WHERE market_id = :market)
    ) s USING (member_id)
    WHERE k.energy_wh IS DISTINCT FROM s.kept_wh
""")


def differences(db: Connection, market: Market, slot: Row[Any], packed_inputs: bytes) -> Iterator[str]:
    inputs = unpack(packed_inputs, Inputs)
    outcome = decide(inputs, slot.method)
    yield from violations(inputs, outcome)
    yield from dispatch_differences(db, market, slot.start, dispatch_columns(inputs, outcome))

    this_slot = {"market_id": market.id, "start": slot.start}
    sales, purchases, rates = (
        db.execute(select(table).filter_by(**this_slot)).all()
        for table in (broker_sales, broker_purchases, broker_slots)
    )
    yield from column_differences("sale", sales, sales_columns(inputs, outcome))
    yield from column_differences("purchase", purchases, purchase_columns(inputs, outcome))
    yield from figure_differences(rates[0]._asdict(), rates_of(inputs, outcome))
    yield from figure_differences(slot.summary, summary_of(inputs, outcome))


def stock_differences(db: Connection, market: Market) -> Iterator[str]:
    yield from db.scalars(_STOCKS, {"market": market.id})
