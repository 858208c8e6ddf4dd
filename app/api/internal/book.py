"""The order book at a glance: a cleared slot's curves, and the standing offers."""

from typing import Any

from sqlalchemy import Connection, Numeric, Select, cast, func, literal, select, union_all

from app.api.call import Member, Operator
from app.api.route import api_router
from app.api.slots import need_slot
from app.api.views import Page, Paging, SlotStart, View
from app.store.internal import sales, standing_offers
from app.store.tables import dispatch, members, slots

router = api_router("Offers", mechanism="internal")

MAX_STEPS = 200


class CurveStep(View):
    price: float
    """Per kWh. The energy-weighted mean where neighbouring prices were merged."""
    energy_kwh: float
    traded_kwh: float
    orders: int


class OrderCurves(View):
    """Orders of one price form one step. Beyond 200 steps a side, neighbouring prices are merged."""

    supply: list[CurveStep]
    """Members' offers and the hub's own, cheapest first, at the price that each would earn."""
    demand: list[CurveStep]
    """Bids, made or automatic, dearest first, at the price that each would pay."""


class MemberStandingOffer(View):
    member_id: int
    reserve_kwh: float
    max_kw: float | None
    ask_share: float | None
    min_price: float | None


@router.get("/slots/{start}/order-curves")
def read_order_curves(call: Operator, start: SlotStart) -> OrderCurves:
    """Supply and demand, with what traded. Empty until the slot is cleared."""
    need_slot(call, start)
    this_slot = {"market_id": call.market.id, "start": start}
    hub = call.db.scalar(select(slots.c.summary).filter_by(**this_slot)) or {}
    offers = [_orders(sales.c.price, sales.c.offered_wh, sales.c.sold_wh).filter_by(**this_slot)]
    if hub.get("hub_ask") is not None:
        ask = cast(literal(hub["hub_ask"]), Numeric(18, 6))
        offers.append(_orders(ask, literal(hub["hub_offered_wh"]), literal(hub["hub_sold_wh"])))
    bids = _orders(dispatch.c.price, dispatch.c.bid_wh, dispatch.c.traded_wh).filter_by(**this_slot)
    return OrderCurves(supply=_steps(call.db, *offers), demand=_steps(call.db, bids)[::-1])


@router.get("/standing-offers")
def list_standing_offers(call: Member, paging: Paging) -> Page[MemberStandingOffer]:
    """A member's own standing offer, if it has one, or all for the operator."""
    query = select(standing_offers).join(members).where(members.c.market_id == call.market.id)
    if call.own_member_id is not None:
        query = query.where(members.c.id == call.own_member_id)
    return paging.by_id(call.db, query, standing_offers.c.member_id, MemberStandingOffer.of)


def _orders(price: Any, energy_wh: Any, traded_wh: Any) -> Select[*tuple[Any, ...]]:
    return select(price.label("price"), energy_wh.label("energy_wh"), traded_wh.label("traded_wh"))


def _steps(db: Connection, *sources: Select[*tuple[Any, ...]]) -> list[CurveStep]:
    """Cheapest first. The database does the sums, so the answer is small whatever the market's size."""
    order = union_all(*sources).subquery().c
    level = (
        select(
            order.price,
            func.sum(order.energy_wh).label("energy_wh"),
            func.sum(order.traded_wh).label("traded_wh"),
            func.count().label("orders"),
            func.ntile(MAX_STEPS).over(order_by=order.price).label("step"),
        )
        .where(order.price.is_not(None), order.energy_wh > 0)
        .group_by(order.price)
        .subquery()
        .c
    )
    merged = select(
        (func.sum(level.price * level.energy_wh) / func.sum(level.energy_wh)).label("price"),
        *(func.sum(level[name]).label(name) for name in ("energy_wh", "traded_wh", "orders")),
    )
    return [
        CurveStep.of(
            row._asdict(),
            price=round(row.price, 6),
            energy_wh=int(row.energy_wh),
            traded_wh=int(row.traded_wh),
        )
        for row in db.execute(merged.group_by(level.step).order_by(level.step))
    ]
