"""The small linear program that mixes the plans which groups of homes propose, and so prices each slot."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from app.mechanisms.community.arrays import Homes, Plan, sum_by
from app.mechanisms.community.grid import Grid
from app.mechanisms.community.program import Effort, SolverFailed, is_optimal, new_solver, run
from app.units import Floats, Ints

_IDLE_ROUNDS = 8


@dataclass
class Proposal:
    """A plan for a run of neighbouring homes on one line."""

    group: int
    members: Ints
    """The homes that `plan`, `net_kw` and `cost` describe."""
    plan: Plan
    net_kw: Floats
    cost: Floats
    """What the prices leave out: wear, unserved wishes, and the slots that are not shared."""
    idle_rounds: int = 0


class Coupling:
    """What ties the homes together. A row of prices or flows is a line; the last row is the connection.

    Prices are per kWh. A limit that cannot bind is cut to the most that can flow, to keep bounds finite.
    """

    def __init__(self, homes: Homes, grid: Grid, excess_price: float) -> None:
        self.homes, self.grid, self.excess_price = homes, grid, excess_price
        least_kw, most_kw = (self.flows_kw(homes.line, extreme) for extreme in homes.extremes_kw)
        low_kw = -np.vstack([grid.line_limit_kw, grid.max_export_kw])
        high_kw = np.vstack([grid.line_limit_kw, grid.max_import_kw])
        self.binding = (least_kw < low_kw) | (most_kw > high_kw)
        self.binding[-1] = True
        self.low_kw = np.maximum(low_kw, np.minimum(least_kw, 0) - 1)
        self.high_kw = np.minimum(high_kw, np.maximum(most_kw, 0) + 1)
        self.buy_price, self.sell_price = np.zeros_like(low_kw), np.zeros_like(low_kw)
        self.buy_price[-1] = np.where(grid.shared, grid.buy_price, 0)
        self.sell_price[-1] = np.where(grid.shared, grid.sell_price, 0)

    def flows_kw(self, line: Ints, net_kw: Floats) -> Floats:
        return np.vstack([sum_by(line, net_kw, self.grid.lines), net_kw.sum(axis=0)])

    def home_prices(self, prices: Floats) -> Floats:
        return np.asarray(prices[self.homes.line] + prices[-1])

    def rent(self, prices: Floats) -> float:
        """The most that the lines and the connection can earn at these prices: their part of the bound."""
        importing = np.maximum(prices - self.buy_price, 0) * self.high_kw
        exporting = np.maximum(self.sell_price - prices, 0) * -self.low_kw
        return float((importing + exporting).sum()) * self.homes.hours


class Master:
    """Each group's weights add up to 1. `settled_kw` is the flow of the homes that are in no group."""

    def __init__(self, coupling: Coupling, groups: int, settled_kw: Floats | None = None) -> None:
        self.coupling, self.groups = coupling, groups
        self.proposals: list[Proposal] = []
        binding = coupling.binding
        self._links = links = int(binding.sum())
        self._row = np.full(binding.shape, -1)
        self._row[binding] = np.arange(links)
        self._unit = coupling.grid.price_scale * coupling.homes.hours
        self._solver = new_solver()
        self._solver.setOptionValue("presolve", "off")
        self._solver.setOptionValue(
            "simplex_strategy", 4
        )  # Primal: new columns leave the last basis feasible.
        sides = np.concatenate(
            [np.zeros(links) if settled_kw is None else settled_kw[binding], np.ones(groups)]
        )
        self._solver.addRows(len(sides), sides, sides, 0, [], [], [])
        buy, sell, free = coupling.buy_price[binding], coupling.sell_price[binding], np.full(links, np.inf)
        for sign, price, most_kw in (
            (1, buy, coupling.high_kw[binding]),
            (-1, -sell, -coupling.low_kw[binding]),
            (1, buy + coupling.excess_price, free),
            (-1, coupling.excess_price - sell, free),
        ):
            matrix = sparse.csc_array(sign * sparse.eye_array(links))
            self._add_columns(price / coupling.grid.price_scale, most_kw, matrix)

    def add(self, proposals: list[Proposal], flows_kw: Floats, costs: Floats) -> None:
        """Offer proposals, each with the net power and the cost of the homes that it stands for here."""
        count, slots = flows_kw.shape
        lines = self.coupling.homes.line[[proposal.members[0] for proposal in proposals]]
        groups = np.array([proposal.group for proposal in proposals])
        rows = np.hstack(
            [self._row[lines], np.tile(self._row[-1], (count, 1)), self._links + groups[:, None]]
        )
        factors = np.hstack([-flows_kw, -flows_kw, np.ones((count, 1))])
        columns = np.repeat(np.arange(count)[:, None], 2 * slots + 1, axis=1)
        real = (rows >= 0) & (np.abs(factors) > 1e-9)
        matrix = sparse.csc_array((factors[real], (rows[real], columns[real])), shape=(rows.max() + 1, count))
        self._add_columns(costs / self._unit, np.full(count, np.inf), matrix)
        self.proposals += proposals

    def solve(self, effort: Effort) -> None:
        run(self._solver, effort)
        if not is_optimal(self._solver):
            raise SolverFailed("the plans could not be mixed")
        solution = self._solver.getSolution()
        duals, values = np.array(solution.row_dual), np.array(solution.col_value)
        self.objective = float(self._solver.getInfo().objective_function_value) * self._unit
        self.weights: Floats = values[4 * self._links :]
        self.excess_kw = float(values[2 * self._links : 4 * self._links].sum())
        self.prices = np.zeros(self._row.shape)
        self.prices[self.coupling.binding] = duals[: self._links] * self.coupling.grid.price_scale
        self.group_values: Floats = duals[self._links :] * self._unit
        self._dear = np.array(solution.col_dual)[4 * self._links :] > 1e-6

    def forget_idle(self) -> None:
        """Drop the proposals that have long been of no use, to keep the program and the memory small."""
        for proposal, dear in zip(self.proposals, self._dear, strict=True):
            proposal.idle_rounds = proposal.idle_rounds + 1 if dear else 0
        idle = np.array([proposal.idle_rounds > _IDLE_ROUNDS for proposal in self.proposals])
        if idle.any():
            self._solver.deleteCols(
                int(idle.sum()), (4 * self._links + np.flatnonzero(idle)).astype(np.int32)
            )
            self.proposals = [each for each, gone in zip(self.proposals, idle, strict=True) if not gone]
            self.weights, self._dear = self.weights[~idle], self._dear[~idle]

    def _add_columns(self, costs: Floats, high: Floats, matrix: sparse.csc_array) -> None:
        entries = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        self._solver.addCols(len(costs), costs, np.zeros(len(costs)), high, matrix.nnz, *entries)
