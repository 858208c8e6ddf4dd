"""Our figures beside the published ones."""

import math
import time
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import TypeVar

import numpy as np

from app.mechanisms.internal.bids import surge_bid
from app.mechanisms.internal.procurement import procure
from app.studies.backtest.summary import Summary
from app.studies.internal import paper, population
from app.studies.internal.trial import Trial
from app.studies.report import Cell, Table

Result = TypeVar("Result")
Trials = Sequence[Trial]

TIMED_CALLS = 2000


def bids() -> Table:
    hours_left = np.array(list(paper.HOURS_LEFT.values()))
    rows: list[list[Cell]] = []
    equal = 0
    for case, (base_kw, swap_kw, published) in paper.TABLE_3.items():
        wanted_kwh, swaps_kw = (np.full(len(hours_left), value) for value in (paper.DEMAND_KWH, swap_kw))
        _, price = surge_bid(wanted_kwh, hours_left, swaps_kw, base_kw, paper.BASE_PRICE, paper.GRID_PRICE)
        ours = (100 * price).round(2).tolist()
        equal += sum(mine == theirs for mine, theirs in zip(ours, published, strict=True))
        rows += [[f"Case {case}, ours", *ours], [f"Case {case}, paper", *published]]
    cells = len(paper.TABLE_3) * len(hours_left)
    return Table(
        "Table 3: a driver's bid in cents per kWh, leaving at 16:00",
        ["Case", *paper.HOURS_LEFT],
        rows,
        f"{equal} of {cells} cells agree. The rule is read in kW and hours; per slot, as printed, it gives other bids.",
    )


def members_results(trials: Trials) -> Table:
    measures: list[tuple[str, Callable[[Trial], float], int | None]] = [
        ("Type 1: revenue from the day's whole output", lambda t: t.sellers_percent, paper.SELLERS_PERCENT),
        ("Type 1: revenue from the energy that it sold", lambda t: t.sellers_percent_on_sales, None),
        ("Type 2: cost, against charging at once", lambda t: t.drivers_percent, paper.DRIVERS_PERCENT),
        ("Type 2: cost, against k in the same slots", lambda t: t.drivers_percent_in_same_slots, None),
        ("Type 3: cost less its feed-in", lambda t: t.swappers_percent, paper.SWAPPERS_PERCENT),
        ("Type 3: the part that is due to the market", lambda t: t.swappers_percent_by_market, None),
    ]
    return Table(
        f"Figure 4: change against having no market, in %, with {paper.USUAL_SIZE} members",
        ["Result", "Ours", "Lowest seed", "Highest seed", "Paper"],
        [[label, *_spread(trials, measure), published] for label, measure, published in measures],
        "A seller gets its ask, so the ask and the level of k set its gain per kWh; what it cannot sell earns u as "
        "before. A driver pays its bid, which rises to k when supply is short, and may charge in dearer hours than "
        "it would at once. The paper's type 3 figure counts feed-in that those homes earn without a market too, "
        "and passes -100% only where that feed-in is more than the charging costs.",
    )


def charging(by_size: dict[int, list[Trial]]) -> Table:
    rows: list[list[Cell]] = []
    for (members, kind), published in paper.TABLE_4.items():
        cars = [trial.charging[kind] for trial in by_size[members]]
        ours = [
            _mean(cars, lambda c: c.mean_kw),
            _mean(cars, lambda c: c.highest_kw),
            _mean(cars, lambda c: c.hours),
        ]
        rows.append([members, kind, *_paired(ours, published)])
    mean_kw, _, hours = paper.TABLE_4[paper.USUAL_SIZE, 2]
    drawn_kwh = fmean(population.CAR_KWH) / 2 / population.CAR_EFFICIENCY
    return Table(
        "Table 4: charging power and time, means over the cars",
        ["Members", "Type", "Mean kW", "Paper", "Highest kW", "Paper", "Hours", "Paper"],
        rows,
        f"The paper's cars take about {mean_kw * hours:.0f} kWh each by this table, but the batteries and levels "
        f"that it describes need {drawn_kwh:.0f} kWh on average. Ours take what is described.",
    )


def operator(by_size: dict[int, list[Trial]]) -> Table:
    rows: list[list[Cell]] = []
    for members, (profit, areas_kwh) in paper.TABLE_5.items():
        trials = by_size[members]
        ours_kwh = np.mean([trial.area_kwh for trial in trials], axis=0).round(2).tolist()
        money = _mean(trials, lambda t: t.operator_result), _mean(trials, lambda t: t.spread)
        rows.append([members, *money, profit, *_paired(ours_kwh, areas_kwh)])
    return Table(
        "Table 5: the operator's profit, and the kWh from each area",
        ["Members", "Profit", "Its spread", "Paper", "Area 1", "Paper", "Area 2", "Paper", "Area 3", "Paper"],
        rows,
        "Our profit is the operator's whole account: the spread between bids and asks, top-ups, purchases, and "
        "what the hub's renewables earn at u. The paper does not say what its profit holds. Its text speaks of "
        "bids near the base price. Here bids rise towards k whenever supply is short, and the operator keeps that.",
    )


def lookahead(by_slots: dict[int, list[Trial]]) -> Table:
    rows: list[list[Cell]] = [
        [
            slots,
            _mean(trials, lambda t: t.operator_result),
            paper.TABLE_6[slots][0],
            _mean(trials, lambda t: t.procurement_kwh),
            _procurement_microseconds(slots),
            paper.TABLE_6[slots][1],
        ]
        for slots, trials in by_slots.items()
    ]
    return Table(
        f"Table 6: the look-ahead window W, with {paper.USUAL_SIZE} members",
        ["W", "Profit", "Paper", "Bought for the battery, kWh", "Microseconds", "Paper"],
        rows,
        "Algorithm 3 buys what the cars lack now, less a multiple of the price. It does not hold one slot's price "
        "against another's, so a longer window changes how fast it follows the lack and finds no cheaper hours. "
        "The time is the processor's for one call of it on this machine; the paper's is from MATLAB.",
    )


def peer_to_peer() -> Table:
    return Table(
        "Figure 5: against peer-to-peer trading",
        ["Baseline", "Ours"],
        [["Contract matching between peers", "not reproduced"]],
        "The paper does not describe this baseline well enough to build: it gives no contracts, prices or order "
        "of matching. The same holds for that row of Table 7.",
    )


def outside_energy(trials: Trials, best: Sequence[Summary]) -> Table:
    published_kwh = {name: energy_kwh for name, (_, energy_kwh) in paper.TABLE_7.items()}
    rows: list[list[Cell]] = [
        [
            "Algorithm 1: top-ups plus w_t",
            *_spread(trials, lambda t: t.top_up_kwh + t.procurement_kwh),
            published_kwh["algorithm"],
        ],
        ["Algorithm 1: w_t alone", *_spread(trials, lambda t: t.procurement_kwh), None],
        ["Algorithm 1: through the connection", *_spread(trials, lambda t: t.import_kwh), None],
        [
            "Offline optimum: through the connection",
            *_spread(best, lambda s: s.grid_kwh),
            published_kwh["offline"],
        ],
        ["Peer-to-peer: not reproduced", None, None, None, published_kwh["peer_to_peer"]],
        ["For scale: the cars asked for", *_spread(trials, lambda t: t.requested_kwh), None],
        ["Algorithm 1 gave them", *_spread(trials, lambda t: t.delivered_kwh), None],
        ["The offline optimum gave them", *_spread(best, lambda s: s.energy_kwh), None],
    ]
    return Table(
        f"Table 7: kWh from outside, with {paper.USUAL_SIZE} members",
        ["Energy", "Ours", "Lowest seed", "Highest seed", "Paper"],
        rows,
        "The offline optimum is one linear programme that knows the day and gives the hub's energy to the cars "
        "freely. Algorithm 1 can give it only against a purchase from a seller or a swap, and then tops up every "
        "bid at k and every promise from the grid. The paper's algorithm keeps no promise, and its tables show "
        "less demand than it describes.",
    )


def assumptions_varied(by_label: dict[str, list[Trial]]) -> Table:
    rows: list[list[Cell]] = [
        [
            label,
            _mean(trials, lambda t: t.sellers_percent),
            _mean(trials, lambda t: t.drivers_percent),
            _mean(trials, lambda t: t.swappers_percent),
            _mean(trials, lambda t: t.operator_result),
            _mean(trials, lambda t: t.spread),
            _mean(trials, lambda t: t.top_up_kwh + t.procurement_kwh),
            sum(trial.broken_promises for trial in trials),
            sum(trial.fallback_slots for trial in trials),
        ]
        for label, trials in by_label.items()
    ]
    percents = paper.SELLERS_PERCENT, paper.DRIVERS_PERCENT, paper.SWAPPERS_PERCENT
    profit, outside_kwh = paper.TABLE_7["algorithm"]
    return Table(
        "How the results hang on what the paper leaves open, one assumption at a time",
        [
            "Assumption",
            "Type 1, %",
            "Type 2, %",
            "Type 3, %",
            "Profit",
            "Its spread",
            "Outside kWh",
            "Broken promises",
            "Fallbacks",
        ],
        [*rows, ["Paper", *percents, profit, None, outside_kwh, None, None]],
        "The percentages are those that Figure 4's table holds against the paper. Broken promises, and slots that "
        "the safe rule had to serve, are counted over all seeds.",
    )


def _procurement_microseconds(slots: int) -> int:
    iterates, cents = np.zeros(0), np.linspace(2, 4, slots + 1)
    began = time.process_time()
    for _ in range(TIMED_CALLS):
        _, iterates = procure(iterates, 20.0, cents, 30.0)
    return round((time.process_time() - began) / TIMED_CALLS * 1e6)


def _mean(results: Sequence[Result], measure: Callable[[Result], float]) -> Cell:
    return _cell(fmean(map(measure, results)))


def _spread(results: Sequence[Result], measure: Callable[[Result], float]) -> list[Cell]:
    values = list(map(measure, results))
    return [_cell(value) for value in (fmean(values), min(values), max(values))]


def _cell(value: float) -> Cell:
    """A share of nothing, as on a day without sun, is left blank."""
    return None if math.isnan(value) else round(value, 2)


def _paired(ours: Sequence[Cell], published: Sequence[Cell]) -> list[Cell]:
    return [cell for pair in zip(ours, published, strict=True) for cell in pair]
