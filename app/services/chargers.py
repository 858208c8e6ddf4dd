"""Adding, changing and retiring chargers."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Row, Select, delete, exists, func, select, update

from app.clock import Clock
from app.errors import BadInput, Conflict
from app.services import tokens
from app.services.market import Market, lock_market, owned_rows
from app.services.setpoints import out_of_reach
from app.store.arrays import insert_rows
from app.store.tables import chargers, contacts, sessions


def add_chargers(
    db: Connection, market: Market, rows: Sequence[Mapping[str, Any]]
) -> list[tuple[Row[Any], str]]:
    """Each new charger with its token, in the order given."""
    market.need_running()
    added = insert_rows(db, chargers, [{**row, "market_id": market.id} for row in rows])
    issued = tokens.issue(db, [tokens.Principal("charger", market.id, charger.id) for charger in added])
    return list(zip(added, issued, strict=True))


def get_charger(db: Connection, market: Market, charger_id: int, *, active: bool = False) -> Row[Any]:
    return get_chargers(db, market, [charger_id], active=active)[charger_id]


def get_chargers(
    db: Connection, market: Market, ids: Collection[int], *, active: bool = False
) -> dict[int, Row[Any]]:
    return owned_rows(db, market, chargers, ids, active=active)


def with_status(market: Market) -> Select[*tuple[Any, ...]]:
    its_contacts = contacts.c.charger_id == chargers.c.id
    in_use = select(func.count()).where(sessions.c.charger_id == chargers.c.id, sessions.c.ended_at.is_(None))
    return select(
        chargers,
        (chargers.c.connectors - in_use.scalar_subquery()).label("free_connectors"),
        select(func.max(contacts.c.seen_at)).where(its_contacts).scalar_subquery().label("seen_at"),
        exists().where(its_contacts, out_of_reach(market)).label("out_of_reach"),
    ).where(chargers.c.market_id == market.id)


def charger_status(db: Connection, market: Market, charger_id: int) -> Row[Any]:
    get_charger(db, market, charger_id)
    return db.execute(with_status(market).where(chargers.c.id == charger_id)).one()


def need_connector(charger: Row[Any], connector: int) -> None:
    if connector > charger.connectors:
        raise BadInput(f"charger {charger.id} has only {charger.connectors}", field="connector")


def change_charger(db: Connection, market: Market, charger_id: int, changes: Mapping[str, Any]) -> None:
    lock_market(db, market)
    charger = get_charger(db, market, charger_id, active=True)
    changes = {name: value for name, value in changes.items() if value != getattr(charger, name)}
    if not changes:
        return
    if changes.keys() - {"name"}:
        _need_idle(db, charger_id)  # A promise rests on the charger's ratings.
    changed = db.execute(update(chargers).filter_by(id=charger_id).values(changes).returning(chargers)).one()
    if changed.min_w > changed.max_w:
        raise BadInput("must not be above max_kw", field="min_kw")
    db.execute(
        delete(contacts).where(contacts.c.charger_id == charger_id, contacts.c.connector > changed.connectors)
    )


def retire_charger(db: Connection, market: Market, charger_id: int, clock: Clock) -> None:
    """The charger's token stops working, and no draw stays reserved for it."""
    market = lock_market(db, market)
    get_charger(db, market, charger_id)
    _need_idle(db, charger_id)
    db.execute(
        update(chargers).filter_by(id=charger_id, retired_at=None).values(retired_at=market.now(clock))
    )
    db.execute(delete(contacts).filter_by(charger_id=charger_id))
    tokens.revoke(db, tokens.Principal("charger", market.id, charger_id))


def _need_idle(db: Connection, charger_id: int) -> None:
    if session_id := db.scalar(
        select(sessions.c.id).filter_by(charger_id=charger_id, ended_at=None).limit(1)
    ):
        raise Conflict(f"session {session_id} is still open on charger {charger_id}; end it first")
