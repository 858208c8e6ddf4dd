"""Finds or opens the session that a transaction charges."""

from dataclasses import replace
from datetime import datetime
from typing import Any

from sqlalchemy import Row, exists, func, select, update

from app.errors import Refusal
from app.services.market import lock_market
from app.services.ocpp import amps, tags
from app.services.ocpp.stations import Notice, Visit, find_station
from app.services.sessions import PlugIn, end_session, plug_in
from app.store.ocpp import transactions
from app.store.tables import sessions


def may_charge(visit: Visit, tag: str) -> bool:
    """A member's tag may; any tag may where a session on this charger is not yet charging under another."""
    if visit.market.retired_at is not None:
        return False
    running = select(transactions).filter_by(charger_id=visit.charger.id, running=True)
    taken = {
        each.session_id
        for each in visit.db.execute(running)
        if each.tag and tags.plain(each.tag) != tags.plain(tag)
    }
    is_awaited = any(session.id not in taken for session in _open_sessions(visit))
    return is_awaited or tags.holder_of(visit.db, visit.market, tag) is not None


def join(visit: Visit, connector: int, tag: str | None, since: datetime | None) -> Row[Any] | None:
    """The session, if there is or can be one. A new one begins at `since`, for a start that is reported late."""
    lock_market(visit.db, visit.market)
    member_id = tags.holder_of(visit.db, visit.market, tag)
    waiting = _open_sessions(visit)
    if here := next((session for session in waiting if session.connector == connector), None):
        if member_id is None or not _was_left_open(visit, here, member_id):
            return here
        end_session(visit.db, visit.market, here.id, visit.clock)
    elif stray := _opened_for_another_connector(visit, waiting, member_id):
        moved = update(sessions).filter_by(id=stray.id).values(connector=connector)
        return visit.db.execute(moved.returning(sessions)).one()
    return None if member_id is None else _open(visit, member_id, connector, since)


def _was_left_open(visit: Visit, session: Row[Any], member_id: int) -> bool:
    """Whether the session that this member finds belongs to an earlier stay, whose stop was lost."""
    return bool(
        session.departure <= visit.market_now or (session.has_charged and session.member_id != member_id)
    )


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
    wish = _in_whole_steps(
        visit, tags.usual_wish(db, market, member_id, visit.charger, connector, visit.market_now)
    )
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


def _in_whole_steps(visit: Visit, wish: PlugIn) -> PlugIn:
    """On a charger that takes amps, the promise counts only on a power that it can be told."""
    charger, station = visit.charger, find_station(visit.db, visit.charger.id)
    if station is None or station.unit != "A":
        return wish
    most_w = amps.lossless_w(visit, min(wish.max_w or charger.max_w, charger.max_w))
    return replace(wish, max_w=max(most_w, charger.min_w))
