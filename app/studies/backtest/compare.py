"""Runs the strategies on one scenario and sets their totals side by side."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, cast, get_args

from app.errors import BadInput
from app.studies.backtest.files import Loaded
from app.studies.backtest.hindsight import hindsight
from app.studies.backtest.run import Run
from app.studies.backtest.scenario import Scenario
from app.studies.backtest.simulate import LiveStrategy, simulate
from app.studies.backtest.summary import Summary, summarise
from app.studies.backtest.uncontrolled import charge_at_once

STRATEGIES = ("uncontrolled", "published", "planner", "hindsight")

Progress = Callable[[str, int], None]
"""Told a strategy's name and how many slots it has done."""


@dataclass(frozen=True)
class Comparison:
    loaded: Loaded
    runs: dict[str, Run]
    summaries: dict[str, Summary]

    def totals(self, strategy: str) -> dict[str, Any]:
        """A strategy's summary, and how it stands against hindsight where that was run."""
        own = self.summaries[strategy]
        best, plain = self.summaries.get("hindsight"), self.summaries.get("uncontrolled")
        energy = cost = saving = None
        if best and best.energy_kwh:
            energy = round(own.energy_kwh / best.energy_kwh, 6)
        if best and best.cost_per_kwh and own.cost_per_kwh is not None:
            cost = round((own.cost_per_kwh - best.cost_per_kwh) / abs(best.cost_per_kwh), 6)
        # Hindsight may cost more than charging at once, by delivering more. Then there is no saving to share.
        if best and plain and plain.outside_cost > best.outside_cost:
            saving = round(
                (plain.outside_cost - own.outside_cost) / (plain.outside_cost - best.outside_cost), 6
            )
        shares = {
            "energy_of_hindsight": energy,
            "cost_per_kwh_over_hindsight": cost,
            "saving_of_hindsight": saving,
        }
        return asdict(own) | shares


def strategies_named(given: list[str] | None) -> list[str]:
    names = [name.strip() for text in given or ["all"] for name in text.split(",")]
    for name in names:
        if name not in (*STRATEGIES, "all"):
            raise BadInput(f"{name!r} is none of {', '.join(STRATEGIES)}", field="--strategy")
    return list(STRATEGIES if "all" in names else dict.fromkeys(names))


def compare(loaded: Loaded, strategies: list[str], progress: Progress = lambda *_: None) -> Comparison:
    # Hindsight goes first, since it alone can refuse a scenario as too large.
    in_turn = sorted(strategies, key=lambda name: name != "hindsight")
    runs = {name: _run(loaded.scenario, name, progress) for name in in_turn}
    runs = {name: runs[name] for name in strategies}
    return Comparison(loaded, runs, {name: summarise(loaded.scenario, run) for name, run in runs.items()})


def _run(scenario: Scenario, strategy: str, progress: Progress) -> Run:
    progress(strategy, 0)
    if strategy in get_args(LiveStrategy):
        return simulate(scenario, cast(LiveStrategy, strategy), lambda slot, *_: progress(strategy, slot + 1))
    run = hindsight(scenario) if strategy == "hindsight" else charge_at_once(scenario)
    progress(strategy, len(scenario))
    return run
