"""Runs the paper's experiments on a day, over several draws of its members."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

from app.errors import BadInput
from app.studies.backtest.hindsight import hindsight
from app.studies.backtest.summary import summarise
from app.studies.internal import paper, population, tables
from app.studies.internal.day import Day
from app.studies.internal.day_files import DayFile, read_day
from app.studies.internal.setup import Setup, scenario_of
from app.studies.internal.trial import Trial, run_trial
from app.studies.report import Report

VARIATIONS = {
    "As assumed": Setup(),
    "Sellers ask 10% of the way to k": Setup(ask_share=0.1),
    "Sellers ask 50% of the way to k": Setup(ask_share=0.5),
    "Sellers ask 75% of the way to k": Setup(ask_share=0.75),
    "Cars stay 1 to 2 h": Setup(stay_hours=(1, 2)),
    "Cars stay 4 to 8 h, or to midnight": Setup(stay_hours=(4, 8)),
    "k averages 0.30": Setup(mean_grid_price=0.3),
    "k averages 0.90": Setup(mean_grid_price=0.9),
    "Cars need a third, as in Table 4": Setup(demand_share=1 / 3),
}


def reproduce(seeds: int, data: Path | None) -> Report:
    """`data` is a folder with prices.csv and renewables.csv. Without it the day is generated."""
    day = _day_in(data)
    draws = range(1, seeds + 1)

    @cache
    def trials(setup: Setup) -> list[Trial]:
        return [run_trial(scenario_of(day, setup, seed)) for seed in draws]

    usual = [scenario_of(day, Setup(), seed) for seed in draws]
    results = [
        tables.bids(),
        tables.members_results(trials(Setup())),
        tables.charging(_by_size(trials)),
        tables.operator(_by_size(trials)),
        tables.lookahead({slots: trials(Setup(lookahead_slots=slots)) for slots in paper.TABLE_6}),
        tables.peer_to_peer(),
        tables.outside_energy(trials(Setup()), [summarise(one, hindsight(one)) for one in usual]),
        tables.assumptions_varied({label: trials(setup) for label, setup in VARIATIONS.items()}),
    ]
    return Report(paper.TITLE, _assumptions(day, seeds), results)


def _by_size(trials: Callable[[Setup], list[Trial]]) -> dict[int, list[Trial]]:
    return {members: trials(Setup(members=members)) for members in paper.SIZES}


def _day_in(folder: Path | None) -> Day:
    if folder is None:
        return read_day(None, None, seed=1)
    prices, renewables = folder / "prices.csv", folder / "renewables.csv"
    day = read_day(DayFile(prices, {}), DayFile(renewables, {}) if renewables.exists() else None, seed=1)
    if day.price.mean() <= 0:
        cause = f"the mean price on {day.date} is not above 0, so no factor brings it to the paper's level"
        raise BadInput(cause, field=str(prices))
    return day


def _assumptions(day: Day, seeds: int) -> list[str]:
    usual = Setup()
    shortest, longest = usual.stay_hours
    return [
        " ".join(day.notes),
        f"The members are generated as in section 5 and Table 2. Our figures are means over seeds 1 to {seeds}.",
        "The rules are the service's own, with `buffered` delivery, the `published` strategy and the paper's mean "
        "as the base price. Unlike the paper's algorithm, they keep the promise made at plug-in.",
        f"The paper gives no scale for its prices. The wholesale price is multiplied by "
        f"{usual.price_factor(day):.1f}, so that k averages the {usual.mean_grid_price:.2f} of its Table 3. "
        f"u is {population.FEED_IN_PRICE:.2f}. Algorithm 3 sees the wholesale price in cents.",
        f"It gives no asks. Sellers offer all that they have stored, {usual.ask_share:.0%} of the way from u to k.",
        f"It gives no departures. Cars stay {shortest} to {longest} hours, so that the last leaves by midnight.",
        f"All storage starts empty and has no losses. Homes have no load, and feed in at u what does not fit. "
        f"Type 3 swaps {population.SWAP_KW:g} kW, as in Table 3, and does not sell.",
        "None of these was tuned to the published figures. The last table varies the asks, stays, prices and demand.",
    ]
