"""Opening, changing and retiring markets."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import ValidationError
from sqlalchemy import Connection, func, select, update
from sqlalchemy.dialects.postgresql import insert

from app.clock import Clock, epoch, instant, stamp
from app.errors import BadInput, Conflict
from app.schema import cause_of, place_of
from app.services import tokens
from app.services.market import MARKET_ROWS, Market, load_market, lock_market
from app.services.market_settings import MarketSettings
from app.services.mechanism import MECHANISMS, mechanism_named, mechanism_of
from app.store.tables import gates, markets, sessions

WORTH_STARTING = timedelta(seconds=15)
"""A new market leaves out the running slot if less than this is left: it would only be missed."""


def open_market(db: Connection, settings: MarketSettings, clock: Clock) -> tuple[Market, str]:
    """The new market and its operator's token."""
    settings = _with_checked_options(settings)
    first_slot = _slot_at(settings.test_clock or clock() + WORTH_STARTING, settings)
    if settings.test_clock not in (None, first_slot):
        raise BadInput(f"is not the start of a slot; {stamp(first_slot)} is", field="test_clock")
    row = {
        "id": settings.id,
        "settings": settings.model_dump(mode="json"),
        "on_test_clock": settings.test_clock is not None,
        "first_slot": first_slot,
        "next_slot": first_slot,
    }
    if not db.scalar(insert(markets).values(row).on_conflict_do_nothing().returning(markets.c.key)):
        raise Conflict(f"a market named {settings.id} exists already", field="id")
    db.execute(insert(gates).values(market_id=settings.id, open_from=first_slot))
    market = load_market(db, settings.id)
    mechanism_of(market).configure(db, market, set(MarketSettings.model_fields))
    return market, tokens.rotate(db, tokens.Principal("operator", market.id))


def change_market(db: Connection, market: Market, changes: Mapping[str, Any], clock: Clock) -> Market:
    """New settings hold from the first uncleared slot."""
    market = lock_market(db, market)
    market.need_running()
    merged = {**market.settings.model_dump(), **changes}
    merged["options"] = {**market.settings.options, **changes.get("options", {})}
    settings = _with_checked_options(MarketSettings.model_validate(merged))
    db.execute(update(markets).filter_by(id=market.id).values(settings=settings.model_dump(mode="json")))
    market = load_market(db, market.id)
    mechanism = mechanism_of(market)
    mechanism.configure(db, market, set(changes))
    if "import_limit_kw" in changes:
        mechanism.review_promises(db, market, market.now(clock), "limit_lowered")
    return market


def retire_market(db: Connection, market: Market, clock: Clock) -> None:
    """Stop clearing. The books stay readable, and late meter readings still correct them."""
    market = lock_market(db, market)
    plugged_in = select(func.count()).where(sessions.c.market_id == market.id, sessions.c.ended_at.is_(None))
    if count := db.scalar(plugged_in):
        raise Conflict(f"{count} sessions are still open; end them first")
    db.execute(update(markets).filter_by(id=market.id, retired_at=None).values(retired_at=market.now(clock)))


def list_markets(
    db: Connection, only: str | None = None, after_key: int = 0, limit: int | None = None
) -> list[Market]:
    query = MARKET_ROWS.where(markets.c.key > after_key).order_by(markets.c.key).limit(limit)
    return [Market.from_row(row) for row in db.execute(query.where(markets.c.id == only) if only else query)]


def _with_checked_options(settings: MarketSettings) -> MarketSettings:
    if settings.mechanism not in MECHANISMS:
        raise BadInput(f"must be one of {', '.join(MECHANISMS)}", field="mechanism")
    try:
        options = mechanism_named(settings.mechanism).options.model_validate(settings.options)
    except ValidationError as invalid:
        error = invalid.errors()[0]
        raise BadInput(cause_of(error), field=place_of(("options", *error["loc"]))) from None
    return settings.model_copy(update={"options": options.model_dump(mode="json")})


def _slot_at(moment: datetime, settings: MarketSettings) -> datetime:
    """Slots line up with the local hour, also where that is not a whole number of hours from UTC."""
    offset = moment.astimezone(ZoneInfo(settings.timezone)).utcoffset() or timedelta()
    seconds = epoch(moment)
    return instant(seconds - (seconds + offset.total_seconds()) % (settings.slot_minutes * 60))
