"""A day's ranks and bills. They wait for the bills alone, which the workers share out as chores."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from sqlalchemy import Connection, Engine, Row, bindparam, exists, insert, select, update

from app.clock import Clock
from app.mechanisms.community.live.adjusting import Adjusted, Solving
from app.mechanisms.community.live.day_bills import HomesAlone, fair_day_bills
from app.mechanisms.community.live.payments import planned_costs, to_amount, to_billionths
from app.mechanisms.community.live.values import Situation
from app.mechanisms.community.rank import fairness, ranks_of
from app.services.chores import replace_chores
from app.services.community.days import day_span
from app.services.community.options import CommunityOptions
from app.services.market import Market, lock_market
from app.services.settlement import settle
from app.store.arrays import among
from app.store.community import community_bills, community_plans
from app.store.packing import pack, unpack

HOMES_A_CHORE = 20

bills = community_bills.c


@dataclass(frozen=True)
class Chore:
    plan_id: int
    homes: HomesAlone


def known_bills_alone(db: Connection, market: Market, day: date) -> dict[bytes, Decimal]:
    """Those of the day's first plan so far, by the fingerprint of the home's problem."""
    of_day = (community_plans.c.market_id == market.id) & (community_plans.c.date == day)
    known = select(bills.fingerprint, bills.bill_alone).join(community_plans)
    return {
        row.fingerprint: row.bill_alone
        for row in db.execute(known.where(of_day, bills.bill_alone.is_not(None)))
    }


def open_bills(
    db: Connection,
    market: Market,
    day: date,
    plan_id: int,
    now: Situation,
    adjusted: Adjusted,
    known: dict[bytes, Decimal],
) -> None:
    """Store a first plan's ranks, and ask for the bills alone that are not `known` from the draft before it."""
    terms, alone = now.terms, HomesAlone.of(adjusted.solving)
    member_ids, fingerprints = [home.member_id for home in now.homes], alone.fingerprints()
    merits = [fairness(home.wishes, terms.slots, terms.hours) for home in now.homes]
    ranks = ranks_of([merit.index for merit in merits]).tolist()
    costs = planned_costs(adjusted.version, member_ids, terms.grid, now.first)
    rows = [
        {
            "member_id": member_id,
            "rank": rank,
            "fairness": merit.model_dump(),
            "planned": to_amount(cost),
            "fingerprint": fingerprints[member_id],
            "bill_alone": known.get(fingerprints[member_id]),
        }
        for member_id, merit, rank, cost in zip(member_ids, merits, ranks, costs, strict=True)
    ]
    db.execute(insert(community_bills).values(plan_id=plan_id), rows)
    unknown = [member_id for member_id in member_ids if fingerprints[member_id] not in known]
    # The chore that finds every bill alone known makes the bills, so there is always one.
    firsts = range(0, max(len(unknown), 1), HOMES_A_CHORE)
    parts = [pack(Chore(plan_id, alone.only(unknown[first : first + HOMES_A_CHORE]))) for first in firsts]
    replace_chores(db, market, f"bills alone of {day}", parts)


def bill_homes_alone(engine: Engine, market: Market, packed: bytes, clock: Clock, seconds: float) -> bool:
    """Holds the market's lock only to store the results. Says whether the chore is finished."""
    chore = unpack(packed, Chore)
    with engine.begin() as db:
        # A plan that a newer one has replaced has no rows left.
        unknown = select(bills.member_id).filter_by(plan_id=chore.plan_id, bill_alone=None)
        member_ids = db.scalars(unknown.where(among(bills.member_id, chore.homes.member_ids))).all()
    found = chore.homes.only(member_ids).bills(seconds)
    with engine.begin() as db:
        market = lock_market(db, market)
        _store(db, chore.plan_id, "bill_alone", found)
        _close_bills(db, market, chore.plan_id, market.now(clock))
    return len(found) == len(member_ids)


def bills_of(solving: Solving, plan: Row[Any], rows: Sequence[Row[Any]]) -> dict[int, int]:
    """Each member's bill in billionths, from the first plan and its stored bills alone."""
    options, by_id = CommunityOptions.model_validate(plan.options), {row.member_id: row for row in rows}
    rows = [by_id[member_id] for member_id in solving.member_ids]
    amounts = [to_billionths(row.planned) for row in rows]
    if options.scheme == "fair":
        alone, ranks = [to_billionths(row.bill_alone) for row in rows], [row.rank for row in rows]
        amounts = fair_day_bills(solving, amounts, alone, ranks, options.price_band, plan.gap)
    return dict(zip(solving.member_ids, amounts, strict=True))


def _close_bills(db: Connection, market: Market, plan_id: int, now: datetime) -> None:
    """Once the last bill alone is there."""
    waiting = exists().where(bills.plan_id == plan_id, bills.bill_alone.is_(None))
    ready = select(community_plans).filter_by(id=plan_id, bills_due=True).where(~waiting)
    if (plan := db.execute(ready).first()) is None:
        return
    rows = db.execute(select(community_bills).filter_by(plan_id=plan_id)).all()
    _store(db, plan_id, "bill", bills_of(unpack(plan.solving, Solving), plan, rows))
    db.execute(update(community_plans).filter_by(id=plan_id).values(bills_due=False))
    if (end := day_span(market, plan.date).end) <= market.next_slot:
        settle(db, market, end - market.slot, None, now)


def _store(db: Connection, plan_id: int, column: str, amounts: dict[int, int]) -> None:
    if amounts:
        each = update(community_bills).filter_by(plan_id=plan_id, member_id=bindparam("member"))
        db.execute(
            each, [{"member": member_id, column: to_amount(amount)} for member_id, amount in amounts.items()]
        )
