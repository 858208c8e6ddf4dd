"""Changing a series or tariff, with all that follows for promises and unbilled slots."""

import numpy as np
from sqlalchemy import Connection, update

from app.clock import Clock, instant, stamp
from app.errors import BadInput, TooLarge
from app.limits import SERIES_POINTS
from app.readers.tariff import WeeklyTariff
from app.schema import MAX_KW, MAX_PRICE
from app.series import Series
from app.services.market import Market, lock_market
from app.services.mechanism import mechanism_of
from app.services.series import PRICE_NAMES, replace_span, replace_tariff
from app.store.tables import slots


def put_series(db: Connection, market: Market, name: str, points: Series, clock: Clock) -> None:
    if len(points) > SERIES_POINTS:
        raise TooLarge(f"a series takes at most {SERIES_POINTS:,} points at a time")
    lowest, highest = (-MAX_PRICE, MAX_PRICE) if name in PRICE_NAMES else (0, MAX_KW)
    if len(wrong := np.flatnonzero(~((points.value >= lowest) & (points.value <= highest)))):
        at = stamp(instant(int(points.start[wrong[0]])))
        raise BadInput(
            f"{points.value[wrong[0]]:g} at {at} is not between {lowest:,} and {highest:,}", field="value"
        )
    market = lock_market(db, market)
    replace_span(db, market, name, int(points.start[0]), int(points.end[-1]), points)
    _follow(db, market, name, clock)


def remove_span(db: Connection, market: Market, name: str, start: int, end: int, clock: Clock) -> None:
    market = lock_market(db, market)
    replace_span(db, market, name, start, end, None)
    _follow(db, market, name, clock)


def put_tariff(db: Connection, market: Market, name: str, tariff: WeeklyTariff | None, clock: Clock) -> None:
    market = lock_market(db, market)
    replace_tariff(db, market, name, tariff)
    _follow(db, market, name, clock)


def _follow(db: Connection, market: Market, name: str, clock: Clock) -> None:
    if name == "import_limit_kw":
        mechanism_of(market).review_promises(db, market, market.now(clock), "limit_lowered")
    elif name == "price":
        db.execute(
            update(slots).where(slots.c.market_id == market.id, slots.c.unbilled).values(bill_due=True)
        )
