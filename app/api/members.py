"""Members, their storage and their tokens."""

from datetime import datetime
from typing import Any

from sqlalchemy import Row, select

from app.api.call import Member, Operator
from app.api.finding import Finding
from app.api.route import api_router
from app.api.views import UNCHANGED, Batch, Changes, Page, Paging, PathId, Token, View, example
from app.schema import Id, Kwh, Name, Schema
from app.services import members, tokens
from app.services.market_settings import EnergyStore
from app.store import tables
from app.units import in_kilo, to_wh

router = api_router("Members")


class NewMember(Schema):
    model_config = example(name="Flat 4", area="north", storage={"capacity_kwh": 15, "level_kwh": 9})

    name: Name
    area: Name = "main"
    """The part of the local grid that the home is in."""
    storage: EnergyStore | None = None
    """A member with storage can sell and swap."""


class MemberChanges(Changes):
    model_config = example(area="south")

    name: Name = UNCHANGED
    area: Name = UNCHANGED
    storage: EnergyStore | None = UNCHANGED


class Level(Schema):
    model_config = example(level_kwh=11.5)

    level_kwh: Kwh
    """z: what the storage holds now, kWh."""


class MemberLevel(Level):
    model_config = example(member_id=1, level_kwh=11.5)

    member_id: Id


class MemberView(View):
    id: int
    name: str
    area: str
    storage: EnergyStore | None
    retired_at: datetime | None


class EnrolledMember(MemberView, Token):
    pass


@router.post("/members", status_code=201)
def enrol_member(call: Operator, member: NewMember) -> EnrolledMember:
    """Add a member. The answer holds its token."""
    return enrol_members(call, Batch(items=[member])).items[0]


@router.post("/members/batch", status_code=201)
def enrol_members(call: Operator, batch: Batch[NewMember]) -> Page[EnrolledMember]:
    """Add many members. The answer has them in the order given."""
    enrolled = members.enrol(call.db, call.market, [_stored(dict(member)) for member in batch.items])
    return Page(items=[EnrolledMember.of(row, storage=_storage(row), token=token) for row, token in enrolled])


@router.get("/members")
def list_members(call: Operator, paging: Paging, finding: Finding) -> Page[MemberView]:
    """Every member, the retired ones included."""
    query = finding.narrow(select(tables.members).filter_by(market_id=call.market.id), tables.members)
    return paging.by_id(call.db, query, tables.members.c.id, _view)


@router.get("/members/{member_id}")
def read_member(call: Member, member_id: PathId) -> MemberView:
    """A member, with what its storage holds."""
    call.own("member", member_id)
    return _view(members.get_member(call.db, call.market, member_id))


@router.patch("/members/{member_id}")
def change_member(call: Operator, member_id: PathId, changes: MemberChanges) -> MemberView:
    """Change a member's name, area or storage."""
    given = {name: getattr(changes, name) for name in changes.model_fields_set}
    return _view(members.change_member(call.db, call.market, member_id, _stored(given)))


@router.delete("/members/{member_id}", status_code=204)
def retire_member(call: Operator, member_id: PathId) -> None:
    """The member leaves and its token stops working. Its statement stays. Refused while it has a session open."""
    members.retire_member(call.db, call.market, member_id, call.clock)


@router.put("/members/{member_id}/storage")
def report_storage_level(call: Member, member_id: PathId, level: Level) -> MemberView:
    """Say what the storage holds. Each cleared slot then takes off what the home sold or swapped."""
    call.own("member", member_id)
    members.report_levels(call.db, call.market, {member_id: to_wh(level.level_kwh)})
    return _view(members.get_member(call.db, call.market, member_id))


@router.put("/storage-levels", status_code=204)
def report_storage_levels(call: Operator, batch: Batch[MemberLevel]) -> None:
    """Say what many members' storage holds."""
    members.report_levels(
        call.db, call.market, {item.member_id: to_wh(item.level_kwh) for item in batch.items}
    )


@router.post("/members/{member_id}/token", status_code=201)
def rotate_member_token(call: Member, member_id: PathId) -> Token:
    """A new token for the member. The earlier one stops working."""
    call.own("member", member_id)
    members.get_member(call.db, call.market, member_id, active=True)
    return Token(token=tokens.rotate(call.db, tokens.Principal("member", call.market.id, member_id)))


@router.delete("/members/{member_id}/token", status_code=204)
def revoke_member_token(call: Member, member_id: PathId) -> None:
    """The member's token stops working. The operator can make a new one."""
    call.own("member", member_id)
    members.get_member(call.db, call.market, member_id)
    tokens.revoke(call.db, tokens.Principal("member", call.market.id, member_id))


def _stored(given: dict[str, Any]) -> dict[str, Any]:
    if "storage" in given:
        storage = given.pop("storage")
        given["capacity_wh"] = storage and to_wh(storage.capacity_kwh)
        given["level_wh"] = storage and to_wh(storage.level_kwh)
    return given


def _storage(row: Row[Any]) -> dict[str, Any] | None:
    return (
        None
        if row.capacity_wh is None
        else in_kilo({"capacity_wh": row.capacity_wh, "level_wh": row.level_wh})
    )


def _view(row: Row[Any]) -> MemberView:
    return MemberView.of(row, storage=_storage(row))
