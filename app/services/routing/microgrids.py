"""What micro-grids report, and which chargers are theirs."""

from collections.abc import Collection
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, delete, func, select, update
from sqlalchemy.dialects.postgresql import insert

from app.clock import Clock
from app.errors import BadInput, Conflict, NotFound
from app.mechanisms.routing.places import Place
from app.mechanisms.routing.schemas import MAX_MICROGRIDS, Supply
from app.services.chargers import get_charger
from app.services.market import Market, lock_market
from app.services.members import get_member
from app.services.routing.loads import IS_OPEN, close_lapsed_holds, with_loads
from app.store.routing import holds, microgrid_chargers, microgrids
from app.store.tables import dispatch
from app.units import to_kilo, to_price, to_wh


def get_microgrid(db: Connection, market: Market, member_id: int, now: datetime) -> Row[Any]:
    found = db.execute(with_loads(market, now).where(microgrids.c.member_id == member_id)).first()
    if found is None:
        raise NotFound(f"member {member_id} is not a micro-grid of market {market.id}", field="member_id")
    return found


def chargers_of(db: Connection, member_id: int) -> list[int]:
    return sorted(db.scalars(select(microgrid_chargers.c.charger_id).filter_by(microgrid_id=member_id)))


def assign_chargers(db: Connection, market: Market, member_id: int, charger_ids: Collection[int]) -> None:
    """These chargers, and no others, stand at the member's micro-grid."""
    market = lock_market(db, market)
    get_member(db, market, member_id, active=bool(charger_ids))  # A retired member can still give them up.
    db.execute(delete(microgrid_chargers).filter_by(microgrid_id=member_id))
    for charger_id in sorted(charger_ids):
        get_charger(db, market, charger_id, active=True)
        if owner := db.scalar(select(microgrid_chargers.c.microgrid_id).filter_by(charger_id=charger_id)):
            raise Conflict(f"charger {charger_id} belongs to micro-grid {owner}", field="charger_ids")
        db.execute(insert(microgrid_chargers).values(charger_id=charger_id, microgrid_id=member_id))


def report_supply(db: Connection, market: Market, member_id: int, supply: Supply, clock: Clock) -> Row[Any]:
    """The excess is what the micro-grid has now, so what it delivered before leaves its load."""
    market = lock_market(db, market)
    market.need_running()
    now = market.now(clock)
    get_member(db, market, member_id, active=True)
    _need_room_for(db, market, member_id, supply, now)
    report = {
        "place": supply.model_dump(include=set(Place.model_fields), exclude_none=True),
        "excess_wh": to_wh(supply.excess_kwh),
        "base_price": to_price(supply.base_price),
        "cost_price": to_price(supply.cost_price),
        "reported_at": now,
    }
    first = insert(microgrids).values(member_id=member_id, market_id=market.id, **report)
    db.execute(first.on_conflict_do_update(constraint=microgrids.primary_key, set_=report))
    _start_load_anew(db, market, member_id, now)
    reported = get_microgrid(db, market, member_id, now)
    if reported.held_wh > reported.excess_wh:
        cause = f"is below the {to_kilo(reported.held_wh)} kWh that cars still hold here; cancel holds first"
        raise Conflict(cause, field="excess_kwh")
    return reported


def need_same_kind(place: Place, other: Place) -> None:
    if place.on_globe != other.on_globe:
        wanted = "latitude and longitude" if other.on_globe else "x_km and y_km"
        raise BadInput(
            f"places in this market are given as {wanted}", field="latitude" if place.on_globe else "x_km"
        )


def _need_room_for(db: Connection, market: Market, member_id: int, place: Place, now: datetime) -> None:
    """The market's micro-grids and waiting cars must stay one problem that can be solved."""
    known = db.execute(with_loads(market, now)).all()
    others = [Place(**row.place) for row in known if row.member_id != member_id]
    if len(others) >= MAX_MICROGRIDS:
        raise Conflict(f"a market has at most {MAX_MICROGRIDS} micro-grids")
    waiting = select(holds.c.car).filter_by(market_id=market.id, status="waiting").where(IS_OPEN).limit(1)
    others += [Place.model_construct(**car) for car in db.scalars(waiting)]
    if others:
        need_same_kind(place, others[0])


def _start_load_anew(db: Connection, market: Market, member_id: int, now: datetime) -> None:
    close_lapsed_holds(db, market, now)
    # The running slot's energy may not have flowed yet, so it stays in the load.
    of_hold = dispatch.c.session_id == holds.c.session_id
    is_past = dispatch.c.start <= now - market.slot
    past_wh = (
        select(func.coalesce(func.sum(dispatch.c.drawn_wh), 0)).where(of_hold, is_past).scalar_subquery()
    )
    still_flows = select(dispatch.c.start).where(of_hold, ~is_past).exists()
    counting = update(holds).where(holds.c.microgrid_id == member_id, holds.c.counts)
    db.execute(counting.values(before_report_wh=past_wh, counts=IS_OPEN | still_flows))
