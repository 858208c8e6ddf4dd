"""Meter readings of chargers and homes."""

from datetime import datetime, timedelta
from typing import Annotated, Any, Literal, Self

from fastapi import Query
from pydantic import Field, StrictBool, model_validator
from sqlalchemy import Row

from app.api.call import Call, Charger, Member, Operator
from app.api.chargers import Connector, ConnectorQuery
from app.api.route import api_router
from app.api.views import Batch, Page, PageRequest, Paging, PathId, Since, View, example
from app.clock import instant
from app.schema import Id, Instant, Schema
from app.services import readings
from app.services.chargers import get_charger
from app.services.members import get_member
from app.services.readings import Meter, NewReading
from app.units import to_wh

router = api_router("Meters")

HomeRegister = Literal["export", "import"]
_EPOCH = instant(0)


class Reading(Schema):
    model_config = example(at="2027-01-15T06:15:00Z", register_kwh=8002.95)

    at: Instant
    """When the meter showed this."""
    register_kwh: Annotated[float, Field(strict=True, ge=0, le=1e10)]
    """The meter's running total, kWh."""
    exchange: StrictBool = False
    """This is the first reading of a new meter: nothing is counted between it and the one before."""

    def of(self, meter: Meter) -> NewReading:
        return NewReading(meter, self.at, to_wh(self.register_kwh), self.exchange)


class ChargerReading(Reading):
    connector: Connector = 1


class HomeReading(Reading):
    direction: HomeRegister = "export"
    """`export` counts what the home gives, and `import` what it takes."""


class SiteReading(ChargerReading, HomeReading):
    model_config = example(charger_id=1, at="2027-01-15T06:15:00Z", register_kwh=8002.95)

    charger_id: Id | None = None
    member_id: Id | None = None

    @model_validator(mode="after")
    def _one_meter(self) -> Self:
        if (self.charger_id is None) == (self.member_id is None):
            raise ValueError("needs either charger_id or member_id")
        return self

    @property
    def meter(self) -> Meter:
        if self.member_id is not None:
            return Meter(self.direction, self.member_id)
        return Meter("charger", self.charger_id or 0, self.connector)


class Taken(View):
    """The readings are stored. The worker corrects the bills within seconds, once their slots are cleared."""

    readings: int


class ReadingView(View):
    at: datetime
    register_kwh: float
    exchange: bool
    status: Literal["pending", "good", "lower", "jump"]
    """`lower` and `jump` are flagged, and not billed."""


@router.post("/chargers/{charger_id}/readings", status_code=201)
def add_charger_reading(call: Charger, charger_id: PathId, reading: ChargerReading) -> Taken:
    """One reading of a charger's meter. It may be late, out of order or a repeat; a repeat changes nothing."""
    return add_charger_readings(call, charger_id, Batch(items=[reading]))


@router.post("/chargers/{charger_id}/readings/batch", status_code=201)
def add_charger_readings(call: Charger, charger_id: PathId, batch: Batch[ChargerReading]) -> Taken:
    """Many readings of one charger."""
    call.own("charger", charger_id)
    return _take(call, [item.of(Meter("charger", charger_id, item.connector)) for item in batch.items])


@router.post("/members/{member_id}/readings", status_code=201)
def add_home_reading(call: Member, member_id: PathId, reading: HomeReading) -> Taken:
    """One reading of a home's meter. A seller who gave less than was accepted pays for its replacement."""
    return add_home_readings(call, member_id, Batch(items=[reading]))


@router.post("/members/{member_id}/readings/batch", status_code=201)
def add_home_readings(call: Member, member_id: PathId, batch: Batch[HomeReading]) -> Taken:
    """Many readings of one home."""
    call.own("member", member_id)
    return _take(call, [item.of(Meter(item.direction, member_id)) for item in batch.items])


@router.post("/readings", status_code=201)
def add_site_readings(call: Operator, batch: Batch[SiteReading]) -> Taken:
    """Readings of any of the market's chargers and homes, as a metering service collects them."""
    return _take(call, [item.of(item.meter) for item in batch.items])


@router.get("/chargers/{charger_id}/readings")
def list_charger_readings(
    call: Charger, charger_id: PathId, paging: Paging, connector: ConnectorQuery = 1, since: Since = None
) -> Page[ReadingView]:
    """A charger's readings in order of time, with their flags."""
    call.own("charger", charger_id)
    get_charger(call.db, call.market, charger_id)
    return _list(call, Meter("charger", charger_id, connector), paging, since)


@router.get("/members/{member_id}/readings")
def list_home_readings(
    call: Member,
    member_id: PathId,
    paging: Paging,
    direction: Annotated[HomeRegister, Query()] = "export",
    since: Since = None,
) -> Page[ReadingView]:
    """A home's readings in order of time, with their flags."""
    call.own("member", member_id)
    get_member(call.db, call.market, member_id)
    return _list(call, Meter(direction, member_id), paging, since)


def _take(call: Call, given: list[NewReading]) -> Taken:
    readings.take_readings(call.db, call.market, given, call.clock)
    call.jobs.append("settle")
    return Taken(readings=len(given))


def _list(call: Call, meter: Meter, paging: PageRequest, since: datetime | None) -> Page[ReadingView]:
    microseconds = min(paging.after[-1], 999_999) if paging.after else 0
    after = _EPOCH + timedelta(seconds=paging.after_epoch, microseconds=microseconds)
    found = readings.list_readings(
        call.db, meter, max(after, (since or _EPOCH) - timedelta.resolution), paging.limit + 1
    )
    return paging.page(found, lambda row: [int(row.at.timestamp()), row.at.microsecond], _view)


def _view(row: Row[Any]) -> ReadingView:
    pending = row.changed_from is not None and row.at >= row.changed_from
    return ReadingView.of(row, status="pending" if pending else row.flag or "good")
