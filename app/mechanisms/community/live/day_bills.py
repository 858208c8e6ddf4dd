"""The bills of a day's first plan: each home's alone, and from those the fair ones. Amounts are whole billionths."""

import hashlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.mechanisms.community.alone import as_served, solve_alone
from app.mechanisms.community.arrays import Homes
from app.mechanisms.community.bills import Trade, fair_bills
from app.mechanisms.community.live.adjusting import Solving
from app.mechanisms.community.live.payments import BILLION, to_billionths
from app.mechanisms.community.program import Effort
from app.mechanisms.community.rank import rank_prices
from app.units import Floats


@dataclass(frozen=True)
class HomesAlone:
    """All that the bills alone depend on. Rows are in the order of `member_ids`."""

    member_ids: list[int]
    homes: Homes
    buy_price: Floats
    sell_price: Floats

    @classmethod
    def of(cls, solving: Solving) -> "HomesAlone":
        homes, grid = as_served(solving.homes, solving.plan), solving.grid
        return cls(solving.member_ids, homes, grid.buy_price, grid.sell_price)

    def only(self, member_ids: Collection[int]) -> "HomesAlone":
        rows = np.flatnonzero(np.isin(self.member_ids, list(member_ids)))
        return replace(self, member_ids=[self.member_ids[row] for row in rows], homes=self.homes.take(rows))

    def fingerprints(self) -> dict[int, bytes]:
        """Homes with the same fingerprint have the same bill alone."""
        homes, first = self.homes, self.homes.first_appliance
        terms = np.concatenate([[homes.hours], self.buy_price, self.sell_price]).tobytes()
        own = np.hstack([homes.load_kw, homes.solar_kw, *vars(homes.batteries).values()])
        appliances = np.column_stack(
            [each for name, each in vars(homes.appliances).items() if name != "home"]
        )
        return {
            member_id: hashlib.sha256(
                terms + own[row].tobytes() + appliances[first[row] : first[row + 1]].tobytes()
            ).digest()
            for row, member_id in enumerate(self.member_ids)
        }

    def bills(self, seconds: float) -> dict[int, int]:
        """Of as many homes as the time allows, and at least of one."""
        found, effort = {}, Effort(seconds=seconds)
        for row, member_id in enumerate(self.member_ids):
            alone = solve_alone(self.homes.take(np.array([row])), self.buy_price, self.sell_price)
            found[member_id] = to_billionths(float(alone.cost[0]))
            if not effort.seconds_left:
                break
        return found


def fair_day_bills(
    solving: Solving,
    costs: Sequence[int],
    alone: Sequence[int],
    ranks: Sequence[int],
    band: tuple[float, float],
    gap: float | None,
) -> list[int]:
    """`costs` are what each member's slots come to. All are in the order of `solving.member_ids`.

    The plan is out before the bills alone are known, so it may cost more than they do by up to its gap and
    its rounding to watt-hours. The operator bears that, not the members.
    """
    homes, grid, cost = solving.homes, solving.grid, sum(costs)
    tolerated = (gap or 0) * abs(cost) + homes.load_kw.size * grid.price_scale * BILLION / 1000
    if 0 < cost - sum(alone) <= tolerated:
        return list(alone)
    trade = Trade.pro_rata(homes.net_kw(solving.plan) * homes.hours, grid)
    ranked = trade.priced(grid, *rank_prices(grid, band, np.array(ranks) / len(ranks))) + homes.wear(
        solving.plan
    )
    return fair_bills(cost, alone, ranked, trade, homes.used_kwh(solving.plan), BILLION)
