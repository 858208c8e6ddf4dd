"""A step function of time, and its values over slots."""

from dataclasses import dataclass

import numpy as np

from app.units import Floats, Ints


@dataclass(frozen=True)
class Series:
    """Intervals in order, without overlap; gaps are allowed. Times are seconds since the Unix epoch."""

    start: Ints
    end: Ints
    value: Floats

    def __len__(self) -> int:
        return len(self.start)

    def mean_over(self, edges: Ints, default: float | Floats = np.nan) -> Floats:
        """The time-weighted mean between each pair of edges. `default` stands wherever the series has a gap."""
        cuts, values, firsts = self._pieces(edges, default)
        mean: Floats = np.add.reduceat(values * np.diff(cuts), firsts) / np.diff(edges)
        # A slot inside one interval takes its value as it is, free of rounding.
        return np.where(np.diff(firsts, append=len(values)) == 1, values[firsts], mean)

    def min_over(self, edges: Ints, default: float | Floats = np.nan) -> Floats:
        """The lowest value between each pair of edges: what a limit allows at every instant."""
        _, values, firsts = self._pieces(edges, default)
        return np.minimum.reduceat(values, firsts)

    def _pieces(self, edges: Ints, default: float | Floats) -> tuple[Ints, Floats, Ints]:
        """Cut time at every edge and interval bound: the cuts, each piece's value, each slot's first piece."""
        bounds = np.concatenate([self.start, self.end])
        cuts = np.union1d(edges, bounds[(bounds > edges[0]) & (bounds < edges[-1])])
        slot = np.searchsorted(edges, cuts[:-1], side="right") - 1
        values = np.broadcast_to(np.asarray(default, dtype=np.float64), len(edges) - 1)[slot]
        if len(self):
            point = np.searchsorted(self.start, cuts[:-1], side="right") - 1
            values = np.where((point >= 0) & (cuts[:-1] < self.end[point]), self.value[point], values)
        return cuts, values, np.searchsorted(cuts, edges[:-1]).astype(np.int64)
