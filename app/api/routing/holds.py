"""Holds: a car asks, and is given a place, an amount and a price for a stated time."""

from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import Query
from sqlalchemy import Row

from app.api.call import Call, Member
from app.api.route import api_router
from app.api.routing.microgrids import PlaceView
from app.api.views import Page, Paging, PathId, View, example
from app.api.wording import energy_words, price_words
from app.mechanisms.routing.schemas import Car
from app.schema import Id
from app.services.routing import requests
from app.services.routing.loads import status_at
from app.store.routing import holds

router = api_router("Routing", mechanism="routing")

HoldStatus = Literal["waiting", "held", "charging", "done", "declined", "expired", "cancelled"]

_WHY_NOT = {
    "not_worth_it": "At no micro-grid in range was the energy worth its price and the trip to this battery.",
    "out_of_range": "No micro-grid with energy left is within the range of this charge.",
    "sold_out": "No micro-grid had energy left.",
    "round_missed": "The service was down during the round. Ask again from where the car is now.",
}


class HoldRequest(Car):
    """Where the car is, as `x_km` and `y_km` or as `latitude` and `longitude`, and its charge."""

    model_config = example(x_km=1, y_km=1, capacity_kwh=50, level_kwh=12)

    member_id: Id | None = None
    """For an operator who acts for a member."""


class HoldView(View):
    """The terms are null while the request waits, and if it is declined."""

    id: int
    member_id: int
    status: HoldStatus
    """`waiting` for its round; `held` until `expires_at`; `charging` once the member has plugged in there."""
    asked_at: datetime
    round: datetime | None
    """The slot whose clearing decides the request. Null if it was granted at once."""
    microgrid_id: int | None
    place: PlaceView | None
    """Where that micro-grid is."""
    distance_km: float | None
    energy_kwh: float | None
    """The most that the car gets, at the plug."""
    price: float | None
    """Per kWh delivered. It does not change."""
    premium: float | None
    """The part of the price that is due to scarcity."""
    expires_at: datetime | None
    session_id: int | None
    delivered_kwh: float
    reason: Literal["not_worth_it", "out_of_range", "sold_out", "round_missed"] | None
    """Why it was declined."""
    why: str | None
    car: Car | None
    """As it was sent. The micro-grid is not shown this."""


@router.post("/holds", status_code=201)
def ask_for_hold(call: Member, request: HoldRequest) -> HoldView:
    """Ask for a place to charge. Where energy is plentiful the answer is `held`; otherwise read it after its round.

    Open a session at one of the micro-grid's chargers before `expires_at` to take the hold up.
    """
    member_id = call.acting_member(request.member_id)
    return _view(call, requests.ask(call.db, call.market, member_id, request, call.clock))


@router.get("/holds")
def list_holds(
    call: Member,
    paging: Paging,
    status: Annotated[HoldStatus | None, Query(description="Only these.")] = None,
) -> Page[HoldView]:
    """A driver's own holds, those at a member's micro-grid, or all for the operator."""
    query = requests.holds_of(call.market, call.now)
    if call.own_member_id is not None:
        query = query.where(
            (holds.c.member_id == call.own_member_id) | (holds.c.microgrid_id == call.own_member_id)
        )
    if status is not None:
        query = query.where(status_at(call.now) == status)
    return paging.by_id(call.db, query, holds.c.id, lambda hold: _view(call, hold))


@router.get("/holds/{hold_id}")
def read_hold(call: Member, hold_id: PathId) -> HoldView:
    """One hold, for its driver or its micro-grid."""
    return _view(call, _own_hold(call, hold_id))


@router.delete("/holds/{hold_id}", status_code=204)
def cancel_hold(call: Member, hold_id: PathId) -> None:
    """Free a hold that is not taken up yet. The driver may, and so may a micro-grid that has lost the energy."""
    _own_hold(call, hold_id)
    requests.cancel(call.db, call.market, hold_id, call.clock)


def _own_hold(call: Call, hold_id: int) -> Row[Any]:
    hold = requests.get_hold(call.db, call.market, hold_id, call.now)
    if call.own_member_id != hold.microgrid_id:
        call.own("member", hold.member_id)
    return hold


def _view(call: Call, hold: Row[Any]) -> HoldView:
    car = hold.car if call.own_member_id in (None, hold.member_id) else None
    return HoldView.of(hold, status=hold.status_now, car=car, why=_why(hold, call.market.settings.currency))


def _why(hold: Row[Any], currency: str) -> str | None:
    if hold.microgrid_id is None:
        return _WHY_NOT.get(hold.reason)
    parts = hold.cost_price, hold.price - hold.cost_price - hold.premium, hold.premium
    cost, for_load, premium = (price_words(part, currency) for part in parts)
    return (
        f"The price is {cost} of cost, {for_load} for a load of {energy_words(hold.load_wh)} "
        f"out of {energy_words(hold.excess_wh)}, and a premium of {premium}."
    )
