"""Solves generated communities under each scheme, once each, for all the tables to share."""

import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from app.mechanisms.community.alone import solve_alone
from app.mechanisms.community.day import Day
from app.mechanisms.community.problem import Scheme
from app.mechanisms.community.program import Effort
from app.mechanisms.community.result import CommunityResult
from app.mechanisms.community.schedule import solve
from app.studies.community.generate import Mix, generate


def patient() -> Effort:
    """The gap and the nodes end each search, so that the figures do not depend on the machine."""
    return Effort(seconds=24 * 3600)


class Run:
    """One community, and its results by scheme."""

    def __init__(self, mix: Mix, seed: int) -> None:
        self.problem = generate(mix, seed)
        day = Day.of(self.problem)
        self._alone = solve_alone(day.homes, day.grid.buy_price, day.grid.sell_price, threads=1)
        self.alone = self.under(Scheme.ALONE)
        self.single_price = self.under(Scheme.SINGLE_PRICE)
        self.subsidised = self.under(Scheme.SUBSIDISED)

    def under(self, scheme: Scheme, **changes: Any) -> CommunityResult:
        """`changes` are to the community's terms, which leave each home alone as it was."""
        return solve(self.problem.model_copy(update=changes), scheme, patient(), self._alone)


def run_all(mixes: Iterable[Mix], seeds: int) -> dict[Mix, list[Run]]:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        futures = {
            mix: [pool.submit(Run, mix, seed) for seed in range(seeds)] for mix in dict.fromkeys(mixes)
        }
        return {mix: [future.result() for future in each] for mix, each in futures.items()}


def billed(result: CommunityResult) -> float:
    """The sum of the bills, which is what the paper calls the global cost."""
    return float(result.cost - result.subsidy)
