"""What chosen cars drew, slot by slot."""

from datetime import datetime, timedelta
from typing import Annotated, Any

from fastapi import Query
from sqlalchemy import Row, select, tuple_

from app.api.call import Member
from app.api.finding import MAX_IDS, SomeIds
from app.api.route import api_router
from app.api.views import Page, Paging, Since, Until, View, need_order
from app.clock import epoch, instant
from app.errors import BadInput
from app.store.tables import dispatch, sessions

router = api_router("Sessions")


class Draw(View):
    session_id: int
    start: datetime
    drawn_kwh: float
    """At the plug: by the meter where there is one, else as dispatched."""
    setpoint_kw: float
    runs_until: datetime


@router.get("/draws")
def list_draws(
    call: Member,
    paging: Paging,
    session_ids: Annotated[
        SomeIds | None,
        Query(alias="session_id", max_length=MAX_IDS, description="Only these. Repeat it for each."),
    ] = None,
    since: Since = None,
    until: Until = None,
) -> Page[Draw]:
    """The slots in which cars charged, oldest first: a member's own, or all for the operator."""
    need_order(since, until)
    row = dispatch.c
    query = select(dispatch).where(row.market_id == call.market.id, (row.energy_wh > 0) | (row.drawn_wh > 0))
    if call.own_member_id is not None:
        # By way of the sessions, since only those are indexed by member.
        query = query.where(row.session_id.in_(select(sessions.c.id).filter_by(member_id=call.own_member_id)))
    if session_ids:
        query = query.where(row.session_id.in_(session_ids))
    if since:
        query = query.where(row.start >= since)
    if until:
        query = query.where(row.start < until)
    if paging.after:
        if len(paging.after) != 2:
            raise BadInput("is not from this list", field="cursor")
        query = query.where(
            tuple_(row.start, row.session_id) > tuple_(instant(paging.after_epoch), paging.after[1])
        )
    found = call.db.execute(query.order_by(row.start, row.session_id).limit(paging.limit + 1)).all()
    return paging.page(found, lambda slot: [epoch(slot.start), slot.session_id], _draw)


def _draw(row: Row[Any]) -> Draw:
    return Draw.of(row, setpoint_w=row.power_w, runs_until=row.start + timedelta(seconds=row.until_s))
