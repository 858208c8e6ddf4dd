"""Clears a slot of the internal market again, and compares every stored figure."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import Connection, Row, select

from app.mechanisms.internal.check import violations
from app.mechanisms.internal.decide import replay
from app.services.comparing import column_differences, dispatch_differences, figure_differences
from app.services.internal.clearing import Record, dispatch_columns, sales_columns, summary_of
from app.services.market import Market
from app.store.arrays import among
from app.store.internal import bids, offers, sales
from app.store.packing import unpack
from app.units import known_price


def differences(db: Connection, market: Market, slot: Row[Any], packed_inputs: bytes) -> Iterator[str]:
    record = unpack(packed_inputs, Record)
    inputs = record.inputs
    outcome = replay(inputs, record.method, record.plan)
    yield from violations(inputs, outcome)

    yield from dispatch_differences(db, market, slot.start, dispatch_columns(inputs, outcome))
    this_slot = {"market_id": market.id, "start": slot.start}
    sold = select(sales).filter_by(**this_slot)
    yield from column_differences("sale", db.execute(sold), sales_columns(inputs, outcome))
    # An order whose car or storage had gone by the clearing is stored, and took no part.
    for name, table, key, present, cleared in (
        ("offer", offers, "member_id", inputs.homes.member_id, inputs.offers),
        ("bid", bids, "session_id", inputs.cars.session_id, inputs.bids),
    ):
        took_part = select(table).filter_by(**this_slot).where(among(table.c[key], present.tolist()))
        yield from column_differences(name, db.execute(took_part), vars(cleared))

    yield from figure_differences(slot.summary, summary_of(inputs, outcome, record.areas))
    for name in ("grid_price", "feed_in_price"):
        price = known_price(getattr(inputs.outlook, name)[0])
        if price is not None and price != getattr(slot, name):
            yield f"{name} is stored as {getattr(slot, name)}, and was {price}"
