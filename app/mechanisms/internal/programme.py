"""A linear programme built from arrays and minimised by HiGHS."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from app.units import Floats, Ints


class NoOptimum(Exception):
    """HiGHS stopped without an optimum."""


@dataclass(frozen=True)
class Solution:
    value: Floats
    """By column."""
    dual: Floats
    """By row: what raising its bounds by one would add to the cost."""


class Programme:
    def __init__(self) -> None:
        self._columns: list[Floats] = []
        self._rows: list[Floats] = []
        self._entries: list[Floats] = []
        self._column_count = self._row_count = 0

    def columns(self, count: int, cost: ArrayLike = 0, low: ArrayLike = 0, high: ArrayLike = np.inf) -> Ints:
        self._columns.append(_table(count, cost, low, high))
        self._column_count += count
        return np.arange(self._column_count - count, self._column_count)

    def rows(self, count: int, low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> Ints:
        self._rows.append(_table(count, low, high))
        self._row_count += count
        return np.arange(self._row_count - count, self._row_count)

    def equations(self, total: Floats) -> Ints:
        return self.rows(len(total), total, total)

    def add(self, rows: ArrayLike, columns: ArrayLike, factor: ArrayLike = 1) -> None:
        """Put each column into its row. A pair of row and column may be given only once."""
        self._entries.append(_table(np.broadcast(rows, columns).size, rows, columns, factor))

    def minimise(self, seconds: float, *, presolve: bool = False) -> Solution:
        import highspy  # Only a process that solves should load the solver.

        cost, column_low, column_high = np.concatenate(self._columns, axis=1)
        row_low, row_high = np.concatenate(self._rows, axis=1)
        row, column, factor = np.concatenate(self._entries, axis=1)
        order = np.argsort(column, kind="stable")
        starts = np.searchsorted(column[order], np.arange(len(cost))).astype(np.int32)
        highs = highspy.Highs()
        options = {"output_flag": False, "threads": 1, "presolve": "on" if presolve else "off"}
        for name, value in {**options, "time_limit": float(seconds)}.items():
            highs.setOptionValue(name, value)
        nothing = np.zeros(0, np.int32)
        highs.addRows(len(row_low), row_low, row_high, 0, nothing, nothing, np.zeros(0))
        entries = len(row), starts, row[order].astype(np.int32), factor[order]
        highs.addCols(len(cost), cost, column_low, column_high, *entries)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kUnknown:
            # The simplex method now and then stalls on a degenerate corner. Another path gets past it.
            highs.clearSolver()
            highs.setOptionValue("presolve", "off" if presolve else "on")
            highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise NoOptimum(f"HiGHS ended with: {highs.modelStatusToString(highs.getModelStatus())}")
        solution = highs.getSolution()
        return Solution(np.array(solution.col_value), np.array(solution.row_dual))


def _table(count: int, *lines: ArrayLike) -> Floats:
    table = np.empty((len(lines), count))
    for index, line in enumerate(lines):
        table[index] = line
    return table
