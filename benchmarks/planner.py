"""The planner's two targets.

python benchmarks/planner.py scale              one generated slot with 50,000 cars and 50,000 offers
python benchmarks/planner.py months DATA [N...] the real months in the folder DATA, beside hindsight
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from app.mechanisms.internal.decide import decide
from app.mechanisms.internal.history import History
from app.mechanisms.internal.promises import grow_promises
from app.mechanisms.internal.values import (
    Battery,
    Bids,
    Cars,
    Homes,
    Offers,
    Outlook,
    Rules,
    SlotInputs,
    State,
)
from app.studies.backtest.compare import STRATEGIES, compare
from app.studies.backtest.files import load_scenario
from app.studies.backtest.settings import settings_from

SITE = {
    "home_storage_kwh": 10,
    "battery_kwh": 200,
    "battery_kw": 50,
    "battery_efficiency": 0.95,
    "solar_kw": 100,
    "grid_fee": 0.12,
    "feed_in_price": 0.02,
}
# Folder, limit, other settings, and the targets: least energy, most extra cost per kWh, least saving.
MONTHS = [
    ("apartments-month", 60, {}, (0.995, 0.01, None)),
    ("workplace-month", 150, {}, (0.995, 0.01, None)),
    ("workplace-month", 100, {}, (0.99, 0.03, None)),
    ("workplace-month", 150, SITE, (0.995, None, 0.9)),
]


def generated_slot(size: int, kw_per_car: float, awkward: bool) -> SlotInputs:
    """`awkward` adds minimum powers and a limit that rises and falls."""
    rng, ids, slot = np.random.default_rng(1), np.arange(size), np.arange(97)
    max_w = rng.choice([3700, 7400, 11000, 22000], size)
    min_w = np.where(max_w > 7400, 4140, 1380) * awkward
    nothing, unset, never = np.zeros(size, np.int64), np.full(size, np.nan), np.zeros(size, bool)
    wanted_wh, seconds_left = rng.integers(2000, 50_000, size), rng.integers(900, 86_400, size)
    cars = Cars(ids, ids, wanted_wh, nothing, seconds_left, max_w, min_w, 1000 * (ids % 5 == 0), never)
    price = 0.3 + 0.1 * np.cos(slot // 4 / 4)
    limit_w = (size * kw_per_car * 1000 * (1 + 0.4 * awkward * np.sin(slot // 4))).astype(np.int64)
    outlook = Outlook(limit_w, price, price, np.full(97, 0.05), np.full(97, 200.0 * size), 15 * slot, 900)
    rules = Rules(battery=Battery(1000 * size, 300 * size, 0.95))
    return SlotInputs(
        rules=rules,
        outlook=outlook,
        state=State(500 * size, np.zeros(20, np.int64)),
        cars=replace(cars, promised_wh=grow_promises(cars, wanted_wh, outlook, rules)),
        homes=Homes(ids, ids % 20, nothing + 9000, never, nothing, nothing, unset, unset),
        offers=Offers(ids, rng.integers(100, 2000, size), rng.uniform(0.05, 0.4, size).round(4)),
        bids=Bids(ids[::10], nothing[::10] + 800, rng.uniform(0.05, 0.4, len(ids[::10])), nothing[::10]),
    )


def timed(work, *arguments, **options):
    """The CPU time of the faster of two runs, and the result."""
    seconds = []
    for _ in range(2):
        start = time.process_time()
        result = work(*arguments, **options)
        seconds.append(time.process_time() - start)
    return min(seconds), result


def scale(size: int = 50_000) -> bool:
    """Whether the planner stays within twice the published strategy's time on every fleet."""
    sound = True
    decide(generated_slot(10, 3, awkward=False), History())  # Loads the solvers.
    print(f"{'fleet':<34} {'plug-in s':>9} {'published s':>12} {'planner s':>10} {'ratio':>6}")
    for kw_per_car, awkward in ((3, False), (1, False), (3, True), (1, True)):
        inputs = generated_slot(size, kw_per_car, awkward)
        cars = replace(inputs.cars, promised_wh=np.append(inputs.cars.promised_wh[:-1], 0))
        ceiling_wh = np.append(cars.promised_wh[:-1], cars.wanted_wh[-1])
        plug_in, _ = timed(grow_promises, cars, ceiling_wh, inputs.outlook, inputs.rules)
        published, plain = timed(decide, inputs, History(), best="published")
        planner, planned = timed(decide, inputs, History())
        sound &= planner <= 2 * published
        sound &= plain.fallback is None and planned.fallback is None
        name = f"{kw_per_car} kW a car" + ", minimums, varying" * awkward
        print(f"{name:<34} {plug_in:>9.2f} {published:>12.2f} {planner:>10.2f} {planner / published:>6.1f}")
    return sound


def month(data: Path, folder: str, limit_kw: float, more: dict, targets: tuple) -> bool:
    loaded = load_scenario(settings_from({"import_limit_kw": limit_kw, **more}, None, data / folder))
    began, seconds = {}, {}

    def clock(strategy: str, _: int) -> None:
        seconds[strategy] = time.process_time() - began.setdefault(strategy, time.process_time())

    comparison = compare(loaded, list(STRATEGIES), clock)
    totals = {name: comparison.totals(name) for name in STRATEGIES}
    keys = ("energy_of_hindsight", "cost_per_kwh_over_hindsight", "saving_of_hindsight")
    print(f"{folder}, {limit_kw} kW{', with homes, battery and solar' * bool(more)}")
    for name, total in totals.items():
        energy, cost, saving = ("-" if total[key] is None else f"{total[key]:.2%}" for key in keys)
        print(
            f"  {name:<13} energy {energy:>8}  cost per kWh {cost:>9}  saving {saving:>8}  "
            f"outside cost {total['outside_cost']:>8.1f}  promises {total['promises_kept']}/{total['promises_made']}  "
            f"{seconds[name]:.0f} s"
        )
    planner, (least_energy, most_cost, least_saving) = totals["planner"], targets
    print("  forecast errors:", planner["forecast_errors"])
    return (
        planner[keys[0]] >= least_energy
        and (most_cost is None or planner[keys[1]] <= most_cost)
        and (least_saving is None or planner[keys[2]] >= max(least_saving, totals["published"][keys[2]]))
        and all(t["promises_kept"] == t["promises_made"] and not t["fallback_slots"] for t in totals.values())
    )


def main(arguments: list[str]) -> int:
    if arguments == ["scale"]:
        results = [scale()]
    elif len(arguments) > 1 and arguments[0] == "months":
        chosen = [MONTHS[int(number)] for number in arguments[2:]] or MONTHS
        results = [month(Path(arguments[1]), *case) for case in chosen]
    else:
        print(__doc__)
        return 2
    print("Targets met." if all(results) else "A target was missed.")
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
