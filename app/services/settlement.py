"""Keeps the ledger equal to what the mechanism says that each slot costs."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import ARRAY, Connection, any_, literal, select, update

from app.services import ledger
from app.services.market import Market
from app.services.mechanism import mechanism_of
from app.services.series import conditions
from app.store.tables import slots
from app.units import known_price

SLOTS_PER_BATCH = 100


def settle(
    db: Connection, market: Market, start: datetime, member_ids: Sequence[int] | None, now: datetime
) -> None:
    """Post the difference between a slot's bill and what the ledger holds. Running it again posts nothing."""
    this_slot = {"market_id": market.id, "start": start}
    slot = db.execute(select(slots).filter_by(**this_slot)).one()
    first = not ledger.is_posted(db, market, start)
    bill = mechanism_of(market).bill(db, market, slot, None if first else member_ids)
    if slot.unbilled != (bill is None):
        # The price may have come while the slot had nothing to bill, so a slot that starts to wait looks once.
        db.execute(update(slots).filter_by(**this_slot).values(unbilled=bill is None, bill_due=bill is None))
    if bill is None:
        return
    if first:
        ledger.post(db, market, start, "slot", bill.lines, now)
    else:
        posted = ledger.posted_lines(db, market, start, bill.member_ids)
        ledger.post(db, market, start, "correction", ledger.difference(bill.lines, posted), now)


def settle_later(db: Connection, market: Market, starts: Sequence[datetime]) -> None:
    """Leave these slots to `settle_due_slots`, so that no step holds the market for long."""
    if starts:
        chosen = slots.c.start == any_(literal(list(starts), ARRAY(slots.c.start.type)))
        db.execute(update(slots).where(slots.c.market_id == market.id, chosen).values(bill_due=True))


def settle_due_slots(db: Connection, market: Market, now: datetime) -> bool:
    """Settle a batch of the slots that were left for later or waited for a price. Says whether there were any."""
    due = select(slots.c.start, slots.c.grid_price).where(slots.c.market_id == market.id, slots.c.bill_due)
    batch = db.execute(due.order_by(slots.c.start).limit(SLOTS_PER_BATCH)).all()
    for start, grid_price in batch:
        if grid_price is None:
            grid_price = known_price(conditions(db, market, market.edges(start, 1)).grid_price[0])
        this_slot = update(slots).filter_by(market_id=market.id, start=start)
        db.execute(this_slot.values(grid_price=grid_price, bill_due=False))
        settle(db, market, start, None, now)
    return bool(batch)
