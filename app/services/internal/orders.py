"""Offers and bids for one slot, and standing offers. Sending an order again replaces it."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, delete, select, text
from sqlalchemy.dialects.postgresql import insert

from app.clock import Clock
from app.errors import BadInput, Conflict, NotFound, Refusal
from app.services.gate import hold_gate
from app.services.market import Market
from app.services.members import get_member, need_storage
from app.store.arrays import literal
from app.store.internal import bids, offers, standing_offers


class Slot(NamedTuple):
    market: Market
    start: datetime
    clock: Clock


class Offer(NamedTuple):
    slot: Slot
    member_id: int
    energy_wh: int
    price: Decimal


class Bid(NamedTuple):
    slot: Slot
    session_id: int
    energy_wh: int
    price: Decimal
    swap_wh: int
    bidder_id: int | None
    """Only this member's session may bid. None for the operator."""


# Each stores the orders that are in order, and gives the facts by which the others are refused. Of two orders under
# one key the later holds. Rows are written in the order of their keys, so that two batches cannot deadlock.
_PLACE_OFFERS = text("""
    WITH given AS (
        SELECT given.*, m.id IS NOT NULL AS known, m.retired_at, m.capacity_wh
        FROM unnest(CAST(:ids AS bigint[]), CAST(:energy_wh AS bigint[]), CAST(:price AS numeric[]))
             WITH ORDINALITY AS given (id, energy_wh, price, place)
        LEFT JOIN LATERAL (SELECT * FROM members WHERE id = given.id LIMIT 1) m ON m.market_id = :market
    ), stored AS (
        INSERT INTO offers (market_id, start, member_id, energy_wh, price)
        SELECT DISTINCT ON (id) :market, :start, id, energy_wh, price FROM given
        WHERE retired_at IS NULL AND capacity_wh IS NOT NULL ORDER BY id, place DESC
        ON CONFLICT (market_id, start, member_id) DO UPDATE SET energy_wh = excluded.energy_wh, price = excluded.price
    )
    SELECT known, retired_at IS NOT NULL, capacity_wh IS NOT NULL FROM given ORDER BY place
""")
_PLACE_BIDS = text("""
    WITH given AS (
        SELECT given.*, s.member_id, s.ended_at,
               given.swap_wh = 0 OR (SELECT capacity_wh FROM members WHERE id = s.member_id) IS NOT NULL AS can_swap
        FROM unnest(CAST(:ids AS bigint[]), CAST(:energy_wh AS bigint[]), CAST(:price AS numeric[]),
                    CAST(:swap_wh AS bigint[]), CAST(:bidders AS bigint[]))
             WITH ORDINALITY AS given (id, energy_wh, price, swap_wh, bidder_id, place)
        LEFT JOIN LATERAL (SELECT * FROM sessions WHERE id = given.id LIMIT 1) s
             ON s.market_id = :market AND given.bidder_id IN (0, s.member_id)
    ), stored AS (
        INSERT INTO bids (market_id, start, session_id, member_id, energy_wh, price, swap_wh)
        SELECT DISTINCT ON (id) :market, :start, id, member_id, energy_wh, price, swap_wh FROM given
        WHERE member_id IS NOT NULL AND ended_at IS NULL AND can_swap ORDER BY id, place DESC
        ON CONFLICT (market_id, start, session_id)
        DO UPDATE SET energy_wh = excluded.energy_wh, price = excluded.price, swap_wh = excluded.swap_wh
    )
    SELECT member_id, ended_at IS NOT NULL, can_swap FROM given ORDER BY place
""")


def place_offers(db: Connection, placed: Sequence[Offer]) -> list[int | Refusal]:
    """Offers for one slot. Gives each one's member, or why it was refused; a closed gate refuses them all."""
    facts = db.execute(
        _PLACE_OFFERS, _terms(db, placed) | {"ids": literal(offer.member_id for offer in placed)}
    )
    return [_offer_verdict(offer.member_id, *row) for offer, row in zip(placed, facts, strict=True)]


def place_bids(db: Connection, placed: Sequence[Bid]) -> list[int | Refusal]:
    """Bids for one slot. Gives each one's member, or why it was refused; a closed gate refuses them all."""
    columns = {
        "ids": literal(bid.session_id for bid in placed),
        "swap_wh": literal(bid.swap_wh for bid in placed),
        "bidders": literal(bid.bidder_id or 0 for bid in placed),
    }
    facts = db.execute(_PLACE_BIDS, _terms(db, placed) | columns)
    return [_bid_verdict(bid.session_id, *row) for bid, row in zip(placed, facts, strict=True)]


def need_all_placed(keys: Sequence[int], verdicts: Sequence[int | Refusal]) -> None:
    """For a batch that is stored whole or not at all."""
    seen = set()
    for index, (key, verdict) in enumerate(zip(keys, verdicts, strict=True)):
        if isinstance(verdict, Refusal):
            raise type(verdict)(verdict.cause, field=f"items[{index}].{verdict.field}")
        if key in seen:
            raise BadInput(f"is a second order for {key}", field=f"items[{index}]")
        seen.add(key)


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


def _terms(db: Connection, placed: Sequence[Offer] | Sequence[Bid]) -> dict[str, object]:
    market, start, clock = placed[-1].slot
    hold_gate(db, market, start, clock)
    energies, prices = literal(order.energy_wh for order in placed), literal(order.price for order in placed)
    return {"market": market.id, "start": start, "energy_wh": energies, "price": prices}


def _offer_verdict(member_id: int, known: bool, retired: bool, has_storage: bool) -> int | Refusal:
    if not known:
        return NotFound(f"this market has no member {member_id}", field="member_id")
    if retired:
        return Conflict(f"member {member_id} is retired", field="member_id")
    return member_id if has_storage else BadInput(f"member {member_id} has no storage", field="member_id")


def _bid_verdict(session_id: int, member_id: int | None, ended: bool, can_swap: bool) -> int | Refusal:
    if member_id is None:
        return NotFound(f"there is no session {session_id} of yours", field="session_id")
    if ended:
        return Conflict(f"session {session_id} has ended", field="session_id")
    return member_id if can_swap else BadInput(f"member {member_id} has no storage", field="swap_kwh")
