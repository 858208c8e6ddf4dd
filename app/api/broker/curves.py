"""Why a slot has its price: supply, demand and the broker's result over the whole range of prices."""

import numpy as np
from sqlalchemy import select

from app.api.call import Operator
from app.api.route import api_router
from app.api.slots import need_slot
from app.api.views import SlotStart, View
from app.clock import stamp
from app.errors import Conflict
from app.mechanisms.broker.answers import Book
from app.mechanisms.broker.slot import Inputs
from app.store.packing import unpack
from app.store.tables import slot_inputs

router = api_router("Broker", mechanism="broker")

POINTS = 101


class BrokerPoint(View):
    price: float
    offered_kwh: float
    wanted_kwh: float
    net_result: float | None
    """Commission less incentives at this price. Null where supply would not cover demand."""


class BrokerCurves(View):
    points: list[BrokerPoint]
    """At evenly spaced prices, from the lowest to the grid price."""


@router.get("/slots/{start}/curves")
def read_broker_curves(call: Operator, start: SlotStart) -> BrokerCurves:
    """What sellers and facilities would have answered to other prices. 409 unless the slot is cleared."""
    need_slot(call, start)
    packed = call.db.scalar(select(slot_inputs.c.packed).filter_by(market_id=call.market.id, start=start))
    if packed is None:
        raise Conflict(f"slot {stamp(start)} has not been cleared", field="start")
    book = unpack(packed, Inputs).book
    prices = np.linspace(book.terms.min_price, book.terms.grid_price, POINTS)
    return BrokerCurves(points=[_point(book, price) for price in prices.round(6).tolist()])


def _point(book: Book, price: float) -> BrokerPoint:
    offered, wanted = (float(answer.sum()) for answer in (book.offered_kwh(price), book.wanted_kwh(price)))
    return BrokerPoint(
        price=price,
        offered_kwh=round(offered, 3),
        wanted_kwh=round(wanted, 3),
        net_result=round(book.net_result(price), 6) if offered >= wanted else None,
    )
