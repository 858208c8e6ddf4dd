"""A market as the services see it, with its slots and its time."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from sqlalchemy import Connection, Row, Table, Text, cast, select

from app.clock import Clock, epoch, stamp
from app.errors import BadInput, Conflict, NotFound
from app.services.market_settings import MarketSettings
from app.store import locks
from app.store.arrays import among
from app.store.tables import markets
from app.units import Ints

# The settings come as text, so that each request need not parse them again.
MARKET_ROWS = select(
    *(cast(column, Text).label(column.name) if column.name == "settings" else column for column in markets.c)
)
_settings_from = lru_cache(maxsize=4096)(MarketSettings.model_validate_json)


@dataclass(frozen=True)
class Market:
    id: str
    key: int
    settings: MarketSettings
    first_slot: datetime
    next_slot: datetime
    """The first slot that is neither cleared nor missed."""
    retired_at: datetime | None

    @classmethod
    def from_row(cls, row: Row[Any]) -> "Market":
        """From a row of `MARKET_ROWS`."""
        settings = _settings_from(row.settings)
        return cls(row.id, row.key, settings, row.first_slot, row.next_slot, row.retired_at)

    @property
    def on_test_clock(self) -> bool:
        return self.settings.test_clock is not None

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.settings.timezone)

    @property
    def slot_seconds(self) -> int:
        return self.settings.slot_minutes * 60

    @property
    def slot(self) -> timedelta:
        return timedelta(seconds=self.slot_seconds)

    def now(self, clock: Clock) -> datetime:
        return self.next_slot if self.on_test_clock else clock()

    def slot_at(self, moment: datetime) -> datetime:
        """The start of the slot in which a moment lies."""
        return moment - (moment - self.first_slot) % self.slot

    def local_time(self, day: date, at: time) -> datetime:
        """When the market's clocks show this time on this day."""
        return datetime.combine(day, at, self.zone).astimezone(UTC)

    def midnight(self, day: date) -> datetime:
        """When a local day begins."""
        return self.local_time(day, time())

    def gate_of(self, start: datetime) -> datetime:
        """When orders for a slot close, on the wall clock."""
        return start - timedelta(seconds=self.settings.gate_seconds)

    def edges(self, start: datetime, count: int) -> Ints:
        """The bounds of `count` slots, in epoch seconds."""
        return epoch(start) + np.arange(count + 1, dtype=np.int64) * self.slot_seconds

    def need_slot_start(self, start: datetime, field: str = "start") -> None:
        if (nearest := self.slot_at(start)) != start:
            cause = f"is not the start of a {self.settings.slot_minutes}-minute slot; {stamp(nearest)} is"
            raise BadInput(cause, field=field)

    def need_running(self) -> None:
        if self.retired_at is not None:
            raise Conflict(f"market {self.id} is retired")


def load_market(db: Connection, market_id: str) -> Market:
    row = db.execute(MARKET_ROWS.where(markets.c.id == market_id)).first()
    if row is None:
        raise NotFound(f"there is no market {market_id}")
    return Market.from_row(row)


def lock_market(db: Connection, market: Market) -> Market:
    """Take the market's lock, and give the market as it stands once the lock is held."""
    locks.take(db, locks.Lock.MARKET, market.key)
    return load_market(db, market.id)


def owned_rows(
    db: Connection, market: Market, table: Table, ids: Collection[int], *, active: bool = False
) -> dict[int, Row[Any]]:
    """The market's members or chargers with these ids. Refuses an unknown one and, with `active`, a retired one."""
    noun = table.name.removesuffix("s")
    # The market is compared here, so that the database looks up the ids and does not scan the market.
    found = {
        row.id: row
        for row in db.execute(select(table).where(among(table.c.id, ids)))
        if row.market_id == market.id
    }
    for each in sorted(ids):
        if each not in found:
            raise NotFound(f"market {market.id} has no {noun} {each}", field=f"{noun}_id")
        if active and found[each].retired_at is not None:
            raise Conflict(f"{noun} {each} is retired", field=f"{noun}_id")
    return found
