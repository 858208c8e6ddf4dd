"""Micro-grids: where they are, what they have, and what it costs now."""

from datetime import datetime
from typing import Annotated, Any

from pydantic import Field
from sqlalchemy import Row

from app.api.call import Call, Member, Operator
from app.api.finding import Finding
from app.api.route import api_router
from app.api.views import Page, Paging, PathId, View, example
from app.limits import PAGE_ITEMS
from app.mechanisms.routing.schemas import Supply
from app.schema import Id, Schema
from app.services.routing import microgrids as service
from app.services.routing.loads import as_microgrid, with_loads
from app.store.routing import microgrids
from app.store.tables import members
from app.units import to_price

router = api_router("Routing", mechanism="routing")


class MicrogridReport(Supply):
    """A place is either `x_km` and `y_km`, or `latitude` and `longitude`; a market keeps to one kind."""

    model_config = example(x_km=2, y_km=3, excess_kwh=200, base_price=0.3, cost_price=0.05)


class MicrogridChargers(Schema):
    model_config = example(charger_ids=[])

    charger_ids: Annotated[list[Id], Field(max_length=PAGE_ITEMS, fail_fast=True)]


class PlaceView(View):
    x_km: float | None = None
    y_km: float | None = None
    latitude: float | None = None
    longitude: float | None = None


class MicrogridView(PlaceView):
    member_id: int
    name: str
    excess_kwh: float
    """X: as last reported."""
    load_kwh: float
    """L: what cars hold, and what they have drawn since the report."""
    free_kwh: float
    price: float
    """Per kWh at this load, before a new car's own load and any premium."""
    base_price: float
    cost_price: float
    reported_at: datetime
    charger_ids: list[int]


@router.put("/microgrids/{member_id}")
def report_microgrid(call: Member, member_id: PathId, report: MicrogridReport) -> MicrogridView:
    """Report a micro-grid's place and the excess that it has now, energy that cars still hold included.

    Holds keep their amount and price, so an excess below what they hold is refused with 409.
    """
    call.own("member", member_id)
    return _view(call, service.report_supply(call.db, call.market, member_id, report, call.clock))


@router.put("/microgrids/{member_id}/chargers")
def assign_microgrid_chargers(
    call: Operator, member_id: PathId, chargers: MicrogridChargers
) -> MicrogridChargers:
    """Say which chargers stand at a member's micro-grid. Plugging in at one of them takes up a hold there."""
    service.assign_chargers(call.db, call.market, member_id, set(chargers.charger_ids))
    return MicrogridChargers(charger_ids=sorted(set(chargers.charger_ids)))


@router.get("/microgrids")
def list_microgrids(call: Member, paging: Paging, finding: Finding) -> Page[MicrogridView]:
    """The map: every micro-grid with its load and price."""
    query = finding.narrow(with_loads(call.market, call.now), members)
    return paging.by_id(call.db, query, microgrids.c.member_id, lambda row: _view(call, row))


@router.get("/microgrids/{member_id}")
def read_microgrid(call: Member, member_id: PathId) -> MicrogridView:
    """A member's own micro-grid, with its load and price."""
    call.own("member", member_id)
    return _view(call, service.get_microgrid(call.db, call.market, member_id, call.now))


def _view(call: Call, row: Row[Any]) -> MicrogridView:
    grid = as_microgrid(row)
    return MicrogridView.of(
        row,
        **row.place,
        free_wh=max(0, row.excess_wh - row.load_wh),
        price=to_price(grid.price_at(grid.taken_kwh, 0)),
        charger_ids=service.chargers_of(call.db, row.member_id),
    )
