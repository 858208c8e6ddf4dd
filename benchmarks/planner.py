"""The planner's two targets, and how well a driver's cost is foreseen.

python -m benchmarks.planner scale              one generated slot with 50,000 cars and 50,000 offers
python -m benchmarks.planner months DATA [N...] the real months in the folder DATA, beside hindsight
python -m benchmarks.planner costs DATA         sessions' expected costs at plug-in, beside their bills
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from app.mechanisms.internal.decide import decide
from app.mechanisms.internal.history import History, Purchases
from app.mechanisms.internal.promises import grow_promises
from app.mechanisms.internal.session_plan import plan_for
from app.studies.backtest.compare import STRATEGIES, compare
from app.studies.backtest.files import load_scenario
from app.studies.backtest.settings import settings_from
from app.studies.backtest.simulate import simulate
from tests.mechanisms.internal.builders import car, home, slot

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


def generated_slot(size: int, kw_per_car: float, awkward: bool):
    """`awkward` adds minimum powers and a limit that rises and falls."""
    rng, index, hour = np.random.default_rng(1), np.arange(size), np.arange(97) // 4
    max_kw = rng.choice([3.7, 7.4, 11, 22], size)
    min_kw = np.where(max_kw > 7.4, 4.14, 1.38) * awkward
    kwh, hours = rng.integers(2000, 50_000, size) / 1000, rng.integers(900, 86_400, size) / 3600
    inputs = slot(
        cars=rows(*car(kwh, hours, max_kw, min_kw, swap_kw=index % 5 == 0, member=index + 1)),
        homes=rows(*home(9, area=index % 20)),
        offers=rows(index + 1, rng.integers(100, 2000, size) / 1000, rng.uniform(0.05, 0.4, size).round(4)),
        bids=rows(index[::10] + 1, 0.8, rng.uniform(0.05, 0.4, len(index[::10]))),
        limit_kw=size * kw_per_car * (1 + 0.4 * awkward * np.sin(hour)),
        price=0.3 + 0.1 * np.cos(hour / 4),
        feed_in=0.05,
        renewables_kw=0.2 * size,
        battery=(size, 0.5 * size, 0.3 * size, 0.95),
        area_kwh=[0] * 20,
        slots=len(hour),
        minute=0,
        strategy="planner",
    )
    promised_wh = grow_promises(inputs.cars, inputs.cars.wanted_wh, inputs.outlook, inputs.rules)
    return replace(inputs, cars=replace(inputs.cars, promised_wh=promised_wh))


def rows(*columns):
    return np.column_stack(np.broadcast_arrays(*columns))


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


def costs(data: Path) -> None:
    """On the month with homes, battery and solar, where the price that drivers pay is furthest from k."""
    folder, limit_kw, more, _ = MONTHS[-1]
    scenario = load_scenario(
        settings_from({"import_limit_kw": limit_kw, **more}, None, data / folder)
    ).scenario
    history, expected, at_grid_price = History(), {}, {}

    def ask_new_drivers(_, inputs, decision) -> None:
        nonlocal history
        for session in set(inputs.cars.session_id.tolist()) - expected.keys():
            for totals, known in (
                (expected, history),
                (at_grid_price, replace(history, purchases=Purchases())),
            ):
                plan = plan_for(inputs, known, session)
                totals[session] = plan.energy_wh @ plan.price / 1000
        history = decision.history

    billed = -simulate(scenario, "planner", ask_new_drivers).paid[len(scenario.households) :].sum()
    print(
        f"Billed {billed:.0f}, expected {sum(expected.values()):.0f}, at k {sum(at_grid_price.values()):.0f}"
    )


def main(arguments: list[str]) -> int:
    if len(arguments) == 2 and arguments[0] == "costs":
        costs(Path(arguments[1]))
        return 0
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
