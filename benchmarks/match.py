"""The exact match against cvxpy with Clarabel, on generated books: python benchmarks/match.py"""

import sys
import time

import numpy as np

from app.mechanisms.internal.match import Book, match, objective
from app.mechanisms.internal.match_cvxpy import solve_with_cvxpy

TARGETS = {200: None, 2_000: None, 20_000: 25, 200_000: 50}


def generated_book(orders: int, areas: int = 3) -> Book:
    rng = np.random.default_rng(orders)
    half = orders // 2
    return Book(
        offer_wh=rng.integers(100, 5000, half),
        ask=rng.uniform(0.10, 0.40, half),
        area=rng.integers(0, areas, half),
        bid_wh=rng.integers(100, 5000, half),
        bid_price=rng.uniform(0.10, 0.40, half),
        area_wh=rng.integers(0, 500 * orders, areas),
        balance_weight=0.01,
    )


def cpu_seconds(solve, book: Book, runs: int):
    """The fastest of several runs, and its answer."""
    times = []
    for _ in range(runs):
        start = time.process_time()
        answer = solve(book)
        times.append(time.process_time() - start)
    return min(times), answer


def main() -> int:
    missed = False
    print(f"{'orders':>8} {'exact ms':>9} {'cvxpy ms':>9} {'ratio':>6} {'target':>6} {'objective gap':>14}")
    for orders, target in TARGETS.items():
        book = generated_book(orders)
        exact, result = cpu_seconds(match, book, 5)
        model, (_, _, optimum) = cpu_seconds(solve_with_cvxpy, book, 3 if orders < 100_000 else 1)
        gap = (objective(book, result) - optimum) / abs(optimum)
        missed |= model / exact < (target or 0) or gap > 1e-5
        print(
            f"{orders:>8} {exact * 1000:>9.1f} {model * 1000:>9.0f} {model / exact:>6.0f} "
            f"{target or '-':>6} {gap:>14.1e}"
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
