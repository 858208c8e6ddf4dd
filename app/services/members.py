"""Enrolling, changing and retiring members."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Row, select, text, update

from app.clock import Clock
from app.errors import BadInput, Conflict
from app.services import tokens
from app.services.market import Market, lock_market, owned_rows
from app.store.arrays import insert_rows
from app.store.tables import members, sessions
from app.units import to_kilo

_SET_LEVELS = text("""
    UPDATE members m SET level_wh = given.level_wh
    FROM unnest(CAST(:ids AS bigint[]), CAST(:levels AS bigint[])) AS given (id, level_wh)
    WHERE m.id = given.id AND m.market_id = :market AND m.retired_at IS NULL AND given.level_wh <= m.capacity_wh
    RETURNING m.id
""")


def enrol(db: Connection, market: Market, rows: Sequence[Mapping[str, Any]]) -> list[tuple[Row[Any], str]]:
    """Each new member with its token, in the order given."""
    market.need_running()
    enrolled = insert_rows(db, members, [{**row, "market_id": market.id} for row in rows])
    issued = tokens.issue(db, [tokens.Principal("member", market.id, member.id) for member in enrolled])
    return list(zip(enrolled, issued, strict=True))


def get_member(db: Connection, market: Market, member_id: int, *, active: bool = False) -> Row[Any]:
    return get_members(db, market, [member_id], active=active)[member_id]


def get_members(
    db: Connection, market: Market, ids: Collection[int], *, active: bool = False
) -> dict[int, Row[Any]]:
    return owned_rows(db, market, members, ids, active=active)


def change_member(db: Connection, market: Market, member_id: int, changes: Mapping[str, Any]) -> Row[Any]:
    get_member(db, market, member_id, active=True)
    return db.execute(update(members).filter_by(id=member_id).values(changes).returning(members)).one()


def report_levels(db: Connection, market: Market, level_wh: Mapping[int, int]) -> None:
    if len(level_wh) > 1:
        lock_market(db, market)  # A clearing changes many members too, in another order.
    given = {"market": market.id, "ids": list(level_wh), "levels": list(level_wh.values())}
    for member_id in sorted(level_wh.keys() - set(db.scalars(_SET_LEVELS, given))):
        member = get_member(db, market, member_id, active=True)
        need_storage(member)
        cause = f"is above the {to_kilo(member.capacity_wh)} kWh that the storage of member {member_id} holds"
        raise BadInput(cause, field="level_kwh")


def need_storage(member: Row[Any], field: str | None = None) -> None:
    if member.capacity_wh is None:
        raise BadInput(f"member {member.id} has no storage", field=field)


def retire_member(db: Connection, market: Market, member_id: int, clock: Clock) -> None:
    """The member leaves the market and its token stops working. Its statement stays."""
    market = lock_market(db, market)
    get_member(db, market, member_id)
    if session_id := db.scalar(select(sessions.c.id).filter_by(member_id=member_id, ended_at=None).limit(1)):
        raise Conflict(f"session {session_id} is still open; end it first")
    db.execute(update(members).filter_by(id=member_id, retired_at=None).values(retired_at=market.now(clock)))
    tokens.revoke(db, tokens.Principal("member", market.id, member_id))
