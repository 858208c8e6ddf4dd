"""A comparison as a table, JSON and CSV."""

import csv
import io
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich import box
from rich import progress as bars
from rich.console import Console
from rich.table import Table

from app.errors import BadInput
from app.studies.backtest.compare import Comparison, Progress
from app.studies.backtest.files import Loaded
from app.studies.backtest.run import Run
from app.studies.backtest.settings import Settings
from app.units import to_kilo

_MONEY = "{:,.2f}"
_ROWS = (
    ("outside_cost", "Outside cost", _MONEY),
    ("energy_kwh", "Energy delivered, kWh", "{:,.1f}"),
    ("cost_per_kwh", "Cost per kWh", "{:,.5f}"),
    ("energy_of_hindsight", "Energy, of hindsight's", "{:.2%}"),
    ("cost_per_kwh_over_hindsight", "Cost per kWh, over hindsight's", "{:+.2%}"),
    ("saving_of_hindsight", "Saving, of hindsight's", "{:.1%}"),
    ("promises_made", "Promises made", "{:,}"),
    ("promises_kept", "Promises kept", "{:,}"),
    ("peak_kw", "Peak import, kW", "{:,.1f}"),
    ("grid_kwh", "Bought from the grid, kWh", "{:,.1f}"),
    ("export_kwh", "Exported, kWh", "{:,.1f}"),
    ("members_kwh", "From homes, kWh", "{:,.1f}"),
    ("sellers_result", "Result: homes (type 1)", _MONEY),
    ("drivers_result", "Result: drivers (type 2)", _MONEY),
    ("swappers_result", "Result: home and car (type 3)", _MONEY),
    ("operator_result", "Result: operator", _MONEY),
    ("battery_wear", "Battery wear", _MONEY),
    ("fallback_slots", "Slots served by a fallback", "{:,}"),
)
_ERRORS = {
    "price_per_kwh": "price {:.4f} per kWh",
    "renewables_kw": "renewables {:.1f} kW",
    "supply_kw": "sellers' supply {:.1f} kW",
    "arrivals_kwh_per_hour": "arrivals {:.1f} kWh per hour",
}


def headline(loaded: Loaded) -> str:
    scenario = loaded.scenario
    days = f"{scenario.local_time(0):%Y-%m-%d} to {scenario.local_time(len(scenario) - 1):%Y-%m-%d}"
    homes = f" and {len(scenario.households):,} homes" if len(scenario.households) else ""
    money = f"; money in {loaded.currency}" if loaded.currency else ""
    return (
        f"{len(scenario.visits):,} sessions{homes}, {days} ({scenario.zone}), "
        f"limit {to_kilo(int(scenario.limit_w.max())):g} kW{money}"
    )


def table_rows(comparison: Comparison) -> list[list[str]]:
    """A label and a cell for each strategy. Rows that say nothing are left out."""
    totals = [comparison.totals(name) for name in comparison.runs]
    return [
        [label, *("-" if total[key] is None else form.format(total[key]) for total in totals)]
        for key, label, form in _ROWS
        if any(total[key] for total in totals) or key in ("outside_cost", "energy_kwh")
    ]


def footnotes(comparison: Comparison) -> list[str]:
    notes = [
        f"First fallback of {name}: {run.fallbacks[0]}"
        for name, run in comparison.runs.items()
        if run.fallbacks
    ]
    errors = comparison.runs["planner"].forecast_errors if "planner" in comparison.runs else {}
    if stated := [form.format(errors[key]) for key, form in _ERRORS.items() if errors.get(key)]:
        notes.append(f"Mean error of the day-ahead forecasts: {', '.join(stated)}.")
    return notes


def print_table(comparison: Comparison) -> None:
    console = _console()
    table = Table(box=box.SIMPLE_HEAD, padding=(0, 0, 0, 1))
    table.add_column("")
    for name in comparison.runs:
        table.add_column(name, justify="right", no_wrap=True)
    for row in table_rows(comparison):
        table.add_row(*row)
    console.print(headline(comparison.loaded), table, *footnotes(comparison), sep="\n")


def as_json(comparison: Comparison, settings: Settings) -> str:
    loaded, scenario = comparison.loaded, comparison.loaded.scenario
    result = {
        "start": scenario.local_time(0).isoformat(),
        "end": scenario.local_time(len(scenario)).isoformat(),
        "currency": loaded.currency,
        "sessions": len(scenario.visits),
        "requested_kwh": to_kilo(int(scenario.visits.energy_wh.sum())),
        "strategies": {name: comparison.totals(name) for name in comparison.runs},
        "notes": loaded.notes,
        "settings": settings.model_dump(),
    }
    return json.dumps(result, indent=2, allow_nan=False, default=str)


def totals_csv(comparison: Comparison) -> str:
    keys = [key for key, _, _ in _ROWS]
    totals = {name: comparison.totals(name) for name in comparison.runs}
    return _csv(
        ["strategy", *keys], ([name, *(total[key] for key in keys)] for name, total in totals.items())
    )


def dispatch_csv(loaded: Loaded, run: Run) -> str:
    dispatch, scenario = run.dispatch, loaded.scenario
    starts = [scenario.local_time(slot).isoformat() for slot in range(len(scenario))]
    rows = zip(
        dispatch.slot.tolist(), loaded.rows[dispatch.visit].tolist(), dispatch.energy_wh.tolist(), strict=True
    )
    return _csv(
        ["start", "session", "energy_kwh"],
        ((starts[slot], row, to_kilo(wh)) for slot, row, wh in sorted(rows)),
    )


def check_targets(targets: list[Path | None], sources: list[Path | None]) -> None:
    """Refuse before the long run, and never write over an input or another output."""
    taken = {os.path.realpath(source) for source in sources if source}
    for target in filter(None, targets):
        if os.path.realpath(target) in taken:
            raise BadInput("is already an input or output of this backtest", field=str(target))
        if os.path.isdir(target) or not os.path.isdir(target.parent):  # noqa: PTH112 - never raises
            raise BadInput("is not a file in a folder that exists", field=str(target))
        taken.add(os.path.realpath(target))


def write(target: Path, text: str) -> None:
    try:
        target.write_text(text, encoding="utf-8", errors="replace", newline="")
    except OSError as error:
        raise BadInput(error.strerror or "cannot be written", field=str(target)) from None


@contextmanager
def progress(loaded: Loaded) -> Iterator[Progress]:
    """The notes, then a bar for each strategy, on standard error."""
    console = _console(stderr=True)
    for note in loaded.notes:
        console.print(note, soft_wrap=True)
    tasks: dict[str, bars.TaskID] = {}
    with bars.Progress(console=console, transient=True, disable=not console.is_terminal) as shown:

        def advance(strategy: str, slots: int) -> None:
            if strategy not in tasks:
                tasks[strategy] = shown.add_task(strategy, total=len(loaded.scenario))
                if not console.is_terminal:
                    console.print(f"Running {strategy}")
            shown.update(tasks[strategy], completed=slots)

        yield advance


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 140
    return console


def _csv(header: list[str], rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()
