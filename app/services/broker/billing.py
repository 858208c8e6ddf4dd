"""Reads a slot's results and meters, and has them priced."""

from datetime import datetime

import numpy as np
from sqlalchemy import Connection, select

from app.mechanisms.broker.billing import Rates, car_lines, incentive_lines, seller_lines
from app.mechanisms.money import Line
from app.mechanisms.shares import pro_rata
from app.services.broker.stocks import last_cleared
from app.services.market import Market
from app.store.broker import broker_purchases, broker_sales
from app.store.tables import dispatch


def lines_of(db: Connection, market: Market, start: datetime) -> list[Line]:
    """What a car drew in a slot that was missed is billed at the rates of the last one that was cleared."""
    if (cleared := last_cleared(db, market, start)) is None:
        return []
    rates = Rates(cleared.price, cleared.fee, cleared.incentive, cleared.grid_price)
    this_slot = {"market_id": market.id, "start": start}
    cars = db.execute(
        select(dispatch).filter_by(**this_slot).where(dispatch.c.drawn_wh > 0).order_by("session_id")
    ).all()
    sellers = db.execute(select(broker_sales).filter_by(**this_slot).order_by("member_id")).all()
    offered_wh = np.array([seller.offered_wh for seller in sellers], dtype=np.int64)
    sold_wh = pro_rata(offered_wh, sum(car.drawn_wh for car in cars)).tolist()

    lines = [line for car in cars for line in car_lines(car.member_id, car.session_id, car.drawn_wh, rates)]
    for seller, energy_wh in zip(sellers, sold_wh, strict=True):
        lines += seller_lines(seller.member_id, energy_wh, rates) if energy_wh else ()
    drawn_wh = dict.fromkeys((car.member_id for car in cars), 0)
    for car in cars:
        drawn_wh[car.member_id] += car.drawn_wh
    for facility in db.execute(select(broker_purchases).filter_by(**this_slot).order_by("member_id")):
        # A facility that drew more than it bought did not go without that part.
        overdrawn_wh = max(0, drawn_wh.get(facility.member_id, 0) - facility.bought_wh)
        lines += incentive_lines(facility.member_id, max(0, facility.curtailed_wh - overdrawn_wh), rates)
    return lines
