"""What sellers and facilities report for a slot, until its gate closes."""

from collections.abc import Mapping
from datetime import datetime

from sqlalchemy import Connection, Table, delete, select
from sqlalchemy.dialects.postgresql import insert

from app.clock import Clock
from app.errors import NotFound
from app.services.gate import hold_gate
from app.services.market import Market
from app.services.members import get_member
from app.store.broker import broker_charges, broker_demands, broker_supplies
from app.store.tables import sessions


def report_supply(
    db: Connection,
    market: Market,
    start: datetime,
    member_id: int,
    energy_wh: int,
    clock: Clock,
    *,
    carry: bool,
) -> None:
    _admit(db, market, start, member_id, clock)
    _replace(db, broker_supplies, market, start, member_id, energy_wh=energy_wh, carry=carry)


def withdraw_supply(db: Connection, market: Market, start: datetime, member_id: int, clock: Clock) -> None:
    _admit(db, market, start, member_id, clock)
    db.execute(delete(broker_supplies).filter_by(market_id=market.id, start=start, member_id=member_id))


def report_demand(
    db: Connection,
    market: Market,
    start: datetime,
    member_id: int,
    demand_wh: int | None,
    soc_by_session: Mapping[int, float],
    clock: Clock,
) -> None:
    _admit(db, market, start, member_id, clock)
    plugged_in = set(db.scalars(select(sessions.c.id).filter_by(member_id=member_id, ended_at=None)))
    if strangers := soc_by_session.keys() - plugged_in:
        raise NotFound(f"member {member_id} has no open session {min(strangers)}", field="cars")
    # This locks the facility's row, so that two reports at once do not mix their cars.
    _replace(db, broker_demands, market, start, member_id, demand_wh=demand_wh)
    _forget_charges(db, start, member_id)
    if soc_by_session:
        rows = [
            {"session_id": session, "start": start, "soc": soc} for session, soc in soc_by_session.items()
        ]
        db.execute(insert(broker_charges), rows)


def withdraw_demand(db: Connection, market: Market, start: datetime, member_id: int, clock: Clock) -> None:
    _admit(db, market, start, member_id, clock)
    db.execute(delete(broker_demands).filter_by(market_id=market.id, start=start, member_id=member_id))
    _forget_charges(db, start, member_id)


def _admit(db: Connection, market: Market, start: datetime, member_id: int, clock: Clock) -> None:
    hold_gate(db, market, start, clock)
    get_member(db, market, member_id, active=True)


def _replace(
    db: Connection, table: Table, market: Market, start: datetime, member_id: int, **values: object
) -> None:
    report = insert(table).values(market_id=market.id, start=start, member_id=member_id, **values)
    db.execute(report.on_conflict_do_update(constraint=table.primary_key, set_=values))


def _forget_charges(db: Connection, start: datetime, member_id: int) -> None:
    its_sessions = select(sessions.c.id).filter_by(member_id=member_id)
    db.execute(
        delete(broker_charges).filter_by(start=start).where(broker_charges.c.session_id.in_(its_sessions))
    )
