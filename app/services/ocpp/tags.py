"""Members' RFID tags, and the usual wish with which a tag opens a session."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, time, timedelta
from typing import Any, Literal, get_args
from zoneinfo import ZoneInfo

from sqlalchemy import Connection, Row, delete, func, select
from sqlalchemy.dialects.postgresql import insert

from app.errors import Conflict, NotFound
from app.services.market import Market
from app.services.members import get_member
from app.services.sessions import PlugIn
from app.store.ocpp import habits, tags
from app.store.tables import members

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
TAGS_PER_MEMBER = 100
USUAL_STAY = timedelta(hours=8)
"""For a member who has named no departures."""
NO_HABIT: Mapping[str, Any] = {"energy_wh": 20_000, "max_w": None, "efficiency": 1, "departures": []}


def plain(tag: str) -> str:
    """OCPP compares tags without regard to case."""
    return tag.strip().upper()


def add_tag(db: Connection, market: Market, member_id: int, tag: str, label: str | None) -> Row[Any]:
    get_member(db, market, member_id, active=True)
    if (db.scalar(select(func.count()).where(tags.c.member_id == member_id)) or 0) >= TAGS_PER_MEMBER:
        raise Conflict(f"a member can have at most {TAGS_PER_MEMBER} tags", field="tag")
    added = insert(tags).values(market_id=market.id, member_id=member_id, tag=plain(tag), label=label)
    gone = select(members.c.id).where(members.c.market_id == market.id, members.c.retired_at.is_not(None))
    added = added.on_conflict_do_update(
        index_elements=["market_id", "tag"],
        set_={"member_id": member_id, "label": label},
        where=(tags.c.member_id == member_id) | tags.c.member_id.in_(gone),
    )
    if (row := db.execute(added.returning(tags)).first()) is None:
        raise Conflict("belongs to another member", field="tag")
    return row


def remove_tag(db: Connection, member_id: int, tag_id: int) -> None:
    if not db.execute(delete(tags).filter_by(member_id=member_id, id=tag_id)).rowcount:
        raise NotFound(f"member {member_id} has no tag {tag_id}", field="tag_id")


def holder_of(db: Connection, market: Market, tag: str | None) -> int | None:
    if tag is None:
        return None
    held = select(tags.c.member_id).filter_by(market_id=market.id, tag=plain(tag))
    active = held.join(members, members.c.id == tags.c.member_id).filter_by(retired_at=None)
    member_id: int | None = db.scalar(active)
    return member_id


def get_habit(db: Connection, member_id: int) -> Mapping[str, Any]:
    row = db.execute(select(habits).filter_by(member_id=member_id)).first()
    return row._asdict() if row else NO_HABIT


def set_habit(db: Connection, market: Market, member_id: int, habit: Mapping[str, Any]) -> None:
    get_member(db, market, member_id, active=True)
    stored = insert(habits).values(member_id=member_id, **habit)
    db.execute(stored.on_conflict_do_update(index_elements=["member_id"], set_=dict(habit)))


def usual_wish(
    db: Connection, market: Market, member_id: int, charger: Row[Any], connector: int, now: datetime
) -> PlugIn:
    habit = get_habit(db, member_id)
    # A departure that leaves no whole slot could be promised nothing. Who plugs in then means the next one.
    departure = next_departure(habit["departures"], market.zone, now + market.slot)
    return PlugIn(
        member_id=member_id,
        charger_id=charger.id,
        connector=connector,
        energy_wh=habit["energy_wh"],
        departure=departure or now + USUAL_STAY,
        max_w=habit["max_w"] and max(habit["max_w"], charger.min_w),
        efficiency=habit["efficiency"],
    )


def next_departure(
    departures: Sequence[Mapping[str, str]], zone: ZoneInfo, earliest: datetime
) -> datetime | None:
    today = earliest.astimezone(zone).date()
    coming = (
        datetime.combine(day, time.fromisoformat(departure["time"]), zone).astimezone(UTC)
        for day in (today + timedelta(days=ahead) for ahead in range(8))
        for departure in departures
        if departure["day"] == WEEKDAYS[day.weekday()]
    )
    return min((moment for moment in coming if moment >= earliest), default=None)
