"""RFID tags, members' usual wishes, remote start and stop, and the state of chargers' OCPP connections."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import Field
from sqlalchemy import Row, select

from app.api.call import Call, Charger, Member, Operator
from app.api.chargers import Rating
from app.api.route import api_router
from app.api.sessions import CarEnergy, own_session
from app.api.views import Page, Paging, PathId, View, example
from app.schema import Efficiency, Name, Schema, TimeOfDay, or_say
from app.services.chargers import get_charger
from app.services.members import get_member
from app.services.ocpp import commands, stations, status, tags
from app.services.ocpp.schedules import Levels
from app.store import ocpp
from app.units import in_whole

router = api_router("OCPP")


class NewTag(Schema):
    model_config = example(tag="04A224B2C61E80", label="Key ring")

    tag: Annotated[
        str,
        Field(pattern=r"^[!-~]{1,36}$"),
        or_say("must be 1 to 36 ASCII letters, digits or signs, with no space"),
    ]
    """As the charger sends it. Case does not matter. OCPP 1.6 carries at most 20 characters."""
    label: Name | None = None


class TagView(View):
    id: int
    member_id: int
    tag: str
    label: str | None


class WeeklyDeparture(Schema):
    day: tags.Weekday
    time: TimeOfDay
    """HH:MM in the market's time zone."""


class Habit(Schema):
    """The session that a member's tag opens."""

    model_config = example(energy_kwh=15, departures=[{"day": "monday", "time": "07:30"}])

    energy_kwh: CarEnergy
    """The energy wanted in the car's battery, kWh."""
    departures: list[WeeklyDeparture] = Field(default_factory=list, max_length=70)
    """The first that is at least a slot away counts. With none, the car stays for 8 hours."""
    max_kw: Rating | None = None
    """The most that the car takes, kW. By default the charger's."""
    efficiency: Efficiency = 1
    """The share of the energy at the plug that reaches the battery."""


class HabitView(View):
    energy_kwh: float
    departures: list[WeeklyDeparture]
    max_kw: float | None
    efficiency: float


class CommandView(View):
    id: int
    session_id: int
    action: commands.Action
    status: commands.Status
    """`accepted` means that the charger will try. The transaction itself shows in the charger's connection."""
    created_at: datetime


class ConnectorView(View):
    connector: int
    status: str | None
    """As the charger last reported it, such as `Available`."""
    error: str | None
    in_transaction: bool
    session_id: int | None
    """The session that the running transaction charges."""
    limit_kw: float | None
    """The most that its profiles allow in the running slot, counting a higher one that is still on its way.

    Null until it has accepted one.
    """
    fallback_kw: float | None
    accepted_at: datetime | None
    """When it last accepted a profile."""
    fault: str | None
    """Why it is out of reach: `is offline`, `rejects its profile`, `does not answer` or `ignores its profile`."""
    reserved_kw: float
    """Kept free for it while it has a fault."""


class NoticeView(View):
    """The latest oddity of one kind in the charger's messages."""

    kind: str
    detail: str
    at: datetime
    times: int


class ConnectionView(View):
    """All but `online` is null or empty for a charger that has never connected."""

    online: bool
    version: str | None = None
    connected_at: datetime | None = None
    disconnected_at: datetime | None = None
    vendor: str | None = None
    model: str | None = None
    firmware: str | None = None
    unit: Literal["A", "W"] | None = None
    """Of its limits. Null if it does not say: then amps are tried first."""
    max_periods: int | None = None
    connectors: list[ConnectorView] = Field(default_factory=list)
    notices: list[NoticeView] = Field(default_factory=list)


@router.post("/members/{member_id}/tags", status_code=201)
def add_tag(call: Member, member_id: PathId, tag: NewTag) -> TagView:
    """Let an RFID tag open sessions for this member at any of the market's chargers."""
    call.own("member", member_id)
    return TagView.of(tags.add_tag(call.db, call.market, member_id, tag.tag, tag.label))


@router.get("/members/{member_id}/tags")
def list_tags(call: Member, member_id: PathId, paging: Paging) -> Page[TagView]:
    """A member's RFID tags."""
    _own_member(call, member_id)
    return paging.by_id(call.db, select(ocpp.tags).filter_by(member_id=member_id), ocpp.tags.c.id, TagView.of)


@router.delete("/members/{member_id}/tags/{tag_id}", status_code=204)
def remove_tag(call: Member, member_id: PathId, tag_id: PathId) -> None:
    """The tag opens no more sessions. One that it has opened goes on."""
    _own_member(call, member_id)
    tags.remove_tag(call.db, member_id, tag_id)


@router.put("/members/{member_id}/habit")
def set_habit(call: Member, member_id: PathId, habit: Habit) -> HabitView:
    """Set the usual amount and the weekly departures with which the member's tags open sessions."""
    call.own("member", member_id)
    tags.set_habit(call.db, call.market, member_id, in_whole(habit.model_dump()))
    return read_habit(call, member_id)


@router.get("/members/{member_id}/habit")
def read_habit(call: Member, member_id: PathId) -> HabitView:
    """What the member's tags ask for. Until it is set, 20 kWh within 8 hours."""
    _own_member(call, member_id)
    return HabitView.of(tags.get_habit(call.db, member_id))


@router.post("/sessions/{session_id}/start", status_code=202)
def start_remotely(call: Member, session_id: PathId) -> CommandView:
    """Ask the session's charger to start a transaction, with no tag. 409 unless it is connected over OCPP."""
    return CommandView.of(commands.queue(call.db, own_session(call, session_id), "start", call.clock()))


@router.post("/sessions/{session_id}/stop", status_code=202)
def stop_remotely(call: Member, session_id: PathId) -> CommandView:
    """Ask the charger to stop the session's transaction. Its last meter value then ends the session."""
    return CommandView.of(commands.queue(call.db, own_session(call, session_id), "stop", call.clock()))


@router.get("/sessions/{session_id}/commands")
def list_commands(call: Member, session_id: PathId, paging: Paging) -> Page[CommandView]:
    """The session's remote starts and stops, with the charger's answers."""
    own_session(call, session_id)
    return paging.by_id(
        call.db, commands.of_session(session_id, call.clock()), ocpp.commands.c.id, CommandView.of
    )


@router.get("/chargers/{charger_id}/connection")
def read_connection(call: Charger, charger_id: PathId) -> ConnectionView:
    """The charger's OCPP connection, each connector's limit and fault, and oddities in its messages."""
    call.own("charger", charger_id)
    get_charger(call.db, call.market, charger_id)
    if (station := stations.find_station(call.db, charger_id)) is None:
        return ConnectionView(online=False)
    return ConnectionView.of(
        station,
        connectors=[_connector(call, row) for row in status.connectors_of(call.db, charger_id)],
        notices=[NoticeView.of(row) for row in status.notices_of(call.db, charger_id)],
    )


@router.delete("/chargers/{charger_id}/connection", status_code=204)
def forget_connection(call: Operator, charger_id: PathId) -> None:
    """Free what is reserved for an offline charger that is switched off, or that polls its setpoints from now on."""
    get_charger(call.db, call.market, charger_id)
    stations.forget(call.db, call.market, charger_id)


def _own_member(call: Call, member_id: int) -> None:
    call.own("member", member_id)
    get_member(call.db, call.market, member_id)


def _connector(call: Call, row: Row[Any]) -> ConnectorView:
    passed = (call.now - row.start) // call.market.slot if row.start else 0
    return ConnectorView.of(
        row, limit_w=Levels(row.first_w, row.second_w, row.fallback_w).after(passed).first_w
    )
