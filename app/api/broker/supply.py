"""Sellers: the energy that they report, and what became of it."""

from typing import Any

from pydantic import StrictBool
from sqlalchemy import Row

from app.api.broker.listing import page_of_members, slot_rates
from app.api.call import Member
from app.api.route import api_router
from app.api.views import Page, Paging, QueryId, SlotStart, View, example
from app.api.wording import energy_words, price_words
from app.schema import Id, Kwh, Schema
from app.services.broker import reports
from app.store.broker import broker_sales, broker_supplies
from app.units import to_wh

router = api_router("Broker", mechanism="broker")


class SupplyReport(Schema):
    model_config = example(energy_kwh=20)

    energy_kwh: Kwh
    """The energy that the seller gains for this slot, kWh."""
    carry: StrictBool = True
    """Add what earlier slots left unsold. With false, `energy_kwh` is all that the seller has."""
    member_id: Id | None = None
    """For an operator who acts for a member."""


class SupplyView(View):
    """A seller in one slot. All but the report is null until the slot is cleared."""

    member_id: int
    energy_kwh: float
    """As reported, together with any reports for slots that were missed."""
    carried_kwh: float | None = None
    """Left from earlier slots."""
    offered_kwh: float | None = None
    sold_kwh: float | None = None
    """As cleared. The statement follows what the meters showed."""
    kept_kwh: float | None = None
    price: float | None = None
    why: str | None = None


@router.put("/slots/{start}/supply")
def report_supply(call: Member, start: SlotStart, report: SupplyReport) -> SupplyView:
    """Report a seller's energy for one slot, in place of any earlier report. 409 once the gate has closed."""
    member_id, energy_wh = call.acting_member(report.member_id), to_wh(report.energy_kwh)
    reports.report_supply(call.db, call.market, start, member_id, energy_wh, call.clock, carry=report.carry)
    return SupplyView.of({"member_id": member_id, "energy_wh": energy_wh})


@router.delete("/slots/{start}/supply", status_code=204)
def withdraw_supply(call: Member, start: SlotStart, member_id: QueryId = None) -> None:
    """Withdraw the report for a slot. What the seller carries is still offered."""
    reports.withdraw_supply(call.db, call.market, start, call.acting_member(member_id), call.clock)


@router.get("/slots/{start}/supply")
def list_supply(call: Member, start: SlotStart, paging: Paging) -> Page[SupplyView]:
    """A seller's own report, or all for the operator. A cleared slot adds the results and their reasons."""
    if (rates := slot_rates(call, start)) is None:
        return page_of_members(call, broker_supplies, start, paging, SupplyView.of)
    currency = call.market.settings.currency
    return page_of_members(call, broker_sales, start, paging, lambda sale: _cleared(sale, rates, currency))


def _cleared(sale: Row[Any], rates: Row[Any], currency: str) -> SupplyView:
    had_wh = sale.carried_wh + sale.reported_wh
    why = (
        f"At {price_words(rates.price, currency)} per kWh less {price_words(rates.fee, currency)} commission, "
        f"{energy_words(had_wh - sale.offered_wh)} of your {energy_words(had_wh)} were worth more kept than sold."
    )
    if sale.sold_wh < sale.offered_wh:
        why += f" Facilities bought {sale.sold_wh / sale.offered_wh:.1%} of every seller's offer."
    elif sale.sold_wh:
        why += " Facilities bought all the rest."
    return SupplyView.of(
        sale, energy_wh=sale.reported_wh, kept_wh=had_wh - sale.sold_wh, price=rates.price, why=why
    )
