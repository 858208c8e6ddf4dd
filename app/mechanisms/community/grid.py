"""What lies around the homes: the grid's prices, and the limits of lines and of the connection."""

from dataclasses import dataclass

import numpy as np

from app.mechanisms.community.arrays import TOLERANCE, sum_by
from app.units import Bools, Floats, Ints


@dataclass(frozen=True)
class Grid:
    """Prices and limits by slot. A missing limit is infinite."""

    buy_price: Floats
    sell_price: Floats
    line_limit_kw: Floats
    max_import_kw: Floats
    max_export_kw: Floats

    @classmethod
    def without_limits(cls, buy_price: Floats, sell_price: Floats, lines: int) -> "Grid":
        free = np.full(len(buy_price), np.inf)
        return cls(buy_price, sell_price, np.tile(free, (lines, 1)), free, free)

    @property
    def lines(self) -> int:
        return len(self.line_limit_kw)

    @property
    def shared(self) -> Bools:
        """The slots in which homes trade. Where selling pays more than buying there is nothing to share."""
        return self.sell_price <= self.buy_price

    @property
    def price_scale(self) -> float:
        """Solvers see prices divided by this, so that their tolerances mean the same in any currency."""
        return float(max(np.abs(self.buy_price).max(), np.abs(self.sell_price).max())) or 1.0

    def cost_of(self, net_kwh: Floats) -> Floats:
        """At grid prices, slot by slot."""
        return net_kwh * np.where(net_kwh > 0, self.buy_price, self.sell_price)

    def pooled_cost(self, net_kwh: Floats) -> float:
        """What the grid is paid when the homes net their energy in the shared slots."""
        apart = self.cost_of(net_kwh).sum(axis=0)
        return float(np.where(self.shared, self.cost_of(net_kwh.sum(axis=0)), apart).sum())

    def excess_kw(self, line: Ints, net_kw: Floats) -> Floats:
        """How far each line, then import, then export is past its limit in each slot."""
        total_kw = net_kw.sum(axis=0)
        lines = np.abs(sum_by(line, net_kw, self.lines)) - self.line_limit_kw
        excess = np.vstack([lines, total_kw - self.max_import_kw, -total_kw - self.max_export_kw])
        return np.where(excess > TOLERANCE, excess, 0)
