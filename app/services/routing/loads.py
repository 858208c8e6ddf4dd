"""How much of each micro-grid's excess is taken, and the passing of time that frees it."""

from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Select, case, func, literal_column, select, update

from app.mechanisms.routing.schemas import Microgrid
from app.services.market import Market
from app.store.routing import holds, microgrids
from app.store.tables import members, sessions
from app.units import to_kilo

WITH_SESSIONS = holds.outerjoin(sessions, sessions.c.id == holds.c.session_id)
# Written out, so that PostgreSQL can match it to the index of open holds in a prepared statement too.
IS_OPEN: ColumnElement[bool] = literal_column("holds.status IN ('waiting', 'held', 'charging')")


def status_at(now: datetime) -> ColumnElement[str]:
    """A hold's status as time has left it, whether or not that has been stored yet. Needs WITH_SESSIONS."""
    stored = holds.c.status
    has_left = sessions.c.ended_at.is_not(None) | (sessions.c.departure <= now)
    return case(
        ((stored == "held") & (holds.c.expires_at <= now), "expired"),
        ((stored == "charging") & has_left, "done"),
        else_=stored,
    )


def close_lapsed_holds(db: Connection, market: Market, now: datetime) -> None:
    """Store what time has done. It must come before freed energy is sold again, or a hold could come back."""
    lapsed = select(holds.c.id, status_at(now).label("status")).select_from(WITH_SESSIONS)
    found = lapsed.where(holds.c.market_id == market.id, IS_OPEN, status_at(now) != holds.c.status).subquery()
    db.execute(update(holds).where(holds.c.id == found.c.id).values(status=found.c.status))


def with_loads(market: Market, now: datetime) -> Select[*tuple[Any, ...]]:
    """The market's micro-grids, each with its `load_wh` and the part of that under open holds, `held_wh`."""
    is_open = status_at(now).in_(("held", "charging"))
    delivered_wh = func.coalesce(sessions.c.delivered_wh, 0)
    taken_wh = case((is_open, func.greatest(holds.c.energy_wh, delivered_wh)), else_=delivered_wh)
    counted_wh = func.greatest(0, taken_wh - holds.c.before_report_wh)
    load = (
        select(
            func.coalesce(func.sum(counted_wh), 0).cast(holds.c.load_wh.type).label("load_wh"),
            func.coalesce(func.sum(counted_wh).filter(is_open), 0)
            .cast(holds.c.load_wh.type)
            .label("held_wh"),
        )
        .select_from(WITH_SESSIONS)
        .where(holds.c.microgrid_id == microgrids.c.member_id, holds.c.counts)
        .lateral()
    )
    return (
        select(microgrids, members.c.name, load)
        .select_from(microgrids.join(members).join(load, literal_column("true")))
        .where(microgrids.c.market_id == market.id, members.c.retired_at.is_(None))
    )


def as_microgrid(row: Row[Any]) -> Microgrid:
    """From a row of `with_loads`. A meter may show more than was held, so the load can pass the excess."""
    return Microgrid(
        id=str(row.member_id),
        **row.place,
        excess_kwh=to_kilo(row.excess_wh),
        taken_kwh=to_kilo(min(row.load_wh, row.excess_wh)),
        base_price=float(row.base_price),
        cost_price=float(row.cost_price),
    )


def microgrids_now(db: Connection, market: Market, now: datetime) -> list[Microgrid]:
    """The micro-grids as a new car finds them. The caller holds the market's lock."""
    close_lapsed_holds(db, market, now)
    return [as_microgrid(row) for row in db.execute(with_loads(market, now).order_by(microgrids.c.member_id))]
