"""The best that could have been done: one linear programme that knows the whole scenario.

It delivers the most energy, and that at the least outside cost. It has the market's levers (the cars, the
hub's battery and, under `direct`, the homes' stored energy) but no promises, prices or minimum powers.
"""

import numpy as np

from app.errors import TooLarge
from app.mechanisms.internal.fleet import HOUR, most_wh
from app.mechanisms.internal.programme import Programme, Solution
from app.mechanisms.internal.values import Battery
from app.mechanisms.shares import total_by
from app.studies.backtest.households import levels_without_market
from app.studies.backtest.run import Dispatch, Run
from app.studies.backtest.scenario import Scenario
from app.units import Floats, Ints

MAX_COLUMNS = 5_000_000
_SOLVER_SECONDS = 3600
_NONE = np.zeros(0, np.int64)


def hindsight(scenario: Scenario) -> Run:
    columns = int((scenario.end_slot - scenario.first_slot).sum()) + scenario.households.surplus_wh.size
    if columns > MAX_COLUMNS:
        raise TooLarge(
            f"hindsight would need {columns:,} variables and takes {MAX_COLUMNS:,}; "
            "use fewer days or longer slots, or name the other strategies with --strategy"
        )
    model = _Model(scenario)
    return model.run(model.lp.minimise(_SOLVER_SECONDS, presolve=True))


class _Model:
    """Energies are kWh."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.lp = scenario, Programme()
        self.hours = scenario.slot_seconds / HOUR
        self.room_wh = most_wh(scenario.limit_w, scenario.slot_seconds)
        self.balance = self.lp.equations(-scenario.renewables_wh() / 1000)
        self.imports = self._add_connection()
        self._add_cars()
        self.level = self.charge = self.discharge = _NONE
        if scenario.rules.battery:
            self._add_battery(scenario.rules.battery)
        self._add_homes()

    def run(self, solution: Solution) -> Run:
        scenario, slots = self.scenario, len(self.scenario)

        def whole_wh(columns: Ints) -> Ints:
            return np.round(solution.value[columns] * 1000).astype(np.int64)

        def by_slot_wh(columns: Ints) -> Ints:
            return whole_wh(columns) if len(columns) else np.zeros(slots, np.int64)

        energy_wh = np.floor(solution.value[self.cars] * 1000 + 1e-3).astype(np.int64)
        order = np.flatnonzero(energy_wh > 0)
        order = order[np.argsort(self.car_slot[order], kind="stable")]
        given_wh = np.zeros_like(self.home_grid_wh)
        given_wh[self.lending], home_grid_wh = whole_wh(self.sold), self.home_grid_wh.copy()
        home_grid_wh[self.lending] += whole_wh(self.repaid)
        charge_wh, discharge_wh = by_slot_wh(self.charge), by_slot_wh(self.discharge)
        own_wh = total_by(self.car_slot, energy_wh, slots) - scenario.renewables_wh()
        net_wh = np.minimum(own_wh + charge_wh - discharge_wh, self.room_wh)
        bought_wh = net_wh - given_wh.sum(axis=1)
        return Run(
            strategy="hindsight",
            dispatch=Dispatch(self.car_slot[order], self.car_visit[order], energy_wh[order]),
            bought_wh=np.where(scenario.feed_in_price < 0, np.maximum(bought_wh, 0), bought_wh),
            fed_in_wh=np.zeros(slots, np.int64),
            peak_w=np.maximum(net_wh, 0) * HOUR // scenario.slot_seconds,
            battery_wh=by_slot_wh(self.level),
            discharge_wh=discharge_wh,
            procurement_wh=np.clip(bought_wh, 0, charge_wh),
            given_wh=given_wh,
            home_grid_wh=home_grid_wh,
            paid=None,
        )

    def _add_connection(self) -> Ints:
        """Spilt renewables never earn more than k, or the optimum would import in order to export."""
        scenario, lp, slots = self.scenario, self.lp, len(self.scenario)
        earned = np.minimum(np.maximum(scenario.feed_in_price, 0), scenario.grid_price)
        lp.add(self.balance, lp.columns(slots, -earned, high=scenario.renewables_wh() / 1000), -1)
        imports = lp.columns(slots, scenario.grid_price, high=self.room_wh / 1000)
        lp.add(self.balance, imports)
        if scenario.rules.peak_price:
            under_peak = lp.rows(slots, high=0)
            peak_kw = lp.columns(int(scenario.month[-1]) + 1, scenario.rules.peak_price)
            lp.add(under_peak, imports)
            lp.add(under_peak, peak_kw[scenario.month], -self.hours)
        return imports

    def _add_cars(self) -> None:
        scenario, lp, visits = self.scenario, self.lp, self.scenario.visits
        stay = scenario.end_slot - scenario.first_slot
        self.car_visit = np.repeat(np.arange(len(visits)), stay)
        self.car_slot = np.arange(stay.sum()) + (scenario.end_slot - np.cumsum(stay))[self.car_visit]
        # A kWh delivered is worth more than any way of getting it can cost.
        battery = scenario.rules.battery or Battery(0, 0)
        dearest = (
            np.abs(scenario.grid_price).max() + np.abs(scenario.feed_in_price).max() + battery.wear_price
        )
        worth = 4 * (dearest + scenario.rules.peak_price / self.hours) / battery.efficiency**2 + 1e-3
        max_wh = most_wh(visits.max_w, scenario.slot_seconds)
        self.cars = lp.columns(len(self.car_visit), high=max_wh[self.car_visit] / 1000)
        served = lp.equations(visits.energy_wh / 1000)
        lp.add(served[self.car_visit], self.cars)
        lp.add(served, lp.columns(len(visits), worth))
        lp.add(self.balance[self.car_slot], self.cars, -1)

    def _add_battery(self, battery: Battery) -> None:
        lp, slots = self.lp, len(self.scenario)
        power_kwh = battery.power_w * self.scenario.slot_seconds // HOUR / 1000
        self.charge = lp.columns(slots, 1e-6, high=power_kwh)
        self.discharge = lp.columns(slots, battery.wear_price, high=power_kwh)
        self.level = lp.columns(slots, high=battery.capacity_wh / 1000)
        running = lp.equations(np.append(self.scenario.battery_wh / 1000, np.zeros(slots - 1)))
        lp.add(running, self.level)
        lp.add(running[1:], self.level[:-1], -1)
        lp.add(running, self.charge, -battery.efficiency)
        lp.add(running, self.discharge, 1 / battery.efficiency)
        lp.add(self.balance, self.charge, -1)
        lp.add(self.balance, self.discharge)

    def _add_homes(self) -> None:
        """A sale leaves a storage below its level without a market, until it overflows less or buys more."""
        scenario, lp, households = self.scenario, self.lp, self.scenario.households
        levels_wh, self.home_grid_wh = levels_without_market(households)
        before_wh = np.vstack([households.level_wh, levels_wh[:-1]])
        overflow_wh, drawn_wh = np.maximum(-self.home_grid_wh, 0), np.maximum(before_wh - levels_wh, 0)
        self.lending = (levels_wh + before_wh + overflow_wh > 0) & (scenario.rules.delivery == "direct")
        slot, home = np.nonzero(self.lending)
        swap_w = total_by(scenario.visits.member, scenario.visits.swap_w, scenario.members)[: len(households)]
        max_wh = most_wh(households.max_w + swap_w, scenario.slot_seconds)
        price: Floats = np.where(
            overflow_wh[slot, home] > 0, scenario.feed_in_price[slot], scenario.grid_price[slot]
        )
        self.sold = lp.columns(len(slot), 1e-6, high=max_wh[home] / 1000)
        self.repaid = lp.columns(len(slot), price, high=(overflow_wh + drawn_wh)[slot, home] / 1000)
        below = np.full(self.lending.shape, -1)
        below[slot, home] = lp.columns(len(slot), high=levels_wh[slot, home] / 1000)
        running = lp.equations(np.zeros(len(slot)))
        earlier = np.where(slot > 0, below[slot - 1, home], -1)
        lp.add(running, below[slot, home])
        lp.add(running[earlier >= 0], earlier[earlier >= 0], -1)
        lp.add(running, self.sold, -1)
        lp.add(running, self.repaid)
        # Members' energy is part of the import, and replaces energy at k there.
        within_import = lp.rows(len(scenario), high=0)
        members = lp.columns(len(scenario), -scenario.grid_price)
        pooled = lp.equations(np.zeros(len(scenario)))
        lp.add(pooled[slot], self.sold)
        lp.add(pooled, members, -1)
        lp.add(within_import, members)
        lp.add(within_import, self.imports, -1)
