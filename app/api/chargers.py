"""Chargers, their tokens and their setpoints."""

from datetime import datetime
from typing import Annotated, Self

from fastapi import Query
from pydantic import Field, model_validator

from app.api.call import Anyone, Charger, Member, Operator
from app.api.finding import Finding
from app.api.route import api_router
from app.api.views import UNCHANGED, Batch, Changes, Page, Paging, PathId, Token, View, example
from app.schema import WHOLE, Kw, Name, Schema
from app.services import chargers, setpoints, tokens
from app.store import tables
from app.units import in_whole, to_kilo

router = api_router("Chargers")

MAX_CONNECTORS = 64
Rating = Annotated[Kw, Field(ge=0.001, le=10_000)]
Phases = Annotated[int, Field(strict=True, ge=1, le=3), WHOLE]
Voltage = Annotated[float, Field(strict=True, ge=50, le=1500)]
Connector = Annotated[int, Field(strict=True, ge=1, le=MAX_CONNECTORS), WHOLE]
ConnectorQuery = Annotated[
    int, Query(ge=1, le=MAX_CONNECTORS, description="Which of the charger's connectors.")
]


class NewCharger(Schema):
    model_config = example(name="Bay 1", max_kw=11, min_kw=4.14)

    name: Name
    max_kw: Rating
    """The most that each connector gives, kW."""
    min_kw: Kw = 0
    """A setpoint is 0 or at least this. 6 A is 1.38 kW on one phase and 4.14 kW on three."""
    phases: Phases = 3
    voltage: Voltage = 230
    """From phase to neutral, V."""
    connectors: Connector = 1

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_kw > self.max_kw:
            raise ValueError("min_kw must not be above max_kw")
        return self


class ChargerChanges(Changes):
    model_config = example(max_kw=22)

    name: Name = UNCHANGED
    max_kw: Rating = UNCHANGED
    min_kw: Kw = UNCHANGED
    phases: Phases = UNCHANGED
    voltage: Voltage = UNCHANGED
    connectors: Connector = UNCHANGED


class ChargerView(View):
    id: int
    name: str
    max_kw: float
    min_kw: float
    phases: int
    voltage: float
    connectors: int
    free_connectors: int
    """Those without an open session."""
    seen_at: datetime | None
    """When it last polled or was connected, to the slot. Null if it never has."""
    out_of_reach: bool
    """It is silent or does not follow its setpoints, and its possible draw is reserved."""
    retired_at: datetime | None


class AddedCharger(ChargerView, Token):
    pass


class Setpoint(View):
    model_config = example(power_kw=7.4, valid_until="2027-01-15T06:15:00Z", fallback_kw=4.14, session_id=1)

    power_kw: float
    """The most to draw now: 0, or at least the charger's `min_kw`."""
    valid_until: datetime
    """Ask again by then."""
    fallback_kw: float
    """The most to draw after `valid_until` while no new setpoint can be had. All fallbacks together fit the limit."""
    session_id: int | None
    """Null while no car is plugged in."""


@router.post("/chargers", status_code=201)
def add_charger(call: Operator, charger: NewCharger) -> AddedCharger:
    """Add a charger. The answer holds its token, which is also its OCPP password."""
    return add_chargers(call, Batch(items=[charger])).items[0]


@router.post("/chargers/batch", status_code=201)
def add_chargers(call: Operator, batch: Batch[NewCharger]) -> Page[AddedCharger]:
    """Add many chargers. The answer has them in the order given."""
    added = chargers.add_chargers(call.db, call.market, [in_whole(dict(charger)) for charger in batch.items])
    return Page(
        items=[
            AddedCharger.of(
                row, token=token, free_connectors=row.connectors, seen_at=None, out_of_reach=False
            )
            for row, token in added
        ]
    )


@router.get("/chargers")
def list_chargers(call: Member, paging: Paging, finding: Finding) -> Page[ChargerView]:
    """Every charger, so that a driver can pick one."""
    query = finding.narrow(chargers.with_status(call.market), tables.chargers)
    return paging.by_id(call.db, query, tables.chargers.c.id, ChargerView.of)


@router.get("/chargers/{charger_id}")
def read_charger(call: Anyone, charger_id: PathId) -> ChargerView:
    """A charger's ratings and status. A charger may read only itself."""
    if call.principal.role == "charger":
        call.own("charger", charger_id)
    return ChargerView.of(chargers.charger_status(call.db, call.market, charger_id))


@router.patch("/chargers/{charger_id}")
def change_charger(call: Operator, charger_id: PathId, changes: ChargerChanges) -> ChargerView:
    """Change a charger. While a session is open on it, only its name can change."""
    chargers.change_charger(
        call.db, call.market, charger_id, in_whole(changes.model_dump(exclude_unset=True))
    )
    return read_charger(call, charger_id)


@router.delete("/chargers/{charger_id}", status_code=204)
def retire_charger(call: Operator, charger_id: PathId) -> None:
    """The charger's token stops working and nothing stays reserved for it. Refused while a session is open on it."""
    chargers.retire_charger(call.db, call.market, charger_id, call.clock)


@router.post("/chargers/{charger_id}/token", status_code=201)
def rotate_charger_token(call: Charger, charger_id: PathId) -> Token:
    """A new token for the charger. The earlier one stops working."""
    call.own("charger", charger_id)
    chargers.get_charger(call.db, call.market, charger_id, active=True)
    return Token(token=tokens.rotate(call.db, tokens.Principal("charger", call.market.id, charger_id)))


@router.delete("/chargers/{charger_id}/token", status_code=204)
def revoke_charger_token(call: Charger, charger_id: PathId) -> None:
    """The charger's token stops working. The operator can make a new one."""
    call.own("charger", charger_id)
    chargers.get_charger(call.db, call.market, charger_id)
    tokens.revoke(call.db, tokens.Principal("charger", call.market.id, charger_id))


@router.get("/chargers/{charger_id}/setpoint")
async def read_setpoint(call: Charger, charger_id: PathId, connector: ConnectorQuery = 1) -> Setpoint:
    """What to draw now. Poll at least once a slot: a charger that misses two is silent.

    On a test clock this is the setpoint of the slot that was cleared last.
    """
    call.own("charger", charger_id)
    poll = setpoints.Poll(
        call.market, charger_id, connector, call.now, by_charger=call.principal.role == "charger"
    )
    told = await call.backend.look_up(setpoints.answer_polls, poll)
    return Setpoint(
        power_kw=to_kilo(told.power_w),
        valid_until=told.valid_until,
        fallback_kw=to_kilo(told.fallback_w),
        session_id=told.session_id,
    )
