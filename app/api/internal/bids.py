"""Drivers' bids for one slot. A session without one bids automatically."""

from datetime import datetime

from sqlalchemy import select

from app.api.call import Call, Member, Operator
from app.api.route import api_router
from app.api.sessions import own_session
from app.api.slots import need_slot
from app.api.views import Batch, Page, Paging, QueryId, SlotStart, View, example
from app.schema import Id, Kwh, Price, Schema
from app.services.internal import orders
from app.store.internal import bids
from app.units import to_kilo, to_price, to_wh

router = api_router("Bids", mechanism="internal")


class Bid(Schema):
    model_config = example(session_id=1, energy_kwh=2.5, price=0.2)

    session_id: Id
    energy_kwh: Kwh
    """a^EV: the most to buy in the slot, kWh at the plug. The promise holds whatever is bid."""
    price: Price
    """b^EV: per kWh. A bid above the grid price pays that; one below the feed-in price sits out."""
    swap_kwh: Kwh = 0
    """s^EV: home energy to swap for charge, free of cost, kWh."""


class BidView(View):
    session_id: int
    member_id: int
    energy_kwh: float
    price: float
    swap_kwh: float


@router.put("/slots/{start}/bid")
async def place_bid(call: Member, start: SlotStart, bid: Bid) -> BidView:
    """Bid for one slot, in place of the session's earlier or automatic bid. 409 once the gate has closed."""
    order = _order(call, start, bid)
    return BidView(
        session_id=order.session_id,
        member_id=await call.backend.store(orders.place_bids, order, lane=(call.market.id, start)),
        energy_kwh=to_kilo(order.energy_wh),
        price=float(order.price),
        swap_kwh=to_kilo(order.swap_wh),
    )


@router.put("/slots/{start}/bids", status_code=204)
def place_bids(call: Operator, start: SlotStart, batch: Batch[Bid]) -> None:
    """Many sessions' bids at once, as an aggregator sends them."""
    placed = [_order(call, start, bid) for bid in batch.items]
    orders.need_all_placed([bid.session_id for bid in placed], orders.place_bids(call.db, placed))


@router.delete("/slots/{start}/bid", status_code=204)
def withdraw_bid(
    call: Member, start: SlotStart, session_id: QueryId = None, member_id: QueryId = None
) -> None:
    """Withdraw the member's bids for a slot, or one session's. Those sessions then bid automatically."""
    if session_id is not None and member_id is None:
        member_id = own_session(call, session_id).member_id
    orders.withdraw_bids(call.db, call.market, start, call.acting_member(member_id), session_id, call.clock)


@router.get("/slots/{start}/bids")
def list_bids(call: Member, start: SlotStart, paging: Paging) -> Page[BidView]:
    """The bids that were made: a member's own, or all for the operator. The results are in the slot's dispatch."""
    need_slot(call, start)
    query = select(bids).filter_by(market_id=call.market.id, start=start)
    if call.own_member_id is not None:
        query = query.filter_by(member_id=call.own_member_id)
    return paging.by_id(call.db, query, bids.c.session_id, BidView.of)


def _order(call: Call, start: datetime, bid: Bid) -> orders.Bid:
    terms = to_wh(bid.energy_kwh), to_price(bid.price), to_wh(bid.swap_kwh)
    return orders.Bid(orders.Slot(call.market, start, call.clock), bid.session_id, *terms, call.own_member_id)
