"""Times the routing of 500 and 5,000 cars, and checks every result.

Run: python benchmarks/routing.py
"""

import time
from statistics import median

from app.mechanisms.routing.check import best_gain, broken_limits
from app.mechanisms.routing.game import PROMISED_GAIN
from app.mechanisms.routing.solve import route
from app.studies.routing.generated import generated_problem

SEEDS = 10
TARGET_SECONDS, TARGET_RATIO = 1, 20
EXCESS_KWH_PER_CAR = {"scarce": 99 / 500, "tight": 3, "plentiful": 20}
"""At each of the four micro-grids."""


def measure(name, cars, excess_kwh):
    """Print one row, and return the median and the longest CPU time."""
    seconds, gains, fills = [], [], [1.0]
    for seed in range(SEEDS):
        problem = generated_problem(seed, cars, excess_kwh=excess_kwh)
        started = time.process_time()
        result = route(problem)
        seconds.append(time.process_time() - started)
        gains.append(best_gain(problem, result))
        fills += [grid.load_kwh / excess_kwh for grid in result.microgrids if grid.premium]
        if broken_limits(problem, result) or gains[-1] > PROMISED_GAIN:
            raise SystemExit(f"{name}, {cars} cars, seed {seed}: not an equilibrium within the limits")
    print(
        f"{name:>9} {cars:5} cars: median {median(seconds):.3f} s, longest {max(seconds):.3f} s, "
        f"best deviation {max(gains):.4f}, emptiest with a premium {min(fills):.1%}"
    )
    return median(seconds), max(seconds)


def main():
    met = True
    for name, per_car in EXCESS_KWH_PER_CAR.items():
        (small, longest), (large, _) = (measure(name, cars, per_car * cars) for cars in (500, 5000))
        print(f"{name:>9} ratio of medians: {large / small:.1f}")
        met &= longest < TARGET_SECONDS and large / small <= TARGET_RATIO
    if not met:
        raise SystemExit(f"Missed: 500 cars in {TARGET_SECONDS} s, and 5,000 in {TARGET_RATIO} times as long")


if __name__ == "__main__":
    main()
