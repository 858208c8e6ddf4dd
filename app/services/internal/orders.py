"""Offers and bids for one slot, and standing offers. Sending an order again replaces it."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, delete, select
from sqlalchemy.dialects.postgresql import insert

from app.clock import Clock
from app.errors import BadInput, Conflict, NotFound
from app.services.gate import hold_gate
from app.services.market import Market
from app.services.members import get_member, need_storage
from app.store.internal import bids, offers, standing_offers
from app.store.tables import members, sessions


class Offer(NamedTuple):
    member_id: int
    energy_wh: int
    price: Decimal


class Bid(NamedTuple):
    session_id: int
    energy_wh: int
    price: Decimal
    swap_wh: int


def place_offers(
    db: Connection, market: Market, start: datetime, placed: Sequence[Offer], clock: Clock
) -> None:
    hold_gate(db, market, start, clock)
    ids = [offer.member_id for offer in placed]
    sellers = select(members.c.id).filter_by(market_id=market.id, retired_at=None)
    able = set(db.scalars(sellers.where(members.c.id.in_(ids), members.c.capacity_wh.is_not(None))))
    for member_id in ids:
        if member_id not in able:
            need_storage(get_member(db, market, member_id, active=True), "member_id")
    _replace(db, offers, market, start, [offer._asdict() for offer in placed], "member_id")


def place_bids(
    db: Connection,
    market: Market,
    start: datetime,
    placed: Sequence[Bid],
    bidder_id: int | None,
    clock: Clock,
) -> list[int]:
    """With `bidder_id`, only that member's sessions may bid. Gives each bid's member."""
    hold_gate(db, market, start, clock)
    cars = select(sessions.c.id, sessions.c.member_id, sessions.c.ended_at, members.c.capacity_wh).join(
        members
    )
    cars = cars.where(
        sessions.c.market_id == market.id, sessions.c.id.in_([bid.session_id for bid in placed])
    )
    known = {car.id: car for car in db.execute(cars)}
    rows = []
    for bid in placed:
        car = known.get(bid.session_id)
        if car is None or bidder_id not in (None, car.member_id):
            raise NotFound(f"there is no session {bid.session_id} of yours", field="session_id")
        if car.ended_at is not None:
            raise Conflict(f"session {car.id} has ended", field="session_id")
        if bid.swap_wh and car.capacity_wh is None:
            raise BadInput(f"member {car.member_id} has no storage", field="swap_kwh")
        rows.append({**bid._asdict(), "member_id": car.member_id})
    _replace(db, bids, market, start, rows, "session_id")
    return [row["member_id"] for row in rows]


def withdraw_offer(db: Connection, market: Market, start: datetime, member_id: int, clock: Clock) -> None:
    hold_gate(db, market, start, clock)
    db.execute(delete(offers).filter_by(market_id=market.id, start=start, member_id=member_id))


def withdraw_bids(
    db: Connection, market: Market, start: datetime, member_id: int, session_id: int | None, clock: Clock
) -> None:
    hold_gate(db, market, start, clock)
    own = delete(bids).filter_by(market_id=market.id, start=start, member_id=member_id)
    db.execute(own if session_id is None else own.filter_by(session_id=session_id))


def standing_offer(db: Connection, market: Market, member_id: int) -> Row[Any]:
    get_member(db, market, member_id)
    offer = db.execute(select(standing_offers).filter_by(member_id=member_id)).first()
    if offer is None:
        raise NotFound(f"member {member_id} has no standing offer")
    return offer


def set_standing_offer(
    db: Connection, market: Market, member_id: int, terms: Mapping[str, Any] | None
) -> None:
    member = get_member(db, market, member_id, active=True)
    if terms is None:
        db.execute(delete(standing_offers).filter_by(member_id=member_id))
        return
    need_storage(member)
    offer = insert(standing_offers).values(member_id=member_id, **terms)
    db.execute(offer.on_conflict_do_update(index_elements=["member_id"], set_=dict(terms)))


def _replace(
    db: Connection, table: Any, market: Market, start: datetime, rows: list[dict[str, Any]], key: str
) -> None:
    if len({row[key] for row in rows}) < len(rows):
        raise BadInput("appears twice in the batch", field=key)
    new = insert(table)
    terms = {name: new.excluded[name] for name in rows[0] if name != key}
    # In one order, so that two batches cannot deadlock.
    ordered = [
        {**row, "market_id": market.id, "start": start} for row in sorted(rows, key=lambda row: row[key])
    ]
    db.execute(new.on_conflict_do_update(index_elements=["market_id", "start", key], set_=terms), ordered)
