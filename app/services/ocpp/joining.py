"""Finds or opens the session that a transaction charges."""

from datetime import datetime
from typing import Any

from sqlalchemy import Row, exists, func, select, update

from app.errors import Refusal
from app.services.market import lock_market
from app.services.ocpp import tags
from app.services.ocpp.stations import Notice, Visit
from app.services.sessions import end_session, plug_in
from app.store.ocpp import transactions
from app.store.tables import sessions


def may_charge(visit: Visit, tag: str) -> bool:
    """A member's tag may; any tag may where a member has opened a session on this charger."""
    if visit.market.retired_at is not None:
        return False
    return bool(_open_sessions(visit)) or tags.holder_of(visit.db, visit.market, tag) is not None


def join(visit: Visit, connector: int, tag: str | None, since: datetime | None) -> Row[Any] | None:
    """The session, if there is or can be one. A new one begins at `since`, for a start that is reported late."""
    lock_market(visit.db, visit.market)
    member_id = tags.holder_of(visit.db, visit.market, tag)
    waiting = _open_sessions(visit)
    if here := next((session for session in waiting if session.connector == connector), None):
        left = here.has_charged or here.departure <= visit.market_now
        if (
            member_id is None
            or not left
            or (member_id == here.member_id and here.departure > visit.market_now)
        ):
            return here
        end_session(visit.db, visit.market, here.id, visit.clock)
    elif stray := _opened_for_another_connector(visit, waiting, member_id):
        moved = update(sessions).filter_by(id=stray.id).values(connector=connector)
        return visit.db.execute(moved.returning(sessions)).one()
    return None if member_id is None else _open(visit, member_id, connector, since)


def _open_sessions(visit: Visit) -> list[Row[Any]]:
    has_charged = exists().where(transactions.c.session_id == sessions.c.id).label("has_charged")
    found = select(sessions, has_charged).filter_by(charger_id=visit.charger.id, ended_at=None)
    return list(visit.db.execute(found.order_by(sessions.c.id)))


def _opened_for_another_connector(
    visit: Visit, waiting: list[Row[Any]], member_id: int | None
) -> Row[Any] | None:
    """A driver names the charger in the app, and then takes whichever cable is nearest."""
    unused = [each for each in waiting if not each.has_charged and each.departure > visit.market_now]
    fitting = [each for each in unused if member_id in (None, each.member_id)]
    return fitting[0] if len(fitting) == 1 else None


def _open(visit: Visit, member_id: int, connector: int, since: datetime | None) -> Row[Any] | None:
    db, market = visit.db, visit.market
    wish = tags.usual_wish(db, market, member_id, visit.charger, connector, visit.market_now)
    try:
        with db.begin_nested():
            session = plug_in(db, market, wish, visit.clock)
    except Refusal as refusal:
        visit.note([Notice("session_refused", str(refusal))])
        return None
    if since is None or since >= session.arrival:
        return session
    here = select(func.max(sessions.c.ended_at)).filter_by(charger_id=visit.charger.id, connector=connector)
    arrival = min(session.arrival, max(since, market.first_slot, db.scalar(here) or since))
    return db.execute(
        update(sessions).filter_by(id=session.id).values(arrival=arrival).returning(sessions)
    ).one()
