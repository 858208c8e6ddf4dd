"""What a car that has taken up its hold is promised."""

from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple

import numpy as np
from sqlalchemy import BigInteger, Connection, cast, func, select

from app.mechanisms.routing.promises import Stays, keepable_wh
from app.services.market import Market
from app.services.power_limit import limits_w
from app.services.promises import CutCause, store_promises
from app.services.setpoints import car_out_of_reach, reserved_w
from app.store.arrays import fetch_columns
from app.store.routing import holds
from app.store.tables import sessions
from app.units import Ints


class _Sessions(NamedTuple):
    """The open ones, by id."""

    id: Ints
    promised_wh: Ints
    """What is still to come of each promise."""
    held_wh: Ints
    """What is left of its hold and its wish; nothing while its charger is out of reach."""
    stays: Stays


def review(
    db: Connection,
    market: Market,
    start: datetime,
    cause: CutCause | None,
    secure_wh: Mapping[int, int] | None = None,
) -> None:
    """Promise as much of each hold as its car can draw from `start` on. See `Mechanism.review_promises`."""
    cars = _load_sessions(db, market, start)
    ahead_w = limits_w(db, market, start, int(cars.stays.slots.max(initial=1)))
    room_w = np.maximum(0, ahead_w - reserved_w(db, market))
    owed_wh = np.minimum(cars.promised_wh, cars.held_wh)
    if secure_wh is None:
        after_wh = keepable_wh(cars.stays, owed_wh, [cars.held_wh], room_w)
        if (
            cause is None
        ):  # Asked only to hand out free room. The clearing makes any cut, and names its cause.
            after_wh = np.maximum(after_wh, cars.promised_wh)
    else:
        claims = np.isin(cars.id, list(secure_wh))
        had_room_wh = np.array([secure_wh.get(session_id, 0) for session_id in cars.id.tolist()], np.int64)
        ceilings_wh = [np.minimum(had_room_wh, cars.held_wh), cars.held_wh * claims]
        kept_wh = keepable_wh(cars.stays, owed_wh * ~claims, ceilings_wh, room_w)
        after_wh = np.where(claims, kept_wh, cars.promised_wh)
    store_promises(db, market, cars.id, cars.promised_wh, after_wh, cause)


def booked_w(db: Connection, market: Market, start: datetime, session_ids: Ints) -> Ints:
    """The power that keeps the promise of each of these open sessions, given in ascending order."""
    cars = _load_sessions(db, market, start)
    return cars.stays.steady_w(np.minimum(cars.promised_wh, cars.held_wh))[np.isin(cars.id, session_ids)]


def _load_sessions(db: Connection, market: Market, start: datetime) -> _Sessions:
    car = sessions.c
    its_hold = (holds.c.session_id == car.id) & (holds.c.status == "charging") & ~car_out_of_reach(market)
    held_wh = func.least(car.need_wh, func.coalesce(holds.c.energy_wh, 0))
    seconds = cast(func.floor(func.date_part("epoch", car.departure - start)), BigInteger)
    columns = {
        "id": car.id,
        "promised_wh": func.greatest(0, car.promised_wh - car.delivered_wh),
        "held_wh": func.greatest(0, held_wh - car.delivered_wh),
        "seconds": func.greatest(0, seconds),
        "max_w": car.max_w,
        "min_w": car.min_w,
    }
    query = (
        select(*columns.values())
        .select_from(sessions.outerjoin(holds, its_hold))
        .where(car.market_id == market.id, car.ended_at.is_(None))
        .order_by(car.id)
    )
    found = fetch_columns(db, query, {}, **dict.fromkeys(columns, np.int64))
    stays = Stays(market.slot_seconds, found["seconds"], found["max_w"], found["min_w"])
    return _Sessions(found["id"], found["promised_wh"], found["held_wh"], stays)
