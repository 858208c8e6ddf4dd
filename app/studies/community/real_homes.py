"""A community's day, made from a homes file and a price file."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from pathlib import Path

import numpy as np

from app.errors import BadInput
from app.mechanisms.community.problem import CommunityProblem, Customer, Storage
from app.readers import Home, load, read_homes, read_series, zone
from app.series import Series
from app.units import Floats, Ints

STORAGE_EFFICIENCY = 0.95


@dataclass(frozen=True)
class Terms:
    """What the files do not say."""

    day: date | None = None
    """Default: the first whole day that every file covers."""
    timezone: str | None = None
    slot_minutes: int = 60
    grid_fee: float = 0
    feed_in_price: float = 0
    storage_kwh: float = 0
    """Each home's. It starts the day half full, and fills in two hours."""


def problem_from_files(homes_file: Path, prices_file: Path, terms: Terms) -> CommunityProblem:
    if terms.slot_minutes not in (5, 15, 30, 60):
        raise BadInput("must be 5, 15, 30 or 60", field="--slot-minutes")
    prices = read_series(load(prices_file), kind="price", default_timezone=terms.timezone)
    local = terms.timezone or prices.timezone or "UTC"
    homes = read_homes(load(homes_file), default_timezone=local)
    day = terms.day or _first_day([prices.series, *(home.load_kw for home in homes.values())], zone(local))
    first, end = (_midnight(day + timedelta(days), zone(local)) for days in (0, 1))
    edges = np.arange(first, end + 1, terms.slot_minutes * 60)
    buy_price = _over(prices.series, edges, zone(local), f"{prices_file}: no price") + terms.grid_fee
    return CommunityProblem(
        slot_minutes=terms.slot_minutes,
        buy_price=buy_price.round(6).tolist(),
        sell_price=[terms.feed_in_price] * len(buy_price),
        customers=[
            _customer(name, home, edges, zone(local), homes_file, terms) for name, home in homes.items()
        ],
    )


def _customer(name: str, home: Home, edges: Ints, local: tzinfo, file: Path, terms: Terms) -> Customer:
    load_kw = _over(home.load_kw, edges, local, f"{file}: home {name!r} has no load")
    solar_kw = home.pv_kw.mean_over(edges, default=0)
    half_kwh = terms.storage_kwh / 2
    storage = Storage(
        capacity_kwh=terms.storage_kwh, level_kwh=half_kwh, power_kw=half_kwh, efficiency=STORAGE_EFFICIENCY
    )
    return Customer(
        id=name,
        # An inverter draws a little at night, and a net meter can read below 0. Each counts as the other.
        load_kw=(np.maximum(load_kw, 0) + np.maximum(-solar_kw, 0)).round(6).tolist(),
        generation_kw=(np.maximum(solar_kw, 0) + np.maximum(-load_kw, 0)).round(6).tolist(),
        storage=storage if terms.storage_kwh else None,
    )


def _over(series: Series, edges: Ints, local: tzinfo, complaint: str) -> Floats:
    values = series.mean_over(edges)
    if np.isnan(values).any():
        raise BadInput(
            f"{complaint} for {datetime.fromtimestamp(edges[np.isnan(values).argmax()], local).isoformat()}"
        )
    return values


def _midnight(day: date, local: tzinfo) -> int:
    return int(datetime.combine(day, time(), local).timestamp())


def _first_day(series: list[Series], local: tzinfo) -> date:
    begin = max(int(each.start[0]) for each in series if len(each))
    return datetime.fromtimestamp(begin - 1, local).date() + timedelta(1)
