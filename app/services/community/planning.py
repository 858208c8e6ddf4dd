"""Decides whether a day needs a plan, and makes it."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, select, text

from app.mechanisms.community.live.adjusting import Adjusted, adjust
from app.mechanisms.community.live.checking import NOTICEABLE_KWH, reasons_to_replan
from app.mechanisms.community.live.values import HomeNow, Situation, Terms, Thresholds, Version, Wishes
from app.mechanisms.community.program import Effort
from app.services.community.billing import metered_wh
from app.services.community.cars import cars_that_came, open_sessions, stay_of
from app.services.community.days import Span, day_span, load_terms
from app.services.community.options import options_of
from app.services.community.plans import latest_plan, load_version, store_plan
from app.services.market import Market
from app.store.community import community_wishes
from app.store.tables import members
from app.units import Floats, Ints, to_kilo

RECENT = timedelta(hours=1)
"""An older reading says little about the slots ahead."""

_METERED = text("""
    SELECT DISTINCT ON (member_id) member_id, start,
           sum(energy_wh) FILTER (WHERE register = 'import') AS import_wh,
           sum(energy_wh) FILTER (WHERE register = 'export') AS export_wh
    FROM home_energy WHERE market_id = :market AND start >= :since AND start < :until
    GROUP BY member_id, start ORDER BY member_id, start DESC
""")


@dataclass(frozen=True)
class Task:
    """A plan that is due. Solving it needs no database."""

    day: date
    now: Situation
    basis: Version | None
    causes: list[str]
    thresholds: Thresholds
    prices_guessed: bool

    def solve(self, seconds: float | None) -> Adjusted:
        """With no seconds, by the safe rule."""
        return adjust(self.now, self.basis, self.thresholds, Effort(seconds=seconds) if seconds else None)


def due_plan(db: Connection, market: Market, day: date, *, clearing: bool = False) -> Task | None:
    span, options, latest = day_span(market, day), options_of(market), latest_plan(db, market, day)
    draft = latest if latest and latest.start >= market.next_slot else None
    running = latest_plan(db, market, day, begun=True) if draft else latest
    basis = load_version(db, running) if running else None
    terms, guessed = load_terms(db, market, span)
    first = max(span.index_of(market.next_slot), 0)
    homes = _homes(db, market, day, terms, basis)
    now = Situation(first, terms, homes, clearing)
    if latest is None and not any(home.revision for home in homes):
        return None
    causes = reasons_to_replan(now, basis, options.thresholds) if basis else set()
    if _draft_stands(db, market, draft, now) if draft else basis and not causes:
        return None
    return Task(day, now, basis, sorted(causes), options.thresholds, bool(guessed[first:].any()))


def publish(db: Connection, market: Market, task: Task, adjusted: Adjusted, now: datetime) -> None:
    store_plan(
        db,
        market,
        task.day,
        task.now,
        adjusted,
        causes=task.causes,
        prices_guessed=task.prices_guessed,
        made_at=now,
    )


def bookings_by_member(
    db: Connection, market: Market, span: Span, terms: Terms
) -> dict[int, tuple[Ints, Floats]]:
    """Each member's booked energy and power over the slots ahead."""
    booked: dict[int, tuple[Ints, Floats]] = {}
    for session in open_sessions(db, market):
        stay = stay_of(session, span, terms, market.next_slot)
        if stay.booked_wh.any():
            energy_wh, power_kw = booked.get(session.member_id, (0, 0))
            booked[session.member_id] = (
                energy_wh + stay.booked_wh,
                power_kw + stay.power_w(stay.booked_wh) / 1000,
            )
    return booked


def _draft_stands(db: Connection, market: Market, draft: Row[Any], now: Situation) -> bool:
    version = load_version(db, draft)
    same_members = version.courses.keys() <= {home.member_id for home in now.homes}
    same_rules = draft.options == market.settings.options
    # A draft can be stale when it is stored, and nobody should pay for that. No meter has shown its slots yet.
    thresholds = Thresholds(power_kw=1e12, energy_kwh=NOTICEABLE_KWH)
    return same_members and same_rules and not reasons_to_replan(now, version, thresholds)


def _homes(db: Connection, market: Market, day: date, terms: Terms, basis: Version | None) -> list[HomeNow]:
    """The members that have wishes, a booking, or a part in the plan that has run so far."""
    span, wish = day_span(market, day), community_wishes.c
    booked, came = bookings_by_member(db, market, span, terms), cars_that_came(db, market, day)
    astray = _astray(db, market, span, basis) if basis else {}
    sent = members.outerjoin(
        community_wishes,
        (wish.member_id == members.c.id) & (wish.market_id == market.id) & (wish.date == day),
    )
    rows = db.execute(
        select(members, wish.revision, wish.wishes)
        .select_from(sent)
        .where(members.c.market_id == market.id)
        .order_by(members.c.id)
    )
    unbooked = np.zeros(span.slots, dtype=np.int64), np.zeros(span.slots)
    homes = []
    for row in rows:
        wishing = row.wishes is not None and row.retired_at is None
        if wishing or row.id in booked or (basis and row.id in basis.courses):
            wishes = Wishes.model_validate(row.wishes) if wishing else Wishes()
            level_kwh = _reported_level_kwh(row, wishes) if span.start <= market.next_slot else None
            home = row.id, row.area, wishes, row.revision if wishing else 0, *booked.get(row.id, unbooked)
            homes.append(HomeNow(*home, row.id in came, level_kwh, astray.get(row.id)))
    return homes


def _reported_level_kwh(member: Row[Any], wishes: Wishes) -> float | None:
    if member.level_wh is None or wishes.storage is None:
        return None
    return min(to_kilo(member.level_wh), wishes.storage.capacity_kwh)


def _astray(db: Connection, market: Market, span: Span, basis: Version) -> dict[int, tuple[int, float]]:
    """How far each home's last metered slot under the running plan was from it."""
    since = max(span.start_of(basis.first), market.next_slot - max(RECENT, 2 * market.slot))
    astray, hours = {}, basis.terms.hours
    for row in db.execute(_METERED, {"market": market.id, "since": since, "until": market.next_slot}):
        if course := basis.courses.get(row.member_id):
            slot = span.index_of(row.start)
            planned_wh = int(course.home_wh(hours)[slot])
            astray[row.member_id] = (
                slot,
                (metered_wh(planned_wh, row.import_wh, row.export_wh) - planned_wh) / 1000 / hours,
            )
    return astray
