"""Stores promises, and the cuts to them with their causes."""

from collections.abc import Sequence
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, Row, func, select, text, update

from app.services.market import Market
from app.store.arrays import literal
from app.store.tables import promise_cuts, sessions
from app.units import Ints

CutCause = Literal["limit_lowered", "car_not_drawing", "charger_silent", "service_down"]

_SET = text("""
    UPDATE sessions s SET promised_wh = least(s.need_wh, s.delivered_wh + new.left_wh)
    FROM unnest(CAST(:ids AS bigint[]), CAST(:left_wh AS bigint[])) AS new (id, left_wh)
    WHERE s.id = new.id
""")
_RECORD = text("""
    INSERT INTO promise_cuts (session_id, start, cause, market_id, cut_wh)
    SELECT id, :start, :cause, :market, cut_wh
    FROM unnest(CAST(:ids AS bigint[]), CAST(:cut_wh AS bigint[])) AS cut (id, cut_wh)
    ON CONFLICT (session_id, start, cause) DO UPDATE SET cut_wh = promise_cuts.cut_wh + excluded.cut_wh
""")


def store_promises(
    db: Connection, market: Market, ids: Ints, before_wh: Ints, after_wh: Ints, cause: CutCause | None
) -> None:
    """Change what is still promised to sessions. Without a cause, less is not a cut: it was only a claim."""
    if (changed := after_wh != before_wh).any():
        db.execute(_SET, {"ids": literal(ids[changed]), "left_wh": literal(after_wh[changed])})
    if cause is not None and (cut := after_wh < before_wh).any():
        cuts = {"ids": literal(ids[cut]), "cut_wh": literal((before_wh - after_wh)[cut])}
        db.execute(_RECORD, {"market": market.id, "start": market.next_slot, "cause": cause, **cuts})


def withdraw_claims(db: Connection, session_ids: Sequence[int]) -> None:
    """Promise these sessions nothing beyond what they have."""
    if session_ids:
        delivered = func.least(sessions.c.delivered_wh, sessions.c.need_wh)
        db.execute(update(sessions).where(sessions.c.id.in_(session_ids)).values(promised_wh=delivered))


def cuts_of(db: Connection, session_ids: Sequence[int]) -> dict[int, list[Row[Any]]]:
    query = (
        select(promise_cuts).where(promise_cuts.c.session_id.in_(session_ids)).order_by(promise_cuts.c.start)
    )
    cuts: dict[int, list[Row[Any]]] = {}
    for cut in db.execute(query):
        cuts.setdefault(cut.session_id, []).append(cut)
    return cuts


def at_risk(market: Market) -> ColumnElement[bool]:
    """The condition on `sessions` for a car that, at the power that its meter shows, will miss its promise."""
    car = sessions.c
    hours_left = func.greatest(0, func.date_part("epoch", car.departure - market.next_slot)) / 3600
    return car.ended_at.is_(None) & (car.slow_w * hours_left < car.promised_wh - car.delivered_wh)
