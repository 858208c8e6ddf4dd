"""A comparison as one HTML file, with its plots drawn as inline SVG."""

import math
from dataclasses import dataclass
from importlib.resources import files

import numpy as np
from jinja2 import Environment, StrictUndefined

from app.mechanisms.shares import total_by
from app.studies.backtest.compare import Comparison
from app.studies.backtest.output import footnotes, headline, table_rows
from app.studies.backtest.scenario import DAY_MINUTES, Scenario
from app.studies.backtest.settings import Settings
from app.studies.backtest.summary import added_home_costs, hub_costs
from app.units import Floats

WIDTH, HEIGHT = 880, 220
_MAX_POINTS = 1000
_DETAIL_DAYS = 3

Ticks = list[tuple[float, str]]


@dataclass(frozen=True)
class Plot:
    title: str
    lines: dict[str, str]
    """SVG points, by the name that also picks the line's colour."""
    x_ticks: Ticks
    y_ticks: Ticks


def report_html(comparison: Comparison, settings: Settings) -> str:
    source = (files("app.studies.backtest") / "report.html").read_text(encoding="utf-8")
    template = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True).from_string(source)
    return template.render(
        headline=headline(comparison.loaded),
        strategies=list(comparison.runs),
        rows=table_rows(comparison),
        notes=footnotes(comparison) + comparison.loaded.notes,
        settings=settings.model_dump(exclude_none=True),
        plots=_plots(comparison),
        width=WIDTH,
        height=HEIGHT,
    )


def _plots(comparison: Comparison) -> list[Plot]:
    scenario, runs = comparison.loaded.scenario, comparison.runs
    per_hour = 60 / scenario.rules.slot_minutes
    cars_kw = {
        name: total_by(run.dispatch.slot, run.dispatch.energy_wh, len(scenario)) * per_hour / 1000.0
        for name, run in runs.items()
    }
    costs = {
        name: np.cumsum(hub_costs(scenario, run) + added_home_costs(scenario, run).sum(axis=1))
        for name, run in runs.items()
    }
    import_kw = {name: run.peak_w / 1000.0 for name, run in runs.items()} | {
        "limit": scenario.limit_w / 1000.0
    }
    busiest = _busiest_days(scenario, next(iter(cars_kw.values())))
    plots = [
        _over_time("Outside cost of energy, running total", scenario, costs, range(len(scenario))),
        _by_hour("Charging on the average day, kW", scenario, cars_kw),
        _by_hour("Grid price on the average day, per kWh", scenario, {"price": scenario.grid_price}),
        _over_time("Import on the busiest days, kW", scenario, import_kw, busiest),
        _over_time("Grid price on those days, per kWh", scenario, {"price": scenario.grid_price}, busiest),
    ]
    if scenario.rules.battery:
        levels_kwh = {name: run.battery_wh / 1000.0 for name, run in runs.items()}
        plots.append(_over_time("Battery level on those days, kWh", scenario, levels_kwh, busiest))
    return plots


def _busiest_days(scenario: Scenario, cars_kw: Floats) -> range:
    day = DAY_MINUTES // scenario.rules.slot_minutes
    totals = np.add.reduceat(cars_kw, np.arange(0, len(scenario), day))
    first = int(np.convolve(totals, np.ones(min(_DETAIL_DAYS, len(totals))), "valid").argmax()) * day
    return range(first, min(first + _DETAIL_DAYS * day, len(scenario)))


def _over_time(title: str, scenario: Scenario, lines: dict[str, Floats], span: range) -> Plot:
    slots = np.array(span[:: math.ceil(len(span) / _MAX_POINTS)])
    day = DAY_MINUTES // scenario.rules.slot_minutes
    step, form = (
        (day // 2, "%a %d %b %H:%M") if len(span) < 4 * day else (day * -(-len(span) // (8 * day)), "%d %b")
    )
    ticks = [
        ((slot - span.start) / len(span), scenario.local_time(slot).strftime(form)) for slot in span[::step]
    ]
    return _plot(
        title, (slots - span.start) / len(span), {name: line[slots] for name, line in lines.items()}, ticks
    )


def _by_hour(title: str, scenario: Scenario, lines: dict[str, Floats]) -> Plot:
    minutes, which, counts = np.unique(
        scenario.local_minute % DAY_MINUTES, return_inverse=True, return_counts=True
    )
    means = {name: np.bincount(which, line) / counts for name, line in lines.items()}
    return _plot(
        title, minutes / DAY_MINUTES, means, [(hour / 24, f"{hour:02}:00") for hour in range(0, 24, 3)]
    )


def _plot(title: str, along: Floats, lines: dict[str, Floats], x_ticks: Ticks) -> Plot:
    """`along` and the ticks run from 0 to 1. The vertical axis takes in 0 and ends on round numbers."""
    low = min(0.0, *(float(line.min()) for line in lines.values()))
    high = max(0.0, *(float(line.max()) for line in lines.values()))
    rough = (high - low) / 5 or 1
    power: float = 10 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    first = math.floor(low / step)
    last = max(math.ceil(high / step), first + 1)

    def height_of(value: float) -> float:
        return round(HEIGHT * (last - value / step) / (last - first), 1)

    def points(line: Floats) -> str:
        return " ".join(
            f"{x * WIDTH:.1f},{height_of(y)}" for x, y in zip(along.tolist(), line.tolist(), strict=True)
        )

    return Plot(
        title=title,
        lines={name: points(line) for name, line in lines.items()},
        x_ticks=[(round(x * WIDTH, 1), label) for x, label in x_ticks],
        y_ticks=[(height_of(tick * step), f"{tick * step:,g}") for tick in range(first, last + 1)],
    )
