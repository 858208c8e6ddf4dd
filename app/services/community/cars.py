"""Keeps each session's booking, and the promise that stands on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, delete, exists, select, text
from sqlalchemy.dialects.postgresql import insert

from app.mechanisms.community.live.booking import Room, Stay, book
from app.mechanisms.community.live.values import Terms, whole_wh
from app.services.community.days import ONE_DAY, Span, date_of, day_span, load_terms
from app.services.community.plans import latest_plan, outline_of
from app.services.market import Market
from app.services.promises import CutCause, store_promises
from app.services.setpoints import car_out_of_reach
from app.store.community import community_bookings
from app.store.tables import members, sessions
from app.units import Floats, Ints

# The first session of each member that overlaps the stay of the car in that member's wishes.
_CAME = text("""
    SELECT w.member_id, min(s.id) AS session_id
    FROM community_wishes w JOIN sessions s ON s.member_id = w.member_id
    WHERE w.market_id = :market AND w.date = :date AND CAST(w.wishes #>> '{ev,at_charger}' AS boolean)
      AND s.arrival < :start + CAST(:slot AS interval) * CAST(w.wishes #>> '{ev,departure}' AS int)
      AND least(s.departure, s.ended_at) > :start + CAST(:slot AS interval) * CAST(w.wishes #>> '{ev,arrival}' AS int)
    GROUP BY w.member_id
""")
_LOADS = text("""
    SELECT m.area, w.wishes -> 'load_kw' AS load_kw FROM community_wishes w JOIN members m ON m.id = w.member_id
    WHERE w.market_id = :market AND w.date = :date AND jsonb_array_length(w.wishes -> 'load_kw') > 0
""")


@dataclass(frozen=True)
class Booking:
    member_id: int
    stay: Stay


def cars_that_came(db: Connection, market: Market, day: date) -> dict[int, int]:
    """By member, the session that takes the place of the car in its wishes."""
    scope = {"market": market.id, "date": day, "start": day_span(market, day).start, "slot": market.slot}
    return {row.member_id: row.session_id for row in db.execute(_CAME, scope)}


def open_sessions(db: Connection, market: Market) -> Sequence[Row[Any]]:
    car, booking = sessions.c, community_bookings.c
    lost = car_out_of_reach(market)
    query = select(
        sessions, members.c.area, booking.start, booking.energy_wh.label("booked_wh"), lost.label("lost")
    )
    query = query.select_from(sessions.join(members).outerjoin(community_bookings))
    return db.execute(query.where(car.market_id == market.id, car.ended_at.is_(None)).order_by(car.id)).all()


def stay_of(session: Row[Any], span: Span, terms: Terms, since: datetime) -> Stay:
    """The session over a span, with nothing before `since`."""
    slot_s = int(span.slot.total_seconds())
    starts_s = np.arange(span.slots) * slot_s
    from_s, until_s = (int((moment - span.start).total_seconds()) for moment in (since, session.departure))
    seconds = np.maximum(np.minimum(starts_s + slot_s, until_s) - np.maximum(starts_s, from_s), 0)
    booked_wh = span.taken_from(
        np.array(session.booked_wh or [], dtype=np.int64), session.start or span.start
    )
    return Stay(
        session_id=session.id,
        line=terms.line_of(session.area),
        wanted_wh=max(session.need_wh - session.delivered_wh, 0),
        seconds=seconds * (not session.lost),
        max_w=session.max_w,
        min_w=session.min_w,
        booked_wh=booked_wh * (starts_s + slot_s > from_s),
        planned_wh=0 * booked_wh,
        charge_now=session.charge_now or session.slow_w is not None,
    )


def rebook(
    db: Connection,
    market: Market,
    since: datetime,
    cause: CutCause | None,
    *,
    claims: Sequence[int] = (),
    planned_until: datetime | None = None,
) -> list[Booking]:
    """Book every open session from `since` on, and promise it that.

    The promises of `claims` may shrink with no cause. Bookings come before the homes' flexible loads, which the
    next plan moves out of their way. Up to `planned_until` no plan will, and they must fit beside the homes.
    """
    rows = open_sessions(db, market)
    if not rows:
        return []
    start = market.slot_at(since)
    span = Span(start, max(-((start - max(row.departure for row in rows)) // market.slot), 1), market.slot)
    terms, _ = load_terms(db, market, span)
    room, planned_wh = _room(db, market, span, terms, span.index_of(planned_until or start))
    stays = [stay_of(row, span, terms, since) for row in rows]
    stays = [
        replace(stay, planned_wh=planned_wh[stay.session_id], movable=False)
        if stay.session_id in planned_wh
        else stay
        for stay in stays
    ]
    booked = book(stays, room, set(claims))
    _store(
        db,
        span,
        [(stay, new) for stay, new in zip(stays, booked, strict=True) if (new != stay.booked_wh).any()],
    )
    _promise(db, market, rows, booked, cause, claims)
    return [
        Booking(row.member_id, replace(stay, booked_wh=new))
        for row, stay, new in zip(rows, stays, booked, strict=True)
    ]


def forget_ended(db: Connection, market: Market) -> None:
    ended = exists().where(
        sessions.c.id == community_bookings.c.session_id,
        sessions.c.market_id == market.id,
        sessions.c.ended_at.is_not(None),
    )
    db.execute(delete(community_bookings).where(ended))


def _room(
    db: Connection, market: Market, span: Span, terms: Terms, final_slots: int
) -> tuple[Room, dict[int, Ints]]:
    """The room that the days' plans leave, and what they hold for the sessions that were awaited."""
    grid = terms.grid
    home_kw, fixed_kw, awaited_kw = np.zeros((3, grid.lines + 1, span.slots))
    planned_wh: dict[int, Ints] = {}

    def add(total_kw: Floats, line: str, power_kw: Floats, day: Span) -> None:
        total_kw[[terms.line_of(line), -1]] += span.taken_from(power_kw, day.start)

    day = date_of(market, span.start)
    while (its := day_span(market, day)).start < span.end:
        if plan := latest_plan(db, market, day):
            outline, came = outline_of(plan), cars_that_came(db, market, day)
            for session_id in came.values():
                planned_wh.setdefault(session_id, np.zeros(span.slots, dtype=np.int64))
            for line in outline.home_kw:
                add(home_kw, line, outline.home_kw[line], its)
                add(fixed_kw, line, outline.fixed_kw[line], its)
            for car in outline.awaited:
                if car.member_id in came:
                    held_wh = span.taken_from(whole_wh(car.power_kw, terms.hours), its.start)
                    planned_wh[came[car.member_id]] += held_wh
                else:
                    add(awaited_kw, car.line, car.power_kw, its)
        else:
            for line, load_kw in db.execute(_LOADS, {"market": market.id, "date": day}):
                add(home_kw, line, np.array(load_kw, dtype=np.float64), its)
                add(fixed_kw, line, np.array(load_kw, dtype=np.float64), its)
        day += ONE_DAY
    limit_kw = np.vstack([grid.line_limit_kw, grid.max_import_kw])
    firm_kw = limit_kw - np.where(np.arange(span.slots) < final_slots, home_kw, np.minimum(home_kw, fixed_kw))
    exporting = (home_kw + awaited_kw)[-1] < -0.001
    price = np.where(exporting, np.minimum(grid.sell_price, grid.buy_price), grid.buy_price)
    return Room(1000 * (limit_kw - home_kw - awaited_kw), 1000 * firm_kw, price), planned_wh


def _store(db: Connection, span: Span, changed: Sequence[tuple[Stay, Ints]]) -> None:
    if changed:
        rows = [
            {
                "session_id": stay.session_id,
                "start": span.start,
                "energy_wh": np.trim_zeros(booked_wh, "b").tolist(),
            }
            for stay, booked_wh in changed
        ]
        stored = insert(community_bookings)
        new = {"start": stored.excluded.start, "energy_wh": stored.excluded.energy_wh}
        db.execute(stored.on_conflict_do_update(index_elements=["session_id"], set_=new), rows)


def _promise(
    db: Connection,
    market: Market,
    rows: Sequence[Row[Any]],
    booked: Sequence[Ints],
    cause: CutCause | None,
    claims: Sequence[int],
) -> None:
    ids = np.array([row.id for row in rows])
    before_wh = np.array([max(row.promised_wh - row.delivered_wh, 0) for row in rows])
    after_wh = np.array([booked_wh.sum() for booked_wh in booked])
    claimed, lost = np.isin(ids, claims), np.array([row.lost for row in rows])
    causes: list[tuple[Any, CutCause | None]] = [
        (claimed, cause),
        (~claimed & lost, "charger_silent"),
        (~claimed & ~lost, cause or "limit_lowered"),
    ]
    for chosen, its_cause in causes:
        store_promises(db, market, ids[chosen], before_wh[chosen], after_wh[chosen], its_cause)
