"""Facilities: their demand and their cars' charge, and what they got."""

from typing import Annotated, Any

from pydantic import Field
from sqlalchemy import Row

from app.api.broker.listing import page_of_members, slot_rates
from app.api.call import Member
from app.api.route import api_router
from app.api.views import Page, Paging, QueryId, SlotStart, View, example
from app.api.wording import energy_words, price_words
from app.errors import BadInput
from app.limits import BATCH_ITEMS
from app.schema import Id, Kwh, Schema, Share
from app.services.broker import reports
from app.store.broker import broker_demands, broker_purchases
from app.units import to_wh

router = api_router("Broker", mechanism="broker")


class CarCharge(Schema):
    session_id: Id
    soc: Share
    """The state of charge, from 0 to 1. It holds until it is reported again; a car never reported counts as 0.5."""


class DemandReport(Schema):
    model_config = example(demand_kwh=12, cars=[{"session_id": 1, "soc": 0.3}])

    demand_kwh: Kwh | None = None
    """The most that the facility wants in this slot, kWh. At most, and by default, what its cars can take."""
    cars: Annotated[list[CarCharge], Field(max_length=BATCH_ITEMS, fail_fast=True)] = Field(
        default_factory=list
    )
    member_id: Id | None = None
    """For an operator who acts for a member."""


class DemandView(View):
    """A facility in one slot. All but the report is null until the slot is cleared."""

    member_id: int
    demand_kwh: float | None
    """As reported; once cleared, as far as its cars could take it within the market's limit."""
    cars: int | None = None
    curtailed_kwh: float | None = None
    """Given up at this price, for the incentive."""
    shed_kwh: float | None = None
    """Wanted at this price, but not to be had."""
    bought_kwh: float | None = None
    """The slot's dispatch shows each car's part."""
    price: float | None = None
    why: str | None = None


@router.put("/slots/{start}/demand")
def report_demand(call: Member, start: SlotStart, report: DemandReport) -> DemandView:
    """Report a facility's demand and its cars' charge, in place of any earlier report for the slot.

    A facility is a member with open sessions, and takes part even without a report. 409 once the gate has closed.
    """
    member_id = call.acting_member(report.member_id)
    demand_wh = None if report.demand_kwh is None else to_wh(report.demand_kwh)
    soc = {car.session_id: car.soc for car in report.cars}
    if len(soc) < len(report.cars):
        raise BadInput("names a session twice", field="cars")
    reports.report_demand(call.db, call.market, start, member_id, demand_wh, soc, call.clock)
    return DemandView.of({"member_id": member_id, "demand_wh": demand_wh})


@router.delete("/slots/{start}/demand", status_code=204)
def withdraw_demand(call: Member, start: SlotStart, member_id: QueryId = None) -> None:
    """Withdraw the report for a slot. To buy nothing, report a demand of 0 instead."""
    reports.withdraw_demand(call.db, call.market, start, call.acting_member(member_id), call.clock)


@router.get("/slots/{start}/demand")
def list_demand(call: Member, start: SlotStart, paging: Paging) -> Page[DemandView]:
    """A facility's own report, or all for the operator. A cleared slot gives the results and their reasons."""
    if (rates := slot_rates(call, start)) is None:
        return page_of_members(call, broker_demands, start, paging, DemandView.of)
    return page_of_members(
        call,
        broker_purchases,
        start,
        paging,
        lambda row: DemandView.of(
            row, price=rates.price, why=_why(row, rates, call.market.settings.currency)
        ),
    )


def _why(purchase: Row[Any], rates: Row[Any], currency: str) -> str:
    saving = rates.grid_price - rates.price - rates.fee
    why = (
        f"With commission, a kWh cost {price_words(abs(saving), currency)} {'more' if saving < 0 else 'less'} "
        f"than the grid price, and going without it earned {price_words(rates.incentive, currency)}, so you gave up "
    )
    if purchase.curtailed_wh:
        why += f"{energy_words(purchase.curtailed_wh)}; emptier cars would have given up less."
    else:
        why += "nothing."
    if purchase.shed_wh:
        why += (
            f" No price let supply cover demand, so your fullest cars lost {energy_words(purchase.shed_wh)}."
        )
    return why
