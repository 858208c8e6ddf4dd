"""A market's prices, renewables and limit over time."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from sqlalchemy import Connection, delete, select, text
from sqlalchemy.dialects.postgresql import insert

from app.readers.tariff import WeeklyTariff
from app.series import Series
from app.services.market import Market
from app.store.arrays import fetch_columns
from app.store.database import copy_rows
from app.store.tables import series_points, tariffs
from app.units import PRICE_PLACES, Floats, Ints

PriceName = Literal["price", "feed_in_price", "grid_fee"]
SeriesName = Literal["price", "feed_in_price", "grid_fee", "renewables_kw", "import_limit_kw"]
PRICE_NAMES = get_args(PriceName)

# Points do not overlap, so only the last one that starts at or before the span can reach into it.
_POINTS = text("""
    SELECT start_s, end_s, value FROM series_points
    WHERE market_id = :market AND name = :name AND start_s < :end AND end_s > :start AND start_s >= coalesce(
        (SELECT max(start_s) FROM series_points WHERE market_id = :market AND name = :name AND start_s <= :start),
        :start)
    ORDER BY start_s LIMIT :limit
""")


@dataclass(frozen=True)
class Conditions:
    """One value per slot. NaN stands for unknown."""

    wholesale_price: Floats
    grid_price: Floats
    feed_in_price: Floats
    renewables_w: Floats
    limit_w: Ints


def load_series(
    db: Connection, market: Market, name: str, start: int, end: int, limit: int | None = None
) -> Series:
    span = {"market": market.id, "name": name, "start": start, "end": end, "limit": limit}
    return Series(**fetch_columns(db, _POINTS, span, start=np.int64, end=np.int64, value=np.float64))


def conditions(db: Connection, market: Market, edges: Ints) -> Conditions:
    """A series' points come first, then its weekly tariff, then the market's setting."""
    start, end, settings = int(edges[0]), int(edges[-1]), market.settings
    weekly = weekly_tariffs(db, market)

    def mean(name: str, setting: float = np.nan) -> Floats:
        default = weekly[name].series(start, end, market.zone).mean_over(edges) if name in weekly else setting
        return load_series(db, market, name, start, end).mean_over(edges, default)

    wholesale = mean("price")
    limit_kw = load_series(db, market, "import_limit_kw", start, end).min_over(
        edges, settings.import_limit_kw
    )
    return Conditions(
        wholesale_price=wholesale,
        grid_price=(wholesale * settings.price_factor + mean("grid_fee", settings.grid_fee)).round(
            PRICE_PLACES
        ),
        feed_in_price=mean("feed_in_price", settings.feed_in_price).round(PRICE_PLACES),
        renewables_w=np.floor(mean("renewables_kw") * 1000 + 1e-6),
        limit_w=np.floor(limit_kw * 1000 + 1e-6).astype(np.int64),
    )


def replace_span(
    db: Connection, market: Market, name: str, start: int, end: int, points: Series | None
) -> None:
    """Put `points` in place of all that the span held. A stored point that crosses its edge keeps the part outside."""
    stored = load_series(db, market, name, start, end)
    rows = (
        []
        if points is None
        else list(zip(points.start.tolist(), points.end.tolist(), points.value.tolist(), strict=True))
    )
    if len(stored):
        if stored.start[0] < start:
            rows.append((int(stored.start[0]), start, float(stored.value[0])))
        if stored.end[-1] > end:
            rows.append((end, int(stored.end[-1]), float(stored.value[-1])))
        replaced = series_points.c.start_s.between(int(stored.start[0]), int(stored.start[-1]))
        db.execute(delete(series_points).filter_by(market_id=market.id, name=name).where(replaced))
    copy_rows(db, series_points, series_points.c.keys(), ((market.id, name, *row) for row in rows))


def weekly_tariffs(db: Connection, market: Market) -> dict[str, WeeklyTariff]:
    rows = db.execute(select(tariffs).filter_by(market_id=market.id))
    return {row.name: WeeklyTariff.model_validate(row.weekly) for row in rows}


def replace_tariff(db: Connection, market: Market, name: str, tariff: WeeklyTariff | None) -> None:
    db.execute(delete(tariffs).filter_by(market_id=market.id, name=name))
    if tariff is not None:
        weekly = tariff.model_dump(mode="json", by_alias=True)
        db.execute(insert(tariffs).values(market_id=market.id, name=name, weekly=weekly))
