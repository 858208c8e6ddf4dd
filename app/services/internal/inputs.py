"""Reads what a slot of the internal market needs."""

from dataclasses import fields
from datetime import datetime
from typing import Any, TypeVar

import numpy as np
from sqlalchemy import BigInteger, Connection, cast, func, select, text

from app.clock import epoch, instant
from app.mechanisms.internal.values import Battery, Bids, Cars, Homes, Offers, Outlook, Rules, SlotInputs
from app.schema import MAX_KW
from app.services.internal.hub import load_state
from app.services.market import Market
from app.services.series import conditions
from app.services.setpoints import car_out_of_reach, reserved_w
from app.store.arrays import fetch_columns
from app.store.tables import sessions
from app.units import Bools, Ints, to_w, to_wh

OUTLOOK_SECONDS = 36 * 3600
"""The least that is looked ahead: to the end of tomorrow's prices, which are published around noon."""

Group = TypeVar("Group", Cars, Offers, Bids)
WHOLE, REAL = np.int64, np.float64

_HOMES = text("""
    SELECT m.id, m.area, m.level_wh, o.member_id IS NOT NULL, coalesce(o.reserve_wh, 0), coalesce(o.max_w, :any_w),
           o.ask_share, CAST(o.min_price AS float8)
    FROM members m LEFT JOIN standing_offers o ON o.member_id = m.id
    WHERE m.market_id = :market AND m.capacity_wh IS NOT NULL AND m.retired_at IS NULL ORDER BY m.id
""")
_OFFERS = text("""
    SELECT member_id, energy_wh, CAST(price AS float8) FROM offers
    WHERE market_id = :market AND start = :start ORDER BY member_id
""")
_BIDS = text("""
    SELECT session_id, energy_wh, CAST(price AS float8), swap_wh FROM bids
    WHERE market_id = :market AND start = :start ORDER BY session_id
""")


def load_inputs(
    db: Connection, market: Market, start: datetime, late_s: int = 0
) -> tuple[SlotInputs, list[str], Cars]:
    """The slot's inputs, the names of its areas, and the cars that are left out because they cannot be told."""
    cars, unreachable = load_cars(db, market, start)
    homes, areas = _load_homes(db, market)
    state, areas = load_state(db, market, start, areas)
    made, placed = _load_orders(db, market, start)
    inputs = SlotInputs(
        rules=rules_of(market),
        outlook=load_outlook(db, market, start, cars, late_s),
        state=state,
        cars=cars,
        homes=homes,
        offers=only(made, np.isin(made.member_id, homes.member_id)),
        bids=only(placed, np.isin(placed.session_id, cars.session_id)),
    )
    return inputs, areas, unreachable


def rules_of(market: Market) -> Rules:
    settings, battery = market.settings, market.settings.battery
    return Rules(
        slot_minutes=settings.slot_minutes,
        delivery=settings.delivery,
        strategy=settings.strategy,
        battery=None
        if battery is None
        else Battery(
            to_wh(battery.capacity_kwh), to_w(battery.power_kw), battery.efficiency, battery.wear_price
        ),
        balance_weight=settings.balance_weight,
        trickle_w=to_w(settings.trickle_kw),
        hub_ask_share=settings.hub_ask_share,
        base_price_rule=settings.base_price_rule,
        lookahead_slots=settings.lookahead_slots,
        peak_price=settings.peak_price,
    )


def load_cars(db: Connection, market: Market, start: datetime) -> tuple[Cars, Cars]:
    """The cars that want energy: those whose chargers are in reach, and the others."""
    car = sessions.c
    query = select(
        car.id,
        car.member_id,
        car.need_wh - car.delivered_wh,
        func.greatest(0, car.promised_wh - car.delivered_wh),
        cast(func.floor(func.date_part("epoch", car.departure)), BigInteger) - epoch(start),
        car.max_w,
        car.min_w,
        car.swap_w,
        # A car that draws less than it is given cannot afford to wait for a cheap slot.
        car.charge_now | car.slow_w.is_not(None),
        car_out_of_reach(market),
    ).where(car.market_id == market.id, car.ended_at.is_(None), car.delivered_wh < car.need_wh)
    whole = (
        "session_id",
        "member_id",
        "wanted_wh",
        "promised_wh",
        "seconds_left",
        "max_w",
        "min_w",
        "swap_w",
    )
    columns = fetch_columns(
        db, query.order_by(car.id), {}, **dict.fromkeys(whole, WHOLE), charge_now=bool, lost=bool
    )
    unreachable = columns.pop("lost")
    return only(Cars(**columns), ~unreachable), only(Cars(**columns), unreachable)


def load_outlook(db: Connection, market: Market, start: datetime, cars: Cars, late_s: int = 0) -> Outlook:
    count = max(OUTLOOK_SECONDS, int(cars.seconds_left.max(initial=0))) // market.slot_seconds + 1
    edges = market.edges(start, count)
    ahead = conditions(db, market, edges)
    return Outlook(
        limit_w=np.maximum(0, ahead.limit_w - reserved_w(db, market)),
        wholesale_price=ahead.wholesale_price,
        grid_price=ahead.grid_price,
        feed_in_price=ahead.feed_in_price,
        renewables_w=ahead.renewables_w,
        minute_of_week=_minutes_of_week(market, edges[:-1]),
        seconds_now=market.slot_seconds - late_s,
    )


def only(group: Group, chosen: Bools) -> Group:
    return type(group)(**{field.name: getattr(group, field.name)[chosen] for field in fields(group)})


def _load_orders(db: Connection, market: Market, start: datetime) -> tuple[Offers, Bids]:
    slot = {"market": market.id, "start": start}
    made = fetch_columns(db, _OFFERS, slot, member_id=WHOLE, energy_wh=WHOLE, price=REAL)
    placed = fetch_columns(db, _BIDS, slot, session_id=WHOLE, energy_wh=WHOLE, price=REAL, swap_wh=WHOLE)
    return Offers(**made), Bids(**placed)


def _load_homes(db: Connection, market: Market) -> tuple[Homes, list[str]]:
    dtypes: dict[str, Any] = {"member_id": WHOLE, "area": str, "level_wh": WHOLE, "standing": bool}
    dtypes |= {"reserve_wh": WHOLE, "max_w": WHOLE, "ask_share": REAL, "min_price": REAL}
    columns = fetch_columns(db, _HOMES, {"market": market.id, "any_w": to_w(MAX_KW)}, **dtypes)
    names, area = np.unique(columns.pop("area"), return_inverse=True)
    return Homes(area=area.astype(WHOLE), **columns), names.tolist()


def _minutes_of_week(market: Market, starts: Ints) -> Ints:
    # A zone's offset changes only on a quarter-hour.
    quarters, quarter = np.unique(starts // 900, return_inverse=True)
    offsets = [instant(900 * index).astimezone(market.zone).utcoffset() for index in quarters.tolist()]
    local = (
        starts
        + np.array([offset.total_seconds() if offset else 0 for offset in offsets], dtype=WHOLE)[quarter]
    )
    minutes: Ints = (local // 60 + 3 * 1440) % (7 * 1440)  # The epoch began on a Thursday.
    return minutes
