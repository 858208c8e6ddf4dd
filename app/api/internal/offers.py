"""Sellers' offers: for one slot, and standing."""

from datetime import datetime
from typing import Annotated, Any

from pydantic import Field
from sqlalchemy import Row, select

from app.api.call import Call, Member, Operator
from app.api.route import api_router
from app.api.slots import REASONS, need_slot, reason_name
from app.api.views import Batch, Page, Paging, PathId, QueryId, SlotStart, View, example
from app.schema import Id, Kw, Kwh, Price, Schema, Share
from app.services.internal import orders
from app.store.internal import offers, sales
from app.store.tables import slots
from app.units import in_kilo, in_whole, to_kilo, to_price, to_wh

router = api_router("Offers", mechanism="internal")


class Offer(Schema):
    model_config = example(energy_kwh=2.5, price=0.14)

    energy_kwh: Kwh
    """a^ET: the most to sell in the slot, kWh. Nobody sells more than their storage holds; 0 sits the slot out."""
    price: Price
    """b^ET: the ask per kWh. An ask below the feed-in price earns that; one above the grid price sits out."""
    member_id: Id | None = None
    """For an operator who acts for a member."""


class OfferView(View):
    member_id: int
    energy_kwh: float
    price: float | None
    """The ask. Null for a standing offer in a slot without a price."""
    standing: bool = False
    beta: float | None = None
    """The accepted share of `energy_kwh`. Null until the slot is cleared."""
    accepted_kwh: float | None = None
    paid_price: float | None = None
    """Earned per accepted kWh."""
    reason: Annotated[str | None, Field(description=f"Why it got what it got. {REASONS}")] = None


class StandingOffer(Schema):
    """Offers what the storage holds above a reserve, in every slot for which the member makes no offer."""

    model_config = example(reserve_kwh=4, min_price=0.1)

    reserve_kwh: Kwh = 0
    """Kept for the home, kWh."""
    max_kw: Kw | None = None
    """The most that the home gives, kW."""
    ask_share: Share | None = None
    """Where to ask between the feed-in price (0) and the grid price (1). Null leaves it to the market's strategy."""
    min_price: Price | None = None
    """Never ask less per kWh."""


@router.put("/slots/{start}/offer")
async def place_offer(call: Member, start: SlotStart, offer: Offer) -> OfferView:
    """Offer stored energy for one slot, in place of any earlier or standing offer. 409 once the gate has closed."""
    order = _order(call, start, offer)
    await call.backend.store(orders.place_offers, order, lane=(call.market.id, start))
    return OfferView(member_id=order.member_id, energy_kwh=to_kilo(order.energy_wh), price=float(order.price))


@router.put("/slots/{start}/offers", status_code=204)
def place_offers(call: Operator, start: SlotStart, batch: Batch[Offer]) -> None:
    """Many members' offers at once, as an aggregator sends them. Each names its `member_id`."""
    placed = [_order(call, start, offer) for offer in batch.items]
    orders.need_all_placed([offer.member_id for offer in placed], orders.place_offers(call.db, placed))


@router.delete("/slots/{start}/offer", status_code=204)
def withdraw_offer(call: Member, start: SlotStart, member_id: QueryId = None) -> None:
    """Withdraw the offer for a slot. A standing offer then applies again."""
    orders.withdraw_offer(call.db, call.market, start, call.acting_member(member_id), call.clock)


@router.get("/slots/{start}/offers")
def list_offers(call: Member, start: SlotStart, paging: Paging) -> Page[OfferView]:
    """A member's own offer, or all for the operator. A cleared slot adds the standing offers and the results."""
    need_slot(call, start)
    this_slot = {"market_id": call.market.id, "start": start}
    status = call.db.scalar(select(slots.c.status).filter_by(**this_slot))
    table = sales if status == "cleared" else offers
    query = select(table).filter_by(**this_slot)
    if call.own_member_id is not None:
        query = query.filter_by(member_id=call.own_member_id)
    unsold = {"beta": 0, "accepted_wh": 0} if status == "missed" else {}
    return paging.by_id(
        call.db,
        query,
        table.c.member_id,
        _sale if table is sales else lambda row: OfferView.of(row, **unsold),
    )


@router.put("/members/{member_id}/standing-offer")
def set_standing_offer(call: Member, member_id: PathId, offer: StandingOffer) -> StandingOffer:
    """Sell in every slot without having to ask."""
    call.own("member", member_id)
    orders.set_standing_offer(call.db, call.market, member_id, in_whole(dict(offer)))
    return read_standing_offer(call, member_id)


@router.get("/members/{member_id}/standing-offer")
def read_standing_offer(call: Member, member_id: PathId) -> StandingOffer:
    """The member's standing offer; 404 if it has none."""
    call.own("member", member_id)
    stored = orders.standing_offer(call.db, call.market, member_id)
    terms = in_kilo({name: getattr(stored, name) for name in ("reserve_wh", "max_w", "ask_share")})
    return StandingOffer(**terms, min_price=None if stored.min_price is None else float(stored.min_price))


@router.delete("/members/{member_id}/standing-offer", status_code=204)
def withdraw_standing_offer(call: Member, member_id: PathId) -> None:
    """Stop selling, but for offers made for single slots."""
    call.own("member", member_id)
    orders.set_standing_offer(call.db, call.market, member_id, None)


def _order(call: Call, start: datetime, offer: Offer) -> orders.Offer:
    slot = orders.Slot(call.market, start, call.clock)
    return orders.Offer(
        slot, call.acting_member(offer.member_id), to_wh(offer.energy_kwh), to_price(offer.price)
    )


def _sale(row: Row[Any]) -> OfferView:
    return OfferView.of(
        row,
        energy_wh=row.offered_wh,
        price=row.ask,
        beta=row.sold_wh / row.offered_wh if row.offered_wh else 0,
        accepted_wh=row.sold_wh,
        paid_price=row.price,
        reason=reason_name(row.reason),
    )
