"""Slots: their status and results, what each car was told, and the test clock."""

from datetime import date, datetime, timedelta
from typing import Annotated, Any, Literal

from fastapi import Query
from pydantic import ConfigDict, Field
from sqlalchemy import Row, select

from app.api.call import Anyone, Call, Member, Operator
from app.api.route import api_router
from app.api.views import Page, Paging, Since, SlotStart, Until, View, need_order
from app.clock import epoch, instant, stamp
from app.errors import NotFound
from app.mechanisms.internal.outcome import Reason
from app.services import gate
from app.services.market import Market
from app.services.slots import describe_slots
from app.store.tables import dispatch, sessions

router = api_router("Slots")

REASONS = f"One of: {', '.join(f'`{reason.name.lower()}`' for reason in Reason)}."


class SlotView(View):
    """A slot. Results are null until it is cleared; a mechanism other than `internal` adds fields of its own."""

    model_config = ConfigDict(extra="allow")

    start: datetime
    end: datetime
    status: Literal["open", "closed", "cleared", "missed"]
    """`closed`: the gate has closed and the clearing is due. `missed`: the service was down; nothing was dispatched."""
    grid_price: float | None
    """k, per kWh. Null while no price is known."""
    feed_in_price: float | None
    """u, per kWh."""
    limit_kw: float | None
    method: str | None = None
    """The rule that served the slot."""
    fallback: str | None = None
    """Why that was not the market's own strategy."""
    unbilled: bool = False
    """The slot was cleared without a price, and is billed when one arrives."""
    rules_version: int | None = None
    cleared_at: datetime | None = None
    import_kwh: float | None = None
    """All that came in through the connection."""
    peak_kw: float | None = None
    """The highest import at any instant."""
    reserved_kw: float | None = None
    """Held back for chargers that are out of reach."""
    members_kwh: float | None = None
    """The part of the import that members sold or swapped (`direct`)."""
    fed_in_kwh: float | None = None
    """What homes fed into their areas for the operator (`buffered`)."""
    export_kwh: float | None = None
    renewables_kwh: float | None = None
    """r times tau, the curtailed part included."""
    curtailed_kwh: float | None = None
    procurement_kwh: float | None = None
    """w_t: bought for the battery."""
    charge_kwh: float | None = None
    discharge_kwh: float | None = None
    battery_kwh: float | None = None
    """z: in the hub's battery after the slot."""
    cars: int | None = None
    traded_kwh: float | None = None
    swap_kwh: float | None = None
    grid_kwh: float | None = None
    """What cars got at the grid price."""
    plug_in_kwh: float | None = None
    """The part of `grid_kwh` for cars that plugged in after the clearing."""
    base_energy_kwh: float | None = None
    """E_base."""
    base_price: float | None = None
    """B."""
    hub_offered_kwh: float | None = None
    hub_ask: float | None = None
    hub_sold_kwh: float | None = None
    area_kwh: dict[str, float] | None = None
    """o_j: taken from each area in this slot."""


class Dispatch(View):
    """What one car was told for a slot. The three sources are means over the whole slot."""

    session_id: int
    member_id: int
    charger_id: int
    traded_kw: float
    """P^ET."""
    grid_kw: float
    """P^Grid."""
    swap_kwh: float
    """E^ST."""
    power_kw: float
    """P: `traded_kw` + `grid_kw` + `swap_kwh` / tau."""
    energy_kwh: float
    setpoint_kw: float
    """Above `power_kw` where the car runs for only a part of the slot."""
    runs_from: datetime
    runs_until: datetime
    fallback_kw: float
    drawn_kwh: float
    """What is billed: by the meter where `metered`, else as dispatched."""
    metered: bool
    floor_kwh: float
    """What the car had to get in this slot for its promise to hold."""
    bid_kwh: float
    bid_price: float | None
    """The bid, made or automatic."""
    price: float | None
    """Paid per traded kWh."""
    reason: Annotated[str | None, Field(description=f"Why the bid got what it got. {REASONS}")]


@router.get("/slots")
def list_slots(
    call: Anyone,
    paging: Paging,
    day: Annotated[
        date | None, Query(alias="date", ge=date(1990, 1, 1), le=date(2199, 1, 1), description="A local day.")
    ] = None,
    since: Since = None,
    until: Until = None,
) -> Page[SlotView]:
    """The slots of a local day, by default today; or those that start in a period, by default of one day."""
    need_order(since, until)
    market = call.market
    day = day or call.now.astimezone(market.zone).date()
    if since is None and until is None:
        since, until = market.midnight(day), market.midnight(day + timedelta(days=1))
    since = since or (until or call.now) - timedelta(days=1)
    until = until or since + timedelta(days=1)
    after = max(since - timedelta.resolution, instant(paging.after_epoch))
    first = max(market.first_slot, market.slot_at(after) + market.slot)
    count = min(paging.limit + 1, -((first - until) // market.slot))
    found = describe_slots(call.db, market, first, count, call.clock) if count > 0 else []
    return paging.page(found, lambda slot: [epoch(slot["start"])], SlotView.of)


@router.get("/slots/{start}")
def read_slot(call: Anyone, start: SlotStart) -> SlotView:
    """A slot's status, prices and results."""
    need_slot(call, start)
    return SlotView.of(describe_slots(call.db, call.market, start, 1, call.clock)[0])


@router.post("/slots/{start}/clear", status_code=202)
def clear_slot(call: Operator, start: SlotStart) -> SlotView:
    """Close the gate and queue the clearing. Test clock only. Slots clear in order; asking twice changes nothing."""
    gate.close_on_request(call.db, call.market, start)
    call.jobs.append("clear")
    return read_slot(call, start)


@router.get("/slots/{start}/dispatch")
def list_dispatch(call: Member, start: SlotStart, paging: Paging) -> Page[Dispatch]:
    """What each car got: a member's own, or all for the operator. Empty until the slot is cleared."""
    need_slot(call, start)
    query = select(dispatch, sessions.c.charger_id).join(sessions, sessions.c.id == dispatch.c.session_id)
    query = query.where(dispatch.c.market_id == call.market.id, dispatch.c.start == start)
    if call.own_member_id is not None:
        query = query.where(sessions.c.member_id == call.own_member_id)
    return paging.by_id(call.db, query, dispatch.c.session_id, lambda row: _dispatch(row, call.market))


def need_slot(call: Call, start: datetime) -> None:
    call.market.need_slot_start(start)
    if start < call.market.first_slot:
        raise NotFound(f"the market's first slot is {stamp(call.market.first_slot)}", field="start")


def reason_name(number: int | None) -> str | None:
    return None if number is None else Reason(number).name.lower()


def _dispatch(row: Row[Any], market: Market) -> Dispatch:
    per_hour = 3600 / market.slot_seconds
    return Dispatch.of(
        row,
        traded_w=row.traded_wh * per_hour,
        grid_w=(row.energy_wh - row.traded_wh - row.swap_wh) * per_hour,
        power_w=row.energy_wh * per_hour,
        setpoint_w=row.power_w,
        runs_from=row.start + timedelta(seconds=row.from_s),
        runs_until=row.start + timedelta(seconds=row.until_s),
        reason=reason_name(row.reason),
    )
