"""A member's side of a day: its wishes, its schedule, and what its home should do now."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Annotated, Any

import numpy as np
from fastapi import Path
from sqlalchemy import Row, func, select

from app.api.call import Call, Member
from app.api.route import api_router
from app.api.views import Money, PathId, View, example
from app.errors import NotFound
from app.mechanisms.community.live.values import Course, Wishes
from app.mechanisms.community.rank import rank_prices
from app.mechanisms.community.result import Fairness, Shortfall
from app.mechanisms.community.schedule import listed
from app.services.community import plans, wishes
from app.services.community.days import date_of, day_span
from app.services.community.options import CommunityOptions
from app.services.members import get_member
from app.store.community import community_bills, community_wishes
from app.store.packing import unpack
from app.store.tables import ledger_entries

router = api_router("Community", mechanism="community")

Day = Annotated[
    date, Path(alias="date", ge=date(1990, 1, 1), le=date(2199, 1, 1), description="A local day.")
]


class DayWishes(Wishes):
    """One home's day. Slots are numbered from local midnight, and a list has a value for each or is empty."""

    model_config = example(
        storage={"capacity_kwh": 10, "min_kwh": 1, "level_kwh": 5, "power_kw": 5, "efficiency": 0.95},
        appliances=[{"power_kw": 2, "slots": 2, "earliest": 8, "latest": 22, "interruptible": False}],
    )


class DayBill(View):
    """Amounts are positive when the member pays."""

    member_id: int
    rank: int | None = None
    """From 1 to the number of members in the day's first plan; higher is better. Null for one who joined later."""
    fairness: Fairness | None = None
    """What made the rank."""
    bill: Money | None = None
    """What the day costs a member who keeps to the plan, with `wear`. Null until the bills alone are known."""
    bill_alone: Money | None = None
    wear: Money
    """Of the member's own car, under the latest plan. It is part of both bills, and is paid to nobody."""
    posted: Money
    """What the ledger holds for the day so far. The share that brings it to the bill comes with the last slot."""


class HomeSchedule(DayBill):
    """Lists have a value for each slot of the day. Power is positive into a device or the home."""

    plan: int
    """1 for the day's first plan, and one more with each re-plan."""
    start: datetime
    """Of slot 0."""
    slot_minutes: int
    up_to_date: bool
    """False while the member's latest wishes wait to be planned."""
    net_kw: list[float]
    """`home_kw` + `charger_kw`."""
    home_kw: list[float]
    """At the home's meter."""
    charger_kw: list[float]
    """At the market's chargers."""
    storage_kw: list[float]
    ev_kw: list[float]
    """Of the car in the wishes, until a session takes its place."""
    curtailed_kw: list[float]
    appliances: list[list[int]]
    """The slots in which each appliance runs."""
    buy_price: list[float] | None
    """Of community energy at this rank, per kWh. With `sell_price`, it sets the member's share of the saving."""
    sell_price: list[float] | None
    shortfalls: list[Shortfall]


class Instruction(View):
    """What a home's controller should do until `valid_until`."""

    valid_until: datetime
    plan: int | None
    """Null if the member is in no plan, and there is nothing to do."""
    home_kw: float = 0
    """What the home's meter should show."""
    storage_kw: float = 0
    ev_kw: float = 0
    """For a car that the home runs itself. Negative gives energy back."""
    curtailed_kw: float = 0
    appliances: list[bool]
    """Whether each one runs."""


@router.put("/days/{date}/members/{member_id}/wishes")
def send_wishes(call: Member, day: Day, member_id: PathId, given: DayWishes) -> DayWishes:
    """Send a day's forecasts, storage, car and appliances, in place of any sent before.

    Once the day has begun this re-plans the rest of it, at the sender's cost. 409 if the day is over, or if an
    appliance that has begun is changed.
    """
    call.own("member", member_id)
    wishes.send_wishes(call.db, call.market, day, member_id, Wishes(**dict(given)), call.clock)
    call.jobs.append("wake")
    return given


@router.get("/days/{date}/members/{member_id}/wishes")
def read_wishes(call: Member, day: Day, member_id: PathId) -> DayWishes:
    """What the member sent for a day."""
    call.own("member", member_id)
    return DayWishes(**dict(wishes.get_wishes(call.db, call.market, day, member_id)))


@router.delete("/days/{date}/members/{member_id}/wishes", status_code=204)
def withdraw_wishes(call: Member, day: Day, member_id: PathId) -> None:
    """Leave the day's plan. All that the home's meter then shows is billed as off the plan."""
    call.own("member", member_id)
    wishes.send_wishes(call.db, call.market, day, member_id, None, call.clock)
    call.jobs.append("wake")


@router.get("/days/{date}/members/{member_id}/schedule")
def read_schedule(call: Member, day: Day, member_id: PathId) -> HomeSchedule:
    """The member's schedule, its rank and prices, and its bill beside the bill alone. 404 until it is planned."""
    call.own("member", member_id)
    row, first = _course(call, day, member_id), plans.first_plan(call.db, call.market, day)
    if row is None or first is None:
        raise NotFound(f"member {member_id} is in no plan for {day} yet")
    course, bill = unpack(row.course, Course), day_bills(call, day, [row])[0]
    charger_kw = course.charger_wh * 0.06 / call.market.settings.slot_minutes
    sent = select(community_wishes.c.revision).filter_by(
        market_id=call.market.id, date=day, member_id=member_id
    )
    buy_price, sell_price = _prices(call, first, bill.rank) if bill.rank else (None, None)
    return HomeSchedule(
        **dict(bill),
        **{
            name: listed(getattr(course, name)) for name in ("home_kw", "storage_kw", "ev_kw", "curtailed_kw")
        },
        plan=row.number,
        start=day_span(call.market, day).start,
        slot_minutes=call.market.settings.slot_minutes,
        up_to_date=course.revision
        == (call.db.scalar(sent.where(community_wishes.c.wishes.is_not(None))) or 0),
        net_kw=listed(course.home_kw + charger_kw),
        charger_kw=listed(charger_kw),
        appliances=[np.flatnonzero(running).tolist() for running in course.running],
        buy_price=buy_price,
        sell_price=sell_price,
        shortfalls=row.shortfalls,
    )


@router.get("/members/{member_id}/instruction")
def read_instruction(call: Member, member_id: PathId) -> Instruction:
    """What the home should do in the running slot. On a test clock, that is the slot cleared last."""
    call.own("member", member_id)
    market = call.market
    start = market.next_slot - market.slot if market.on_test_clock else market.slot_at(call.now)
    day = date_of(market, start)
    if (row := _course(call, day, member_id)) is None:
        return Instruction(valid_until=start + market.slot, plan=None, appliances=[])
    course, slot = unpack(row.course, Course), day_span(market, day).index_of(start)
    powers = {name: listed(getattr(course, name))[slot] for name in ("home_kw", "storage_kw", "curtailed_kw")}
    return Instruction(
        valid_until=start + market.slot,
        plan=row.number,
        ev_kw=0 if course.charger_wh[slot] > course.booked_wh[slot] else listed(course.ev_kw)[slot],
        appliances=course.running[:, slot].tolist(),
        **powers,
    )


def day_bills(call: Call, day: date, courses: Sequence[Row[Any]]) -> list[DayBill]:
    """For these rows of the day's latest courses."""
    member_ids, entry, bill = [course.member_id for course in courses], ledger_entries.c, community_bills.c
    span, first = day_span(call.market, day), plans.first_plan(call.db, call.market, day)
    billed = select(community_bills).where(
        bill.plan_id == (first and first.id), bill.member_id.in_(member_ids)
    )
    bills = {row.member_id: row._asdict() for row in call.db.execute(billed)}
    owed = select(entry.member_id, func.sum(entry.amount)).group_by(entry.member_id)
    owed = owed.where(entry.member_id.in_(member_ids), entry.start >= span.start, entry.start < span.end)
    posted = {member_id: -amount for member_id, amount in call.db.execute(owed)}
    return [
        DayBill.of(bills.get(each, {}), member_id=each, wear=course.wear, posted=posted.get(each, 0))
        for each, course in zip(member_ids, courses, strict=True)
    ]


def _course(call: Call, day: date, member_id: int) -> Row[Any] | None:
    if (row := plans.latest_course(call.db, call.market, day, member_id)) is None:
        get_member(call.db, call.market, member_id)
    return row


def _prices(call: Call, first: Row[Any], rank: int) -> tuple[list[float], list[float]]:
    options = CommunityOptions.model_validate(first.options)
    ranked = (
        call.db.scalar(select(func.count()).select_from(community_bills).filter_by(plan_id=first.id)) or 1
    )
    band = options.price_band if options.scheme == "fair" else (0.5, 0.5)
    buy_price, sell_price = rank_prices(plans.outline_of(first).terms.grid, band, np.array([rank / ranked]))
    return listed(buy_price[0]), listed(sell_price[0])
