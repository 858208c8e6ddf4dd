"""What the lists of sellers and of facilities share."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from sqlalchemy import Row, Table, select

from app.api.call import Call
from app.api.slots import need_slot
from app.api.views import Item, Page, PageRequest
from app.store.broker import broker_slots


def slot_rates(call: Call, start: datetime) -> Row[Any] | None:
    """None unless the slot is cleared."""
    need_slot(call, start)
    return call.db.execute(select(broker_slots).filter_by(market_id=call.market.id, start=start)).first()


def page_of_members(
    call: Call, table: Table, start: datetime, paging: PageRequest, show: Callable[[Row[Any]], Item]
) -> Page[Item]:
    """A member's own row of a slot, or all rows for the operator."""
    query = select(table).filter_by(market_id=call.market.id, start=start)
    if call.own_member_id is not None:
        query = query.filter_by(member_id=call.own_member_id)
    return paging.by_id(call.db, query, table.c.member_id, show)
