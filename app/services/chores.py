"""Work that no slot waits for, cut into parts that any number of workers take side by side."""

from collections.abc import Sequence

from sqlalchemy import Connection, Engine, delete, insert, select

from app.clock import Clock
from app.services.market import Market, load_market
from app.services.mechanism import mechanism_of
from app.store.tables import chores

STEP_SECONDS = 0.5
"""A worker leaves a chore after this long, to see whether a slot or a plan is waiting for it."""


def replace_chores(db: Connection, market: Market, topic: str, parts: Sequence[bytes]) -> None:
    """Each part goes to the mechanism's `do_chore`. Those of the topic that no worker has taken are dropped."""
    untaken = (
        select(chores.c.id).filter_by(market_id=market.id, topic=topic).with_for_update(skip_locked=True)
    )
    db.execute(delete(chores).where(chores.c.id.in_(untaken)))
    if parts:
        db.execute(
            insert(chores).values(market_id=market.id, topic=topic), [{"packed": part} for part in parts]
        )


def do_a_chore(engine: Engine, market_id: str, clock: Clock) -> bool:
    """Work on the oldest that no other worker has. Says whether there was one."""
    with engine.begin() as db:
        oldest = select(chores).filter_by(market_id=market_id).order_by(chores.c.id).limit(1)
        if (chore := db.execute(oldest.with_for_update(skip_locked=True)).first()) is None:
            return False
        market = load_market(db, market_id)
        if mechanism_of(market).do_chore(engine, market, chore.packed, clock, STEP_SECONDS):
            db.execute(delete(chores).filter_by(id=chore.id))
    return True
