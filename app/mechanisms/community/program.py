"""A mixed-integer linear program, built from whole arrays and solved by HiGHS."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from app.units import Bools, Floats, Ints

ABSENT = -1
"""Stands where an array of columns or rows has none. Terms on it are dropped, and its value is 0."""

_INTERIOR_POINT_FROM_COLUMNS = 30_000
_OPTIONS = {"output_flag": False, "threads": 1, "mip_feasibility_tolerance": 1e-7}
_COSTLY_ON_SMALL_PROGRAMS = (
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_root_reduced_cost",
    "mip_allow_restart",
    "mip_detect_symmetry",
    "mip_find_analytic_centre",
)


class Infeasible(Exception):
    """No point meets the constraints."""


class SolverFailed(Exception):
    """The solver stopped without an answer."""


@dataclass(frozen=True)
class Effort:
    """When to stop searching."""

    gap: float = 1e-3
    seconds: float = 120
    nodes: int = 2_000
    """Of one search tree. Unlike the time limit, this stops at the same answer on every run."""
    search: Literal["lean", "rounding", "rounding only", "dive"] = "rounding"
    """`lean` is branch and bound with no heuristics: for a home or two they cost more than the search.
    `dive` settles the batteries' directions slot by slot, for when the relaxation leaves most open."""
    began: float = field(default_factory=time.monotonic)

    @property
    def seconds_left(self) -> float:
        return max(self.began + self.seconds - time.monotonic(), 0)


@dataclass(frozen=True)
class Solution:
    values: Floats
    objective: float
    bound: float
    """No solution has a lower objective."""

    def __getitem__(self, columns: Ints) -> Floats:
        return np.append(self.values, 0)[columns]

    def is_within(self, gap: float, slack: float) -> bool:
        return self.objective - self.bound <= max(slack, gap * abs(self.objective)) + 1e-6


def new_solver() -> Any:
    solver = highspy.Highs()
    for name, value in _OPTIONS.items():
        solver.setOptionValue(name, value)
    return solver


def run(solver: Any, effort: Effort) -> None:
    """Solve, and leave a feasible point in the solver or raise."""
    solver.setOptionValue("time_limit", solver.getRunTime() + max(effort.seconds_left, 1))
    if solver.run() == highspy.HighsStatus.kError:
        # HiGHS refuses to run if other code on this thread has used it with another number of threads.
        highspy.Highs.resetGlobalScheduler(True)
        solver.run()
    status = solver.getModelStatus()
    if status in (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible):
        raise Infeasible
    found = solver.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    if not (found or is_optimal(solver)):
        raise SolverFailed(solver.modelStatusToString(status))


def is_optimal(solver: Any) -> bool:
    return bool(solver.getModelStatus() == highspy.HighsModelStatus.kOptimal)


class Program:
    def __init__(self) -> None:
        self.width = self.height = 0
        self._columns: list[Floats] = [np.empty((3, 0))]
        self._rows: list[Floats] = [np.empty((2, 0))]
        self._terms: list[tuple[Ints, Ints, Floats]] = []

    def columns(
        self, where: Bools, low: ArrayLike = 0, high: ArrayLike = np.inf, whole: bool = False
    ) -> Ints:
        """A variable wherever `where` holds."""
        self._columns.append(_picked(where, low, high, whole))
        index, self.width = _numbered(where, self.width)
        return index

    def rows(self, where: Bools, low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> Ints:
        """A constraint wherever `where` holds. `add` fills in its terms."""
        self._rows.append(_picked(where, low, high))
        index, self.height = _numbered(where, self.height)
        return index

    def add(self, rows: Ints, columns: Ints, factor: ArrayLike = 1) -> None:
        """Add factor x column to each row. The three are broadcast together, and repeated terms add up."""
        rows, columns, factors = np.broadcast_arrays(rows, columns, np.asarray(factor, dtype=np.float64))
        real = (rows != ABSENT) & (columns != ABSENT)
        self._terms.append((rows[real], columns[real], factors[real]))

    def vector(self, terms: list[tuple[Ints, ArrayLike]]) -> Floats:
        """An objective: the sum of factor x column."""
        vector = np.zeros(self.width)
        for columns, factor in terms:
            real = columns != ABSENT
            vector[columns[real]] += _picked(real, factor)[0]
        return vector

    def cap(self, vector: Floats, most: float) -> None:
        """Hold an objective at or below a value."""
        columns = np.flatnonzero(vector)
        self.add(self.rows(np.ones(1, dtype=np.bool_), high=most), columns, vector[columns])

    def solve(self, cost: Floats, effort: Effort, slack: float = 0, start: Floats | None = None) -> Solution:
        """Branch and bound, until within `effort.gap` or within `slack` of the best."""
        low, high, whole = np.hstack(self._columns)
        return self._solve(cost, low, high, whole > 0, effort, slack, start)

    def minimise(self, cost: Floats, effort: Effort, slack: float = 0) -> Solution:
        """Solve the relaxation, fix what came out whole, and search only the rest; then all, if need be."""
        if effort.search == "lean":
            with suppress(SolverFailed):
                lean = self.solve(cost, effort, slack)
                if lean.is_within(effort.gap, slack):
                    return lean
            effort = replace(effort, search="rounding")
        low, high, whole = np.hstack(self._columns)
        return self._round(cost, low, high, whole > 0, effort, slack)

    def dive(
        self,
        cost: Floats,
        effort: Effort,
        slack: float,
        steps: Sequence[Callable[[Solution], tuple[Ints, Floats]]],
    ) -> Solution:
        """Let each step fix some columns from the relaxation so far, and then round the rest."""
        low, high, whole = np.hstack(self._columns)
        solver = self._load(new_solver(), cost, low, high, np.zeros(self.width, dtype=np.bool_))
        first = last = _answer(solver, effort, relaxed=True)
        for step in steps:
            columns, values = step(last)
            low[columns] = high[columns] = values
            solver.changeColsBounds(len(columns), columns.astype(np.int32), values, values)
            if effort.seconds_left > effort.seconds / 2:
                last = _answer(solver, effort, relaxed=True)
        rest = self._round(cost, low, high, whole > 0, replace(effort, search="rounding only"), slack)
        return replace(rest, bound=first.bound)

    def _round(
        self, cost: Floats, low: Floats, high: Floats, whole: Bools, effort: Effort, slack: float
    ) -> Solution:
        relaxed = self._solve(cost, low, high, np.zeros_like(whole), effort)
        rounded = np.round(relaxed.values)
        settled = whole & (np.abs(relaxed.values - rounded) < 1e-9)
        if settled.sum() == whole.sum():
            return relaxed
        try:
            narrowed = np.where(settled, rounded, low), np.where(settled, rounded, high)
            rest = replace(self._solve(cost, *narrowed, whole, effort, slack), bound=relaxed.bound)
        except (Infeasible, SolverFailed):
            return self._solve(cost, low, high, whole, effort, slack)
        if rest.is_within(effort.gap, slack) or not effort.seconds_left or effort.search == "rounding only":
            return rest
        best = self._solve(cost, low, high, whole, effort, slack, rest.values)
        return replace(best, bound=max(best.bound, relaxed.bound))

    def _solve(
        self,
        cost: Floats,
        low: Floats,
        high: Floats,
        whole: Bools,
        effort: Effort,
        slack: float = 0,
        start: Floats | None = None,
    ) -> Solution:
        solver = self._load(new_solver(), cost, low, high, whole)
        solver.setOptionValue("mip_rel_gap", effort.gap)
        solver.setOptionValue("mip_abs_gap", max(slack, 1e-7))
        solver.setOptionValue("mip_max_nodes", effort.nodes)
        for option in _COSTLY_ON_SMALL_PROGRAMS if effort.search == "lean" else ():
            solver.setOptionValue(option, False)
        if not whole.any() and self.width > _INTERIOR_POINT_FROM_COLUMNS:
            solver.setOptionValue("solver", "ipm")
        if start is not None:
            solver.setSolution(self.width, np.arange(self.width, dtype=np.int32), start)
        return _answer(solver, effort, relaxed=not whole.any())

    def load_into(self, solver: Any, cost: Floats) -> None:
        low, high, whole = np.hstack(self._columns)
        self._load(solver, cost, low, high, whole > 0)

    def _load(self, solver: Any, cost: Floats, low: Floats, high: Floats, whole: Bools) -> Any:
        rows, columns, factors = (np.concatenate(part) for part in zip(*self._terms, strict=True))
        matrix = sparse.csc_array((factors, (rows, columns)), shape=(self.height, self.width))
        shape = self.width, self.height, matrix.nnz
        form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0
        entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
        solver.passModel(
            *shape, *form, cost, low, high, *np.hstack(self._rows), *entries, whole.astype(np.int32)
        )
        return solver


def _answer(solver: Any, effort: Effort, relaxed: bool) -> Solution:
    run(solver, effort)
    info = solver.getInfo()
    proven = info.objective_function_value if is_optimal(solver) else -np.inf
    values = np.array(solver.getSolution().col_value)
    return Solution(values, info.objective_function_value, proven if relaxed else info.mip_dual_bound)


def _picked(where: Bools, *values: ArrayLike) -> Floats:
    table = np.empty((len(values), *where.shape))
    for row, value in enumerate(values):
        table[row] = value
    return table[:, where]


def _numbered(where: Bools, first: int) -> tuple[Ints, int]:
    index = np.full(where.shape, ABSENT, dtype=np.int64)
    end = first + int(np.count_nonzero(where))
    index[where] = np.arange(first, end)
    return index, end
