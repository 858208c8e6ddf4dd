"""A run's totals. Money is in the prices' currency."""

from dataclasses import dataclass

import numpy as np

from app.mechanisms.shares import total_by
from app.studies.backtest.households import levels_without_market
from app.studies.backtest.run import Run
from app.studies.backtest.scenario import Scenario
from app.units import Floats, Ints, to_kilo


@dataclass(frozen=True)
class Summary:
    energy_kwh: float
    """Delivered to cars."""
    outside_cost: float
    """What the hub pays the grid, peak charge included, plus what the market adds to the homes' own bills."""
    cost_per_kwh: float | None
    peak_kw: float
    grid_kwh: float
    export_kwh: float
    members_kwh: float
    """Sold or swapped by homes."""
    promises_made: int | None
    promises_kept: int | None
    sellers_result: float | None
    """Type 1, a home: sales, less what the market adds to its own bill."""
    drivers_result: float | None
    """Type 2, a car: less its charging."""
    swappers_result: float | None
    """Type 3, both."""
    operator_result: float | None
    """The four results add up to minus the outside cost and the battery's wear."""
    battery_wear: float
    fallback_slots: int
    forecast_errors: dict[str, float | None]


def summarise(scenario: Scenario, run: Run) -> Summary:
    delivered_wh = total_by(run.dispatch.visit, run.dispatch.energy_wh, len(scenario.visits))
    energy_kwh = to_kilo(int(delivered_wh.sum()))
    hub_cost = float(hub_costs(scenario, run).sum()) + _peak_charge(scenario, run)
    added = added_home_costs(scenario, run).sum(axis=0)
    outside_cost = hub_cost + float(added.sum())
    battery = scenario.rules.battery
    wear = float(run.discharge_wh.sum()) / 1000 * battery.wear_price if battery else 0.0
    promised_wh = run.promised_wh
    sellers, drivers, swappers = _results_by_type(scenario, run, added)
    return Summary(
        energy_kwh=energy_kwh,
        outside_cost=_money(outside_cost),
        cost_per_kwh=round(outside_cost / energy_kwh, 8) if energy_kwh else None,
        peak_kw=to_kilo(int(run.peak_w.max())),
        grid_kwh=to_kilo(int(np.maximum(run.bought_wh, 0).sum())),
        export_kwh=to_kilo(int(np.maximum(-run.bought_wh, 0).sum())),
        members_kwh=to_kilo(int(run.given_wh.sum())),
        promises_made=None if promised_wh is None else int((promised_wh > 0).sum()),
        promises_kept=None
        if promised_wh is None
        else int(((promised_wh > 0) & (delivered_wh >= promised_wh)).sum()),
        sellers_result=sellers,
        drivers_result=drivers,
        swappers_result=swappers,
        operator_result=None if run.paid is None else _money(-float(run.paid.sum()) - hub_cost - wear),
        battery_wear=_money(wear),
        fallback_slots=len(run.fallbacks),
        forecast_errors=run.forecast_errors,
    )


def member_types(scenario: Scenario) -> Ints:
    """By member: 1 with a home, 2 with a car, 3 with both, 0 for a number that nobody has."""
    types = np.zeros(scenario.members, np.int64)
    types[scenario.visits.member] = 2
    types[: len(scenario.households)] += 1
    return types


def hub_costs(scenario: Scenario, run: Run) -> Floats:
    """By slot: what the hub pays the grid for energy, less what it earns."""
    price = np.where(run.bought_wh > 0, scenario.grid_price, scenario.feed_in_price)
    costs: Floats = (run.bought_wh * price - run.fed_in_wh * scenario.feed_in_price) / 1000
    return costs


def home_costs(scenario: Scenario, grid_wh: Ints) -> Floats:
    """By slot and household: its own bill with the grid."""
    price = np.where(grid_wh > 0, scenario.grid_price[:, None], scenario.feed_in_price[:, None])
    costs: Floats = grid_wh * price / 1000
    return costs


def added_home_costs(scenario: Scenario, run: Run) -> Floats:
    """By slot and household: feed-in that it forgoes, and energy that it has to buy back."""
    without_wh = levels_without_market(scenario.households)[1]
    return home_costs(scenario, run.home_grid_wh) - home_costs(scenario, without_wh)


def _peak_charge(scenario: Scenario, run: Run) -> float:
    firsts = np.flatnonzero(np.diff(scenario.month, prepend=-1))
    return float(np.maximum.reduceat(run.peak_w, firsts).sum()) / 1000 * scenario.rules.peak_price


def _results_by_type(scenario: Scenario, run: Run, added: Floats) -> list[float | None]:
    if run.paid is None:
        return [None] * 3
    result, types = run.paid.copy(), member_types(scenario)
    result[: len(added)] -= added
    return [
        _money(float(result[types == kind].sum())) if (types == kind).any() else None for kind in (1, 2, 3)
    ]


def _money(amount: float) -> float:
    return round(amount, 6) + 0.0
