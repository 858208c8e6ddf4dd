"""Gives up the detail of old slots. The ledger, and all that a bill is worked out from, stay."""

from datetime import datetime

from sqlalchemy import ColumnElement, Engine, Table, delete, exists, select, update

from app.services.market import Market, load_market, lock_market
from app.services.mechanism import mechanism_of
from app.store.tables import dispatch, markets, sessions, slot_inputs

SLOTS_PER_BATCH = 8
"""Few, since the market's lock is held meanwhile."""


def prune_a_batch(engine: Engine, market_id: str, before: datetime) -> int:
    """Prune the oldest slots that start before this time and are not pruned yet. Gives their number."""
    with engine.begin() as db:
        market = lock_market(db, load_market(db, market_id))
        since = db.scalar(select(markets.c.pruned_to).filter_by(id=market_id)) or market.first_slot
        until = min(market.slot_at(before), market.next_slot, since + SLOTS_PER_BATCH * market.slot)
        if until <= since:
            return 0
        db.execute(delete(slot_inputs).where(in_span(slot_inputs, market, since, until)))
        idle = (dispatch.c.energy_wh == 0) & (dispatch.c.drawn_wh == 0)
        ended = exists().where(sessions.c.id == dispatch.c.session_id, sessions.c.ended_at.is_not(None))
        db.execute(delete(dispatch).where(in_span(dispatch, market, since, until), idle, ended))
        mechanism_of(market).prune(db, market, since, until)
        db.execute(update(markets).filter_by(id=market_id).values(pruned_to=until))
        return int((until - since) // market.slot)


def in_span(table: Table, market: Market, since: datetime, until: datetime) -> ColumnElement[bool]:
    return (table.c.market_id == market.id) & (table.c.start >= since) & (table.c.start < until)
