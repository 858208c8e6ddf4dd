"""Charging sessions and their promises."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import Query
from pydantic import Field, StrictBool
from sqlalchemy import Row

from app.api.call import Call, Member, Operator
from app.api.chargers import Connector, Rating
from app.api.route import api_router
from app.api.views import UNCHANGED, Batch, Changes, Page, Paging, PathId, QueryId, View, example
from app.schema import Efficiency, Id, Instant, Kw, Kwh, Schema
from app.services import promises, sessions
from app.store import tables
from app.units import in_whole

router = api_router("Sessions")

CarEnergy = Annotated[Kwh, Field(ge=0.001, le=10_000)]


class NewSession(Schema):
    model_config = example(charger_id=1, energy_kwh=30, departure="2027-01-15T16:00:00Z")

    charger_id: Id
    energy_kwh: CarEnergy
    """d: the energy wanted in the car's battery, kWh."""
    departure: Instant
    """f: when the car leaves. At most 14 days ahead."""
    max_kw: Rating | None = None
    """P^max: the most that the car takes, kW. At most, and by default, the charger's."""
    efficiency: Efficiency = 1
    """eta: the share of the energy at the plug that reaches the battery. Bills are for energy at the plug."""
    swap_kw: Kw = 0
    """s: how fast to swap the home's stored energy for charge, free of cost, kW."""
    charge_now: StrictBool = False
    """Charge as soon as there is room, at up to the grid price, and do not wait for cheaper slots."""
    connector: Connector | None = None
    """By default the first that is free."""
    member_id: Id | None = None
    """For an operator who acts for a member."""


class SessionChanges(Changes):
    model_config = example(departure="2027-01-15T14:00:00Z")

    energy_kwh: CarEnergy = UNCHANGED
    """The whole amount, what is already delivered included."""
    departure: Instant = UNCHANGED
    swap_kw: Kw = UNCHANGED
    charge_now: StrictBool = UNCHANGED


class Cut(View):
    start: datetime
    """The slot from which the promise was less."""
    cut_kwh: float
    cause: promises.CutCause


class SessionView(View):
    """Its energies are those in the car's battery: the energy at the plug times `efficiency`."""

    id: int
    member_id: int
    charger_id: int
    connector: int
    status: Literal["charging", "complete", "ended"]
    arrival: datetime
    departure: datetime
    ended_at: datetime | None
    energy_kwh: float
    promised_kwh: float
    """What the car will have by its departure, whatever others bid. It grows when room appears."""
    shortfall_kwh: float
    """The rest of `energy_kwh`, which is served when possible."""
    delivered_kwh: float
    """By the meter where there is one, else as dispatched. It counts the whole of the running slot."""
    max_kw: float
    efficiency: float
    swap_kw: float
    charge_now: bool
    at_risk: bool
    """The meter shows that the car draws too little to reach its promise."""
    cuts: list[Cut]
    """Each time that an outside event cut the promise."""


@router.post("/sessions", status_code=201)
def plug_in(call: Member, wish: NewSession) -> SessionView:
    """Open a session and get its promise. A wish that cannot be met in full gets the most that can.

    A charger in use is refused, unless its session is past its departure: that one is then ended.
    """
    return _shown(sessions.plug_in(call.db, call.market, _wish(call, wish), call.clock), cuts=())


@router.post("/sessions/batch", status_code=201)
def plug_in_many(call: Operator, batch: Batch[NewSession]) -> Page[SessionView]:
    """Open many sessions, as a fleet or an aggregator does. Each names its `member_id`; earlier ones come first."""
    opened = sessions.plug_in_all(
        call.db, call.market, [_wish(call, wish) for wish in batch.items], call.clock
    )
    return Page(items=[_shown(session, cuts=()) for session in opened])


@router.get("/sessions")
def list_sessions(
    call: Member,
    paging: Paging,
    is_open: Annotated[
        bool | None, Query(alias="open", description="Only open sessions, or only ended ones.")
    ] = None,
    member_id: QueryId = None,
    charger_id: QueryId = None,
) -> Page[SessionView]:
    """A member's own sessions; for the operator, all. Oldest first."""
    session = tables.sessions.c
    query = sessions.sessions_of(call.market)
    for column, value in (
        (session.member_id, call.own_member_id),
        (session.member_id, member_id),
        (session.charger_id, charger_id),
    ):
        if value is not None:
            query = query.where(column == value)
    if is_open is not None:
        query = query.where(session.ended_at.is_(None) if is_open else session.ended_at.is_not(None))
    rows = paging.rows(call.db, query, session.id)
    cuts = promises.cuts_of(call.db, [row.id for row in rows])
    return paging.page(rows, lambda row: [row.id], lambda row: _shown(row, cuts.get(row.id, ())))


@router.get("/sessions/{session_id}")
def read_session(call: Member, session_id: PathId) -> SessionView:
    """A session's promise and progress."""
    return _view(call, own_session(call, session_id))


@router.patch("/sessions/{session_id}")
def change_session(call: Member, session_id: PathId, changes: SessionChanges) -> SessionView:
    """Change the amount or the departure, or charge now. The promise follows as far as other promises allow."""
    own_session(call, session_id)
    given = in_whole(changes.model_dump(exclude_unset=True))
    return _view(call, sessions.change_session(call.db, call.market, session_id, given, call.clock))


@router.delete("/sessions/{session_id}")
def end_session(call: Member, session_id: PathId) -> SessionView:
    """Stop charging and free the charger. The session stays readable; the unused rest of its slot is refunded."""
    own_session(call, session_id)
    call.jobs.append("settle")
    return _view(call, sessions.end_session(call.db, call.market, session_id, call.clock))


def own_session(call: Call, session_id: int) -> Row[Any]:
    session = sessions.get_session(call.db, call.market, session_id)
    call.own("member", session.member_id)
    return session


def _wish(call: Call, wish: NewSession) -> sessions.PlugIn:
    return sessions.PlugIn(**in_whole(dict(wish, member_id=call.acting_member(wish.member_id))))


def _view(call: Call, session: Row[Any]) -> SessionView:
    return _shown(session, promises.cuts_of(call.db, [session.id]).get(session.id, ()))


def _shown(session: Row[Any], cuts: Sequence[Row[Any]]) -> SessionView:
    def in_battery(plug_wh: int) -> int:
        return int(session.energy_wh if plug_wh == session.need_wh else round(plug_wh * session.efficiency))

    promised_wh = in_battery(session.promised_wh)
    progress = "complete" if session.delivered_wh >= session.need_wh else "charging"
    return SessionView.of(
        session,
        status="ended" if session.ended_at else progress,
        promised_wh=promised_wh,
        shortfall_wh=session.energy_wh - promised_wh,
        delivered_wh=in_battery(session.delivered_wh),
        cuts=[Cut.of(cut, cut_wh=in_battery(cut.cut_wh)) for cut in cuts],
    )
