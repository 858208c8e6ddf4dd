"""Keeps the ledger equal to what the mechanism says that each slot costs."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import Connection, select, update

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


def bill_priced_slots(db: Connection, market: Market, now: datetime) -> bool:
    """Bill a batch of the slots that waited for a price. Says whether there were any."""
    due = select(slots.c.start).where(slots.c.market_id == market.id, slots.c.bill_due)
    starts = db.scalars(due.order_by(slots.c.start).limit(SLOTS_PER_BATCH)).all()
    for start in starts:
        grid_price = known_price(conditions(db, market, market.edges(start, 1)).grid_price[0])
        priced = update(slots).filter_by(market_id=market.id, start=start)
        db.execute(priced.values(grid_price=grid_price, bill_due=False))
        if grid_price is not None:
            settle(db, market, start, None, now)
    return bool(starts)
