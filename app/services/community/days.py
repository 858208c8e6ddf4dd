"""A local day's slots, and its prices and limits."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
from sqlalchemy import Connection

from app.mechanisms.community.grid import Grid
from app.mechanisms.community.live.values import Terms
from app.services.community.options import options_of
from app.services.market import Market
from app.services.series import conditions
from app.services.setpoints import reserved_w

ONE_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Span:
    """Consecutive slots."""

    start: datetime
    slots: int
    slot: timedelta

    @property
    def end(self) -> datetime:
        return self.start_of(self.slots)

    def start_of(self, index: int) -> datetime:
        return self.start + index * self.slot

    def index_of(self, start: datetime) -> int:
        return (start - self.start) // self.slot

    def taken_from(self, values: np.ndarray, start: datetime) -> np.ndarray:
        """Values by slot that begin at `start`, over this span's slots. 0 stands where they have none."""
        taken = np.zeros((*values.shape[:-1], self.slots), dtype=values.dtype)
        offset = self.index_of(start)
        first, end = max(offset, 0), min(offset + values.shape[-1], self.slots)
        if first < end:
            taken[..., first:end] = values[..., first - offset : end - offset]
        return taken


def day_span(market: Market, day: date) -> Span:
    start, end = (_first_slot_from(market, market.midnight(each)) for each in (day, day + ONE_DAY))
    return Span(start, (end - start) // market.slot, market.slot)


def date_of(market: Market, moment: datetime) -> date:
    return moment.astimezone(market.zone).date()


def load_terms(db: Connection, market: Market, span: Span) -> tuple[Terms, np.ndarray]:
    """The terms, and the slots whose price is a guess: that of a day earlier, or else the mean of those known."""
    options, a_day = options_of(market), ONE_DAY // market.slot
    known = conditions(db, market, market.edges(span.start - ONE_DAY, a_day + span.slots))
    price = known.grid_price.copy()
    guessed = np.isnan(price[a_day:])
    for slot in np.flatnonzero(guessed) + a_day:
        price[slot] = price[slot - a_day]
    stand_in = known.feed_in_price if np.isnan(price).all() else round(float(np.nanmean(price)), 6)
    names, unlimited = sorted(options.line_limit_kw), [np.inf]
    line_kw = np.array([options.line_limit_kw[name] for name in names] + unlimited)
    grid = Grid(
        buy_price=np.where(np.isnan(price), stand_in, price)[a_day:],
        sell_price=known.feed_in_price[a_day:],
        line_limit_kw=np.tile(line_kw[:, None], span.slots),
        max_import_kw=np.maximum(known.limit_w[a_day:] - reserved_w(db, market), 0) / 1000,
        max_export_kw=np.full(span.slots, np.inf if options.max_export_kw is None else options.max_export_kw),
    )
    return Terms(market.settings.slot_minutes, names, grid), guessed


def _first_slot_from(market: Market, moment: datetime) -> datetime:
    return market.slot_at(moment - timedelta.resolution) + market.slot
