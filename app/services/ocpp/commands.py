"""Remote start and stop. Any process queues a command; the one that holds the charger sends it."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, Literal

from sqlalchemy import Connection, Row, Select, case, insert, select, text, update

from app.errors import Conflict
from app.services.ocpp.stations import find_station
from app.services.sessions import need_open
from app.store.ocpp import commands, transactions

Action = Literal["start", "stop"]
Status = Literal["queued", "sent", "accepted", "rejected", "unanswered"]
SEND_WITHIN = timedelta(seconds=30)
"""After this a command is dropped: the driver may have left."""
ANSWER_WITHIN = timedelta(seconds=60)

_TAKE = text("""
    WITH taken AS (
        UPDATE ocpp_commands m SET status = 'sent' FROM ocpp_stations st
        WHERE m.status = 'queued' AND m.created_at > :since AND st.charger_id = m.charger_id
            AND st.gateway_id = :gateway
        RETURNING m.*, st.link_id
    )
    SELECT taken.*, s.connector, t.id AS number, t.key FROM taken JOIN sessions s ON s.id = taken.session_id
    LEFT JOIN ocpp_transactions t ON t.session_id = s.id AND t.running ORDER BY taken.id
""")


def queue(db: Connection, session: Row[Any], action: Action, now: datetime) -> Row[Any]:
    station = find_station(db, session.charger_id)
    if station is None or not station.online:
        raise Conflict(f"charger {session.charger_id} is not connected over OCPP")
    if action == "start":
        need_open(session)
    elif not db.scalar(select(transactions.c.id).filter_by(session_id=session.id, running=True)):
        raise Conflict(f"no transaction is running for session {session.id}")
    waiting = of_session(session.id, now).where(commands.c.action == action).subquery()
    if same := db.execute(select(waiting).where(waiting.c.status.in_(["queued", "sent"]))).first():
        return same
    new = {"session_id": session.id, "charger_id": session.charger_id, "action": action}
    return db.execute(
        insert(commands).values(**new, status="queued", created_at=now).returning(commands)
    ).one()


def of_session(session_id: int, now: datetime) -> Select[*tuple[Any, ...]]:
    overdue = commands.c.status.in_(["queued", "sent"]) & (commands.c.created_at < now - ANSWER_WITHIN)
    status = case((overdue, "unanswered"), else_=commands.c.status).label("status")
    shown = select(commands.c.id, commands.c.session_id, commands.c.action, commands.c.created_at, status)
    return shown.where(commands.c.session_id == session_id)


def take_queued(db: Connection, gateway_id: str, now: datetime) -> Sequence[Row[Any]]:
    """Each command is handed out once."""
    return db.execute(_TAKE, {"gateway": gateway_id, "since": now - SEND_WITHIN}).all()


def record(db: Connection, command_id: int, status: Status) -> None:
    db.execute(update(commands).filter_by(id=command_id).values(status=status))
