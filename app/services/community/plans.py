"""Stores and loads a day's plans."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, delete, insert, select, text, update

from app.mechanisms.community.live.adjusting import Adjusted
from app.mechanisms.community.live.payments import to_amount, to_billionths
from app.mechanisms.community.live.values import Course, Situation, Terms, Version
from app.services.community.day_bills import known_bills_alone, open_bills
from app.services.community.days import day_span
from app.services.market import Market
from app.store.community import community_courses, community_payments, community_plans
from app.store.packing import pack, unpack
from app.units import Floats

PLAN = [column for column in community_plans.c if column.name != "solving"]
_LATEST_COURSE = text("""
    SELECT p.number, c.member_id, c.course, c.wear, c.shortfalls
    FROM (SELECT id, number FROM community_plans WHERE market_id = :market AND date = :date
          ORDER BY number DESC LIMIT 1) p
    JOIN community_courses c ON c.plan_id = p.id AND c.member_id = :member
""")


@dataclass(frozen=True)
class Awaited:
    """A car that the plan expects at a charger."""

    member_id: int
    line: str
    power_kw: Floats


@dataclass(frozen=True)
class Outline:
    """A plan summed by line, which is all that booking a car needs."""

    first: int
    terms: Terms
    home_kw: dict[str, Floats]
    fixed_kw: dict[str, Floats]
    grid_kw: Floats
    awaited: list[Awaited]

    @classmethod
    def of(cls, version: Version) -> "Outline":
        terms, courses = version.terms, version.courses.values()
        home_kw: dict[str, Floats] = defaultdict(lambda: np.zeros(terms.slots))
        fixed_kw: dict[str, Floats] = defaultdict(lambda: np.zeros(terms.slots))
        grid_kw = np.zeros(terms.slots)
        for course in courses:
            home_kw[course.line] += course.home_kw
            fixed_kw[course.line] += course.fixed_kw
            grid_kw += course.home_kw + course.charger_wh / 1000 / terms.hours
        awaited = [
            Awaited(course.member_id, course.line, course.ev_kw) for course in courses if course.awaited
        ]
        return cls(version.first, terms, home_kw, fixed_kw, grid_kw, awaited)


def latest_plan(db: Connection, market: Market, day: date, *, begun: bool = False) -> Row[Any] | None:
    """With `begun`, the latest that is no draft."""
    query = select(*PLAN).filter_by(market_id=market.id, date=day).order_by(community_plans.c.number.desc())
    return db.execute(
        (query.where(community_plans.c.start < market.next_slot) if begun else query).limit(1)
    ).first()


def first_plan(db: Connection, market: Market, day: date) -> Row[Any] | None:
    return db.execute(select(*PLAN).filter_by(market_id=market.id, date=day, number=1)).first()


def latest_course(db: Connection, market: Market, day: date, member_id: int) -> Row[Any] | None:
    """With its plan's `number`. Every home asks for this in every slot, so it is one statement."""
    return db.execute(_LATEST_COURSE, {"market": market.id, "date": day, "member": member_id}).first()


def outline_of(plan: Row[Any]) -> Outline:
    return unpack(plan.outline, Outline)


def load_version(db: Connection, plan: Row[Any]) -> Version:
    stored = (
        select(community_courses.c.course).filter_by(plan_id=plan.id).order_by(community_courses.c.member_id)
    )
    courses = [unpack(packed, Course) for packed in db.scalars(stored)]
    outline = outline_of(plan)
    return Version(outline.first, outline.terms, {course.member_id: course for course in courses})


def store_plan(
    db: Connection,
    market: Market,
    day: date,
    now: Situation,
    adjusted: Adjusted,
    *,
    causes: Sequence[str],
    prices_guessed: bool,
    made_at: datetime,
) -> None:
    """In place of the draft, if there is one."""
    known_alone = known_bills_alone(db, market, day)
    basis = _drop_draft(db, market, day)
    if basis is None and not any(home.revision for home in now.homes):
        return  # Everyone has withdrawn, and whoever sends wishes next gets the day's first plan.
    shortfalls = defaultdict(list)
    for shortfall in adjusted.shortfalls:
        shortfalls[shortfall.customer].append(shortfall.model_dump(mode="json"))
    row = {
        "market_id": market.id,
        "date": day,
        "number": basis.number + 1 if basis else 1,
        "start": day_span(market, day).start_of(now.first),
        "made_at": made_at,
        "method": adjusted.planned.method,
        "gap": adjusted.planned.gap,
        "causes": sorted(causes) if basis else [],
        "options": market.settings.options,
        "shortfalls": shortfalls[None],
        "prices_guessed": prices_guessed,
        "bills_due": basis is None,
        "outline": pack(Outline.of(adjusted.version)),
        "solving": pack(adjusted.solving),
    }
    plan_id = db.execute(insert(community_plans).values(row).returning(community_plans.c.id)).scalar_one()
    courses = [
        {
            "member_id": member_id,
            "home_wh": course.home_wh(now.terms.hours).tolist(),
            "charger_wh": course.charger_wh.tolist(),
            "wear": to_amount(to_billionths(course.wear(0, now.terms.hours))),
            "course": pack(course),
            "shortfalls": shortfalls[member_id],
        }
        for member_id, course in adjusted.version.courses.items()
    ]
    payments = [{"member_id": key, "amount": to_amount(owed)} for key, owed in adjusted.payments.items()]
    for table, rows in ((community_courses, courses), (community_payments, payments)):
        if rows:
            db.execute(insert(table).values(plan_id=plan_id), rows)
    if basis is None:
        open_bills(db, market, day, plan_id, now, adjusted, known_alone)


def forget_solving(db: Connection, market: Market, since: date, until: date) -> None:
    """Of billed days. What the solver saw serves only the audit from then on."""
    plans = community_plans.c
    old = update(community_plans).filter_by(market_id=market.id, bills_due=False)
    db.execute(old.where(plans.date >= since, plans.date < until).values(solving=None))


def _drop_draft(db: Connection, market: Market, day: date) -> Row[Any] | None:
    """Gives the running plan, and frees the space of those before it."""
    plans = community_plans.c
    of_day = (plans.market_id == market.id) & (plans.date == day)
    db.execute(delete(community_plans).where(of_day, plans.start >= market.next_slot))
    if basis := latest_plan(db, market, day):
        older = of_day & (plans.number < basis.number)
        db.execute(
            delete(community_courses).where(community_courses.c.plan_id.in_(select(plans.id).where(older)))
        )
        db.execute(
            update(community_plans)
            .where(older, plans.number > 1, plans.solving.is_not(None))
            .values(solving=None)
        )
    return basis
