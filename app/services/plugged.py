"""Loads the cars that an off-grid slot can serve, and reads back what they were told."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import BigInteger, Connection, cast, exists, func, select

from app.mechanisms.plugged import Plugged
from app.services.comparing import column_differences
from app.services.market import Market
from app.services.mechanism import Turn
from app.services.setpoints import out_of_reach
from app.store.arrays import fetch_columns
from app.store.tables import contacts, dispatch, sessions


def plugged_cars(db: Connection, market: Market, turn: Turn) -> Plugged:
    """The cars that want energy, have time left, and whose chargers can be told."""
    car = sessions.c
    lost = exists().where(
        out_of_reach(market), contacts.c.charger_id == car.charger_id, contacts.c.connector == car.connector
    )
    stays_s = cast(func.floor(func.date_part("epoch", car.departure - turn.start)), BigInteger)
    seconds = func.least(stays_s, market.slot_seconds) - turn.late_s
    query = (
        select(car.id, car.member_id, car.need_wh - car.delivered_wh, seconds, car.max_w, car.min_w)
        .where(car.market_id == market.id, car.ended_at.is_(None), ~lost)
        .where(car.delivered_wh < car.need_wh, seconds > 0)
        .order_by(car.id)
    )
    return Plugged(**fetch_columns(db, query, {}, **dict.fromkeys(Plugged.__annotations__, np.int64)))


def dispatch_differences(
    db: Connection, market: Market, start: datetime, columns: Mapping[str, NDArray[Any]]
) -> Iterator[str]:
    told = select(dispatch, (dispatch.c.until_s - dispatch.c.from_s).label("seconds"))
    told = told.filter_by(market_id=market.id, start=start, origin="clearing")
    return column_differences("dispatch", db.execute(told), columns)


def figure_differences(stored: Mapping[str, Any], cleared: Mapping[str, Any]) -> Iterator[str]:
    for name, value in cleared.items():
        if stored.get(name) != value:
            yield f"{name} is stored as {stored.get(name)}, and clears to {value}"
