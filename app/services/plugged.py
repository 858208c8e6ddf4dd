"""Loads the cars that an off-grid slot can serve."""

import numpy as np
from sqlalchemy import BigInteger, Connection, cast, func, select

from app.mechanisms.plugged import Plugged
from app.services.market import Market
from app.services.mechanism import Turn
from app.services.setpoints import car_out_of_reach
from app.store.arrays import fetch_columns
from app.store.tables import sessions


def plugged_cars(db: Connection, market: Market, turn: Turn) -> Plugged:
    """The cars that want energy, have time left, and whose chargers can be told."""
    car = sessions.c
    lost = car_out_of_reach(market)
    stays_s = cast(func.floor(func.date_part("epoch", car.departure - turn.start)), BigInteger)
    seconds = func.least(stays_s, market.slot_seconds) - turn.late_s
    query = (
        select(car.id, car.member_id, car.need_wh - car.delivered_wh, seconds, car.max_w, car.min_w)
        .where(car.market_id == market.id, car.ended_at.is_(None), ~lost)
        .where(car.delivered_wh < car.need_wh, seconds > 0)
        .order_by(car.id)
    )
    return Plugged(**fetch_columns(db, query, {}, **dict.fromkeys(Plugged.__annotations__, np.int64)))
