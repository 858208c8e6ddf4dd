"""The community's side of a day: its plans, its exchange with the grid, and everyone's bills."""

from datetime import date, datetime
from typing import Literal

from sqlalchemy import func, select

from app.api.call import Member
from app.api.community.homes import Day, DayBill, day_bills
from app.api.route import api_router
from app.api.views import Money, Page, Paging, View
from app.mechanisms.community.live.checking import Cause
from app.mechanisms.community.result import Method, Shortfall
from app.mechanisms.community.schedule import listed
from app.services.community import plans
from app.services.community.days import day_span, load_terms
from app.services.community.wishes import planning_time
from app.store.community import community_bills, community_courses, community_plans, community_wishes

router = api_router("Community", mechanism="community")


class CommunityPlan(View):
    number: int
    start: datetime
    """Its first slot."""
    made_at: datetime
    causes: list[Cause]
    """Why the day was planned again."""
    method: Method
    gap: float | None
    """No plan is better by more than this share."""
    prices_guessed: bool
    """Some prices were missing, and those of the day before stood in."""


class CommunityDay(View):
    """Lists have a value for each slot."""

    date: date
    status: Literal["open", "planned", "running", "over"]
    """`open`: not planned yet. `planned`: the plan and the bills still follow every change, at nobody's cost."""
    start: datetime
    slots: int
    slot_minutes: int
    plan_at: datetime
    """When the day is first planned."""
    members: int
    """How many have sent wishes."""
    buy_price: list[float | None]
    sell_price: list[float]
    limit_kw: list[float]
    grid_kw: list[float] | None
    """The planned exchange with the grid; positive is import."""
    cost: Money | None
    """The sum of the bills."""
    cost_alone: Money | None
    shortfalls: list[Shortfall]
    """The limits that fixed loads pass."""
    plans: list[CommunityPlan]


@router.get("/days/{date}")
def read_community_day(call: Member, day: Day) -> CommunityDay:
    """A day's slots, prices and plans, and what it costs beside the homes alone."""
    db, market, bill = call.db, call.market, community_bills.c
    span, of_day = day_span(market, day), {"market_id": market.id, "date": day}
    terms, guessed = load_terms(db, market, span)
    shown = [community_plans.c[name] for name in CommunityPlan.model_fields]
    made = db.execute(select(*shown).filter_by(**of_day).order_by(community_plans.c.number)).all()
    latest, first = plans.latest_plan(db, market, day), plans.first_plan(db, market, day)
    totals = select(func.sum(bill.bill), func.sum(bill.bill_alone)).filter_by(plan_id=first and first.id)
    cost, cost_alone = (None, None) if first is None or first.bills_due else db.execute(totals).one()
    sent = select(func.count()).select_from(community_wishes).filter_by(**of_day)
    begun: Literal["running", "planned"] = (
        "running" if first and first.start < market.next_slot else "planned"
    )
    return CommunityDay(
        date=day,
        status="over" if span.end <= market.next_slot else begun if first else "open",
        start=span.start,
        slots=span.slots,
        slot_minutes=market.settings.slot_minutes,
        plan_at=planning_time(market, day),
        members=db.scalar(sent.where(community_wishes.c.wishes.is_not(None))) or 0,
        buy_price=[
            None if unknown else price
            for price, unknown in zip(listed(terms.grid.buy_price), guessed, strict=True)
        ],
        sell_price=listed(terms.grid.sell_price),
        limit_kw=listed(terms.grid.max_import_kw),
        grid_kw=listed(plans.outline_of(latest).grid_kw) if latest else None,
        cost=cost,
        cost_alone=cost_alone,
        shortfalls=latest.shortfalls if latest else [],
        plans=[CommunityPlan.of(row) for row in made],
    )


@router.get("/days/{date}/bills")
def list_day_bills(call: Member, day: Day, paging: Paging) -> Page[DayBill]:
    """Ranks, and bills beside bills alone: a member's own, or all for the operator."""
    plan, member_id = plans.latest_plan(call.db, call.market, day), community_courses.c.member_id
    query = select(member_id, community_courses.c.wear).filter_by(plan_id=plan and plan.id)
    if call.own_member_id is not None:
        query = query.where(member_id == call.own_member_id)
    courses = paging.rows(call.db, query, member_id)
    return paging.page(day_bills(call, day, courses), lambda bill: [bill.member_id], lambda bill: bill)
