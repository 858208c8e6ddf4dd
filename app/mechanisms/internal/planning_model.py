"""The planner's linear programme. Energies are kWh; prices are in units of the horizon's typical price."""

from dataclasses import dataclass

import numpy as np

from app.mechanisms.internal.demand import Demand
from app.mechanisms.internal.history import EARLIEST, LATEST, PLUGGED
from app.mechanisms.internal.horizon import Horizon
from app.mechanisms.internal.programme import Programme
from app.mechanisms.internal.setting import Setting
from app.mechanisms.internal.values import Battery
from app.units import Floats, Ints

_DELAY_COST = 3e-4
"""Per hour. Of two equal prices the earlier wins, which leaves room for surprises."""
_ARRIVALS_MARGIN = 1.2
"""Room is left for more cars than usual: too little costs energy, too much only a little money."""
_UPSIDE_SHARE = 0.3
_UPSIDE_CHANCE = 0.25
"""Renewables are given this chance of beating their forecast by that share."""


@dataclass(frozen=True)
class Sources:
    """Members' energy in steps of price: this slot's swaps and offers, then each later period's forecast."""

    period: Ints
    energy_kwh: Floats
    price: Floats


@dataclass(frozen=True)
class Advice:
    """What the optimum does in this slot, and what energy is worth there."""

    cars_kwh: Floats
    waiting_price: Floats
    stored_kwh: float
    """The change in the battery's level."""
    spill_kwh: float
    hub_price: float
    stored_price: float
    """The worth of a kWh in the battery, delivered."""


class PlanningModel:
    """Cheapest energy for the cars that are here and those to come. Leaving any unserved costs most of all."""

    def __init__(self, setting: Setting, horizon: Horizon, demand: Demand, sources: Sources) -> None:
        self.setting, self.horizon, self.lp = setting, horizon, Programme()
        self.unit = max(float(np.abs(horizon.price).mean()), 1e-4)
        dearest = np.abs(horizon.price).max() + setting.rules.peak_price / max(setting.hours, 1 / 60)
        self.unserved_cost = 4 * (dearest / self.unit + 1)
        self.balance = self.lp.equations(-horizon.renewables_kwh)
        self.spill = self._add_spill()
        self._add_connection(sources)
        self.cars_now, self.car_rows = self._add_cars(demand)
        self._add_arrivals()
        battery = setting.rules.battery
        self.storage = self._add_battery(battery, sources) if battery else None

    def solve(self, seconds: float) -> Advice:
        solution = self.lp.minimise(seconds)
        battery, stored_kwh, stored_price = self.setting.rules.battery, 0.0, 0.0
        if battery and self.storage:
            level, running = self.storage
            stored_kwh = solution.value[level[0]] - self.setting.inputs.state.battery_wh / 1000
            worth = -solution.dual[running[0]] * self.unit
            stored_price = worth / battery.efficiency + battery.wear_price
        return Advice(
            cars_kwh=solution.value[self.cars_now],
            waiting_price=solution.dual[self.car_rows] * self.unit,
            stored_kwh=stored_kwh,
            spill_kwh=solution.value[self.spill[0]],
            hub_price=solution.dual[self.balance[0]] * self.unit,
            stored_price=stored_price,
        )

    def _add_spill(self) -> Ints:
        """Exported at u or curtailed. It never earns more than k, or the plan would import to export."""
        horizon = self.horizon
        earned = np.minimum(np.maximum(horizon.feed_in_price, 0), horizon.price)
        spill = self.lp.columns(len(horizon), -earned / self.unit + 1e-6, high=horizon.renewables_kwh)
        self.lp.add(self.balance, spill, -1)
        return spill

    def _add_connection(self, sources: Sources) -> None:
        """The grid and, under `direct`, the members share the limit. Their sum sets the month's peak."""
        lp, horizon, rules = self.lp, self.horizon, self.setting.rules
        imports = lp.columns(len(horizon), horizon.price / self.unit, high=horizon.room_kwh)
        period = np.arange(len(horizon))
        if (sunny := np.flatnonzero(horizon.renewables_kwh[1:] > 0) + 1).size:
            # Renewables may beat their forecast, so energy put off until then costs less than k on average.
            gain = _UPSIDE_CHANCE * np.maximum(horizon.price - np.maximum(horizon.feed_in_price, 0), 0)
            upside_kwh = _UPSIDE_SHARE * horizon.renewables_kwh[sunny]
            upside = lp.columns(len(sunny), (horizon.price - gain)[sunny] / self.unit, high=upside_kwh)
            imports, period = np.append(imports, upside), np.append(period, sunny)
        if self.setting.is_direct and len(sources.period):
            members = lp.columns(len(sources.period), sources.price / self.unit, high=sources.energy_kwh)
            imports, period = np.append(imports, members), np.append(period, sources.period)
        if len(imports) > len(horizon):
            lp.add(lp.rows(len(horizon), high=horizon.room_kwh)[period], imports)
        lp.add(self.balance[period], imports)
        if rules.peak_price:
            peak_kw = lp.columns(
                1, rules.peak_price / self.unit, low=self.setting.inputs.state.month_peak_w / 1000
            )
            under_peak = lp.rows(len(horizon), high=0)
            lp.add(under_peak[period], imports)
            lp.add(under_peak, peak_kw, -horizon.hours)
        # The slot itself finds room for what is settled, so the plan must never call that impossible.
        lp.add(self.balance[0], lp.columns(1, 2 * self.unserved_cost))

    def _add_cars(self, demand: Demand) -> tuple[Ints, Ints]:
        lp, edges = self.lp, self.horizon.edges
        overlap = np.minimum(demand.slots[:, None], edges[2:]) - edges[1:-1]
        group, period = np.nonzero(overlap > 0)
        # A car with little time to spare minds a delay more.
        tightness = demand.wanted_kwh / np.maximum(demand.slot_kwh * demand.slots, 1e-3)
        delay_cost = np.where(demand.hurried, 1, _DELAY_COST * (1 + tightness))
        waited = np.minimum(delay_cost[group] * self.horizon.hours_ahead[period + 1], self.unserved_cost / 4)
        now = lp.columns(len(demand), low=demand.settled_kwh, high=demand.settled_kwh + demand.open_kwh)
        later = lp.columns(len(group), waited, high=demand.slot_kwh[group] * overlap[group, period])
        served = lp.equations(demand.wanted_kwh)
        lp.add(served, now)
        lp.add(served[group], later)
        lp.add(served, lp.columns(len(demand), self.unserved_cost))
        lp.add(self.balance[0], now, -1)
        lp.add(self.balance[period + 1], later, -1)
        return now, served

    def _add_arrivals(self) -> None:
        """The cars to come, as one fleet whose running total stays between its earliest and latest curves."""
        lp, periods = self.lp, len(self.horizon)
        curves_kwh = self.horizon.arrivals_kwh * _ARRIVALS_MARGIN
        if not curves_kwh.any():
            return
        most_kwh = np.maximum(np.diff(curves_kwh[PLUGGED], prepend=0), 0)
        drawn = lp.columns(periods, _DELAY_COST * self.horizon.hours_ahead, high=most_kwh)
        latest_kwh = np.minimum(curves_kwh[LATEST], curves_kwh[EARLIEST])
        total = lp.columns(periods, low=latest_kwh, high=curves_kwh[EARLIEST] + 1e-6)
        running = lp.equations(np.zeros(periods))
        lp.add(running, total)
        lp.add(running[1:], total[:-1], -1)
        lp.add(running, drawn, -1)
        lp.add(running, lp.columns(periods, self.unserved_cost / 2), -1)
        lp.add(self.balance, drawn, -1)

    def _add_battery(self, battery: Battery, sources: Sources) -> tuple[Ints, Ints]:
        lp, horizon, periods = self.lp, self.horizon, len(self.horizon)
        level_kwh = self.setting.inputs.state.battery_wh / 1000
        power_kwh = battery.power_w * horizon.hours / 1000
        giving_kwh, giving_price = power_kwh, np.full(periods, battery.wear_price, float)
        if not self.setting.is_direct:
            # The battery reaches the cars only against what members sell or swap, after the renewables.
            sold_kwh = np.bincount(sources.period, sources.energy_kwh, periods)
            giving_kwh = np.clip(sold_kwh - horizon.renewables_kwh, 0, power_kwh)
            premium = sources.energy_kwh * (sources.price - horizon.feed_in_price[sources.period])
            giving_price += np.bincount(sources.period, premium, periods) / np.maximum(sold_kwh, 1e-9)
        # What is left at the end could have been bought in the cheapest period instead.
        end_worth = np.zeros(periods)
        end_worth[-1] = max(horizon.price.min() - battery.wear_price, 0) * battery.efficiency
        charge = lp.columns(periods, _DELAY_COST * horizon.hours_ahead / 4, high=power_kwh)
        discharge = lp.columns(periods, giving_price / self.unit + _DELAY_COST * 24, high=giving_kwh)
        level = lp.columns(periods, -end_worth / self.unit, high=max(battery.capacity_wh / 1000, level_kwh))
        running = lp.equations(np.append(level_kwh, np.zeros(periods - 1)))
        lp.add(running, level)
        lp.add(running[1:], level[:-1], -1)
        lp.add(running, charge, -battery.efficiency)
        lp.add(running, discharge, 1 / battery.efficiency)
        lp.add(self.balance, charge, -1)
        lp.add(self.balance, discharge)
        return level, running
