"""Finds the price of each slot and line at which the homes' own choices fit together (column generation)."""

from dataclasses import dataclass, replace

import numpy as np

from app.mechanisms.community.alone import solve_alone
from app.mechanisms.community.arrays import Plan, sum_by
from app.mechanisms.community.day import Day
from app.mechanisms.community.master import Coupling, Master, Proposal
from app.mechanisms.community.program import Effort
from app.mechanisms.community.response import respond, unserved_cost
from app.units import Floats, Ints

_GROUPS = 32
"""At the least. With more slots the mixer has more rows to balance, and gets a group for each."""
_GROUPS_A_LIMITED_LINE = 8
_MOST_ROUNDS = 600
_SMOOTHING = 0.7
"""The mixer's prices swing wildly. Homes are asked at prices this much of the way back to the best so far."""

_EXACT_BATCH = 32


@dataclass(frozen=True)
class Answer:
    """The homes' plans at some prices."""

    prices: Floats
    plan: Plan
    net_kw: Floats
    cost: Floats
    values: Floats
    """Each home's cost, plus its net energy at the prices."""
    doubt: Floats
    """How far above its true least value each home's may be."""
    rent: float

    @property
    def estimate(self) -> float:
        return float(self.values.sum()) - self.rent

    @property
    def bound(self) -> float:
        """No plan for the community costs less: this is the Lagrangian bound."""
        return self.estimate - float(self.doubt.sum())


class PriceSearch:
    def __init__(self, day: Day, effort: Effort) -> None:
        self.homes, self.grid, self.effort = day.homes, day.grid, effort
        batteries = self.homes.batteries
        dearest = self.grid.price_scale + batteries.wear_price[batteries.discharge_kw > 0].max(initial=0)
        self.wish_price = 50 * dearest / float(batteries.efficiency.min()) ** 3
        self.coupling = Coupling(self.homes, self.grid, excess_price=20 * self.wish_price)
        self.groups = self._split()
        self._group_of = np.repeat(np.arange(len(self.groups)), [len(group) for group in self.groups])
        self.master = Master(self.coupling, len(self.groups))
        self._importing = self.homes.load_kw >= self.homes.solar_kw
        self.best = self._ask((self.coupling.buy_price + self.coupling.sell_price) / 2)
        self._offer(self.best, np.arange(len(self.groups)))

    def converge(self) -> None:
        """Ask, mix and reprice until the best mix is close to what the best prices prove."""
        smoothing = _SMOOTHING
        for _ in range(_MOST_ROUNDS):
            self.master.solve(self.effort)
            close = self.master.objective - self.best.estimate <= self.effort.gap / 5 * self._size()
            if close or self.effort.seconds_left < self.effort.seconds / 4:
                return
            self.master.forget_idle()
            answer = self._ask(smoothing * self.best.prices + (1 - smoothing) * self.master.prices)
            if answer.estimate > self.best.estimate:
                self.best = answer
            if self._offer_better(answer):
                smoothing = _SMOOTHING
            elif smoothing:
                smoothing = smoothing / 2 if smoothing > 0.2 else 0
            else:
                return
        self.master.solve(self.effort)

    def proof(self) -> Answer:
        """The best answer, with its doubt made good for the slots that are not shared.

        There a home's cost is concave in its net power, so the chord between its extremes lies below it.
        """
        if self.grid.shared.all():
            return self.best
        least_kw, most_kw = self.homes.extremes_kw
        low, high = self.grid.cost_of(least_kw), self.grid.cost_of(most_kw)
        chord = np.where(self.grid.shared, 0, (high - low) / np.maximum(most_kw - least_kw, 1e-12))
        offset = np.where(self.grid.shared, 0, low - chord * least_kw)
        price = self.coupling.home_prices(self.best.prices) + chord
        plan, doubt = respond(self.homes, price, self.wish_price)
        least = self.homes.hours * (price * self.homes.net_kw(plan) + offset).sum(axis=1) + self._own_cost(
            plan
        )
        return replace(self.best, doubt=np.maximum(self.best.values - least + doubt, 0))

    def settle_doubts(self) -> float:
        """Solve the doubtful homes exactly at the best prices, and offer those plans. Returns a new bound."""
        answer = self.proof()
        plan, least = (
            self.homes.part_of(answer.plan, np.arange(len(self.homes))),
            answer.values - answer.doubt,
        )
        price = self.coupling.home_prices(answer.prices)
        tariffs = [
            price + np.where(self.grid.shared, 0, each)
            for each in (self.grid.buy_price, self.grid.sell_price)
        ]
        doubtful = np.argsort(-answer.doubt, kind="stable")[: np.count_nonzero(answer.doubt > 1e-9)]
        for first in range(0, len(doubtful), _EXACT_BATCH):
            if self.effort.seconds_left < self.effort.seconds / 3:
                break
            some = np.sort(doubtful[first : first + _EXACT_BATCH])
            exact = solve_alone(self.homes.take(some), tariffs[0][some], tariffs[1][some])
            self.homes.put(plan, some, exact.plan)
            least[some] = np.maximum(least[some], exact.bound)
        self.best = self._value(answer.prices, plan, answer.doubt)
        self._importing = self.best.net_kw >= 0
        self._offer(self.best, np.arange(len(self.groups)))
        return float(least.sum()) - answer.rent

    def objective(self, plan: Plan) -> float:
        """The true cost of a plan, plus the penalties on what it leaves unserved and on limits passed."""
        net_kw, hours = self.homes.net_kw(plan), self.homes.hours
        excess = self.grid.excess_kw(self.homes.line, net_kw).sum() * hours * self.coupling.excess_price
        return self.grid.pooled_cost(net_kw * hours) + float(self._own_cost(plan).sum() + excess)

    def _size(self) -> float:
        """What the gap is a share of. Penalties are left out, or they would hide the cost."""
        everything = self.grid.price_scale * self.homes.hours * float(np.abs(self.best.net_kw).sum())
        return min(abs(self.master.objective), everything) + 1e-6

    def _split(self) -> list[Ints]:
        groups: list[Ints] = []
        wanted = max(_GROUPS, self.homes.slots)
        for line in np.unique(self.homes.line):
            members = np.flatnonzero(self.homes.line == line)
            least = _GROUPS_A_LIMITED_LINE if self.coupling.binding[line].any() else 1
            groups += np.array_split(
                members, min(max(wanted * len(members) // len(self.homes), least), len(members))
            )
        return groups

    def _ask(self, prices: Floats) -> Answer:
        price = self.coupling.home_prices(prices)
        # In a slot that is not shared, a home is taken to face the way that it faced last.
        facing = np.where(self._importing, self.grid.buy_price, self.grid.sell_price)
        plan, doubt = respond(self.homes, price + np.where(self.grid.shared, 0, facing), self.wish_price)
        answer = self._value(prices, plan, doubt)
        self._importing = answer.net_kw >= 0
        return answer

    def _value(self, prices: Floats, plan: Plan, doubt: Floats) -> Answer:
        net_kw, hours = self.homes.net_kw(plan), self.homes.hours
        cost = self._own_cost(plan) + hours * self.grid.cost_of(net_kw) @ ~self.grid.shared
        values = cost + hours * (self.coupling.home_prices(prices) * net_kw).sum(axis=1)
        return Answer(prices, plan, net_kw, cost, values, doubt, self.coupling.rent(prices))

    def _own_cost(self, plan: Plan) -> Floats:
        return self.homes.wear(plan) + unserved_cost(self.homes, plan, self.wish_price)

    def _offer_better(self, answer: Answer) -> bool:
        """Offer the groups' plans that would improve the mix, and say whether there were any."""
        paid = self.homes.hours * (self.coupling.home_prices(self.master.prices) * answer.net_kw).sum(axis=1)
        gains = self.master.group_values - np.bincount(self._group_of, answer.cost + paid)
        better = np.flatnonzero(gains > 1e-6 * self.grid.price_scale)
        if len(better):
            self._offer(answer, better)
        return bool(len(better))

    def _offer(self, answer: Answer, groups: Ints) -> None:
        proposals = [
            Proposal(
                group,
                members,
                self.homes.part_of(answer.plan, members),
                answer.net_kw[members],
                answer.cost[members],
            )
            for group, members in ((group, self.groups[group]) for group in groups.tolist())
        ]
        flows_kw = sum_by(self._group_of, answer.net_kw, len(self.groups))
        self.master.add(
            proposals, flows_kw[groups], np.bincount(self._group_of, answer.cost)[groups].astype(np.float64)
        )
