"""The bills of a day's first plan, once the bills alone are known. Amounts are whole billionths."""

from collections.abc import Sequence

import numpy as np

from app.mechanisms.community.alone import as_served, solve_alone
from app.mechanisms.community.bills import Trade, fair_bills
from app.mechanisms.community.live.adjusting import Solving
from app.mechanisms.community.live.payments import BILLION, to_billionths
from app.mechanisms.community.rank import rank_prices


def bills_alone(solving: Solving, member_ids: Sequence[int]) -> dict[int, int]:
    rows = np.flatnonzero(np.isin(solving.member_ids, member_ids))
    homes = as_served(solving.homes, solving.plan).take(rows)
    costs = solve_alone(homes, solving.grid.buy_price, solving.grid.sell_price).cost
    return {
        solving.member_ids[row]: to_billionths(cost) for row, cost in zip(rows, costs.tolist(), strict=True)
    }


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
