"""Stores what a clearing tells the cars."""

from sqlalchemy import Connection, text

from app.services.market import Market
from app.services.mechanism import Turn
from app.store.arrays import copy_columns, literal
from app.store.tables import dispatch
from app.units import Floats, Ints

_DELIVER = text("""
    UPDATE sessions s SET delivered_wh = s.delivered_wh + given.energy_wh
    FROM unnest(CAST(:ids AS bigint[]), CAST(:energy_wh AS bigint[])) AS given (id, energy_wh)
    WHERE s.id = given.id
""")


def store_dispatch(
    db: Connection,
    market: Market,
    turn: Turn,
    *,
    session_id: Ints,
    member_id: Ints,
    energy_wh: Ints,
    power_w: Ints,
    seconds: Ints,
    fallback_w: Ints,
    **details: Ints | Floats,
) -> None:
    """One setpoint per session, whose energy counts as delivered until a meter says otherwise."""
    copy_columns(
        db,
        dispatch,
        session_id=session_id,
        start=turn.start,
        market_id=market.id,
        member_id=member_id,
        origin="clearing",
        energy_wh=energy_wh,
        drawn_wh=energy_wh,
        power_w=power_w,
        from_s=turn.late_s,
        until_s=turn.late_s + seconds,
        fallback_w=fallback_w,
        **details,
    )
    if (served := energy_wh != 0).any():
        db.execute(_DELIVER, {"ids": literal(session_id[served]), "energy_wh": literal(energy_wh[served])})
