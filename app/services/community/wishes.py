"""Takes and loads what members wish for a day."""

from datetime import date, datetime

from sqlalchemy import Connection, select
from sqlalchemy.dialects.postgresql import insert

from app.clock import Clock
from app.errors import BadInput, Conflict, NotFound
from app.limits import HORIZON
from app.mechanisms.community.live.values import Course, Wishes
from app.services.community.days import ONE_DAY, date_of, day_span
from app.services.community.options import options_of
from app.services.community.plans import latest_plan
from app.services.jobs import wake_at
from app.services.market import Market, lock_market
from app.services.members import get_member
from app.store.community import community_courses, community_wishes
from app.store.packing import unpack


def send_wishes(
    db: Connection, market: Market, day: date, member_id: int, wishes: Wishes | None, clock: Clock
) -> None:
    """In place of earlier ones; None withdraws them. Sending the same again changes nothing."""
    market = lock_market(db, market)
    market.need_running()
    get_member(db, market, member_id, active=True)
    span = day_span(market, day)
    if span.end <= market.next_slot:
        raise Conflict(f"{day} has no slot left to plan", field="date")
    if day > date_of(market, market.now(clock) + HORIZON):
        raise BadInput(f"must be within {HORIZON.days} days", field="date")
    for place, cause in wishes.misfits(span.slots) if wishes else ():
        raise BadInput(cause, field=place)
    before = _stored(db, market, day, member_id)
    if wishes == before:
        return
    _keep_what_has_begun(db, market, day, member_id, before or Wishes(), wishes or Wishes())
    sent = {"wishes": wishes and wishes.model_dump(mode="json")}
    row = insert(community_wishes).values(
        market_id=market.id, date=day, member_id=member_id, revision=1, **sent
    )
    revised = sent | {"revision": community_wishes.c.revision + 1}
    db.execute(row.on_conflict_do_update(index_elements=["market_id", "date", "member_id"], set_=revised))
    wake_at(db, market, planning_time(market, day))


def get_wishes(db: Connection, market: Market, day: date, member_id: int) -> Wishes:
    get_member(db, market, member_id)
    if (wishes := _stored(db, market, day, member_id)) is None:
        raise NotFound(f"member {member_id} has sent no wishes for {day}")
    return wishes


def planning_time(market: Market, day: date) -> datetime:
    return market.local_time(day - ONE_DAY, options_of(market).plan_time)


def _stored(db: Connection, market: Market, day: date, member_id: int) -> Wishes | None:
    stored = db.scalar(
        select(community_wishes.c.wishes).filter_by(market_id=market.id, date=day, member_id=member_id)
    )
    return None if stored is None else Wishes.model_validate(stored)


def _keep_what_has_begun(
    db: Connection, market: Market, day: date, member_id: int, before: Wishes, after: Wishes
) -> None:
    """Appliances are known by their place in the list, so one that has run keeps its place and its power."""
    plan = latest_plan(db, market, day, begun=True)
    packed = plan and db.scalar(
        select(community_courses.c.course).filter_by(plan_id=plan.id, member_id=member_id)
    )
    if not packed:
        return
    passed = day_span(market, day).index_of(market.next_slot)
    for number, (was, running) in enumerate(
        zip(before.appliances, unpack(packed, Course).running, strict=False)
    ):
        kept = {"power_kw", "interruptible"} if was.interruptible else {"power_kw", "interruptible", "slots"}
        same = number < len(after.appliances) and after.appliances[number].model_dump(
            include=kept
        ) == was.model_dump(include=kept)
        if running[:passed].any() and not same:
            cause = f"has begun to run, so it must stay in its place with the same {', '.join(sorted(kept))}"
            raise Conflict(cause, field=f"appliances[{number}]")
