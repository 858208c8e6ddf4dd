"""Figures 3 to 7: the same moving cars under the game, under the game at a fixed place, and with no game."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.mechanisms.routing.equilibrium import equilibrium
from app.mechanisms.routing.layout import lay_out
from app.mechanisms.routing.schemas import RoutingProblem, RoutingResult, Scheme
from app.mechanisms.routing.solve import route
from app.studies.report import Cell, Table
from app.studies.routing.generated import generated_fleet, generated_microgrids

CARS, MICROGRIDS = 500, 4
ROUNDS, ROUND_HOURS = 6, 1 / 6
SCHEMES = ("ENTRANT", "E2VC", "WoENT")


class Measure(NamedTuple):
    name: str
    claim: str
    """What the paper says of ENTRANT: "higher" or "lower"."""
    rivals: tuple[str, ...]


MEASURES = (
    Measure("Energy, kWh (Figure 3)", "higher", ("E2VC",)),
    Measure("Price paid per kWh (Figure 4)", "lower", ("E2VC", "WoENT")),
    Measure("Highest less lowest price (Figure 5)", "lower", ("E2VC",)),
    Measure("Satisfaction, % of a car's room (Figure 6)", "higher", ("E2VC",)),
    Measure("Utility of all cars (Figure 7)", "higher", ("WoENT",)),
)


def comparison_table(title: str, excess_kwh: float, seeds: int) -> Table:
    rounds = [measured for seed in range(seeds) for measured in _rounds(seed, excess_kwh)]
    rows: list[list[Cell]] = []
    for measure, values in zip(MEASURES, np.mean(rounds, axis=0).T.tolist(), strict=True):
        claim = f"{measure.claim} than {' and '.join(measure.rivals)}"
        rows.append(
            [measure.name, *values, claim, _verdict(measure, dict(zip(SCHEMES, values, strict=True)))]
        )
    return Table(title, ["Measure", *SCHEMES, "Paper: ENTRANT is", "Here"], rows)


def route_tied(problem: RoutingProblem, home: dict[str, str | None]) -> RoutingResult:
    """E2VC: the game in which each car may use only its own micro-grid."""
    layout = lay_out(problem)
    allowed = [[home[car.id] == grid.id for grid in layout.microgrids] for car in layout.vehicles]
    game = replace(layout.game, travel=np.where(allowed, layout.game.travel, np.inf))
    return layout.result(equilibrium(game).without_idle_trips(), Scheme.EQUILIBRIUM)


def _rounds(seed: int, excess_kwh: float) -> Iterator[list[list[float]]]:
    random = np.random.default_rng(seed)
    fleet, microgrids = generated_fleet(random, CARS), generated_microgrids(random, MICROGRIDS, excess_kwh)
    home = {car.id: car.microgrid for car in route(fleet.problem(microgrids), Scheme.NEAREST).vehicles}
    for _ in range(ROUNDS):
        problem = fleet.problem(microgrids)
        results = route(problem), route_tied(problem, home), route(problem, Scheme.NEAREST)
        yield [_measure(problem, result) for result in results]
        fleet = fleet.after(ROUND_HOURS, random)


def _measure(problem: RoutingProblem, result: RoutingResult) -> list[float]:
    load, price = np.array([[grid.load_kwh, grid.price] for grid in result.microgrids]).T
    room = np.array([car.capacity_kwh - car.level_kwh for car in problem.vehicles])
    energy, utility = np.array([[car.energy_kwh, car.utility] for car in result.vehicles]).T
    return [load.sum(), load @ price / load.sum(), np.ptp(price), 100 * np.mean(energy / room), utility.sum()]


def _verdict(measure: Measure, values: dict[str, float]) -> str:
    """A difference of under 1% counts as none."""
    verdicts = []
    for rival in measure.rivals:
        difference = values["ENTRANT"] - values[rival]
        if abs(difference) <= 0.01 * abs(values[rival]):
            verdicts.append("about equal")
        else:
            verdicts.append("higher" if difference > 0 else "lower")
    return " and ".join(verdicts)
