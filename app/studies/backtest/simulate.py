"""Plays a scenario through the live mechanism, showing it only what was known at the time."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from typing import Literal

import numpy as np

from app.mechanisms.internal import billing
from app.mechanisms.internal.decide import Decision, decide
from app.mechanisms.internal.history import History, forecast_errors
from app.mechanisms.internal.outcome import Outcome
from app.mechanisms.internal.promises import grow_promises
from app.mechanisms.internal.values import Bids, Cars, Homes, Offers, Outlook, SlotInputs, State
from app.studies.backtest.households import settled
from app.studies.backtest.run import Dispatch, Run
from app.studies.backtest.scenario import DAY_MINUTES, WEEK_MINUTES, Scenario
from app.units import Floats, Ints, to_price

LiveStrategy = Literal["published", "planner"]
Watcher = Callable[[int, SlotInputs, Decision], None]

_NONE = np.zeros(0, np.int64)


def simulate(scenario: Scenario, strategy: LiveStrategy, watch: Watcher | None = None) -> Run:
    """Every car bids automatically and every home has a standing offer. `watch` sees each cleared slot."""
    market = _Market(replace(scenario, rules=replace(scenario.rules, strategy=strategy)))
    for slot in range(len(scenario)):
        inputs = market.open(slot)
        decision = decide(inputs, market.history, watchdog=False)
        market.close(slot, inputs, decision)
        if watch:
            watch(slot, inputs, decision)
    return market.result()


def outlook_at(scenario: Scenario, slot: int, slots: int) -> Outlook:
    """Prices are known for today and, once published, tomorrow. Renewables are known for this slot only."""
    ahead = np.arange(slot, slot + slots)
    index = np.minimum(ahead, len(scenario) - 1)
    minute = scenario.local_minute[index] + (ahead - index) * scenario.rules.slot_minutes
    last_known_day = (minute[0] - scenario.prices_known_at_minute) // DAY_MINUTES + 1
    known = (minute // DAY_MINUTES <= last_known_day) & (ahead == index)
    last_known = index[known][-1]
    return Outlook(
        limit_w=scenario.limit_w[index],
        wholesale_price=np.where(known, scenario.wholesale_price[index], np.nan),
        grid_price=np.where(known, scenario.grid_price[index], np.nan),
        feed_in_price=scenario.feed_in_price[np.minimum(index, last_known)],
        renewables_w=np.where(ahead == slot, scenario.renewables_w[slot], np.nan),
        minute_of_week=minute % WEEK_MINUTES,
        seconds_now=scenario.slot_seconds,
    )


class _Market:
    """What the service would hold in its database between slots."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, households = scenario, scenario.households
        self.history = History()
        self.state = State(scenario.battery_wh, np.zeros(households.area.max(initial=0) + 1, np.int64))
        self.level_wh = households.level_wh
        self.plugged = _NONE
        self.session_id = np.zeros(len(scenario.visits), np.int64)
        in_order = [visit for slot in sorted(scenario.arrivals) for visit in scenario.arrivals[slot]]
        self.session_id[in_order] = np.arange(len(in_order))
        self.delivered_wh, self.owed_wh, self.promised_wh = np.zeros((3, len(scenario.visits)), np.int64)
        self.given_wh, self.home_grid_wh = np.zeros((2, len(scenario), len(households)), np.int64)
        self.paid = [Decimal(0)] * scenario.members
        self.energies: list[tuple[Ints, Ints]] = []
        self.hub_rows: list[tuple[int, ...]] = []
        self.fallbacks: list[str] = []

    def open(self, slot: int) -> SlotInputs:
        scenario = self.scenario
        stays = (scenario.end_slot[self.plugged] > slot) & (self._wanted_wh() > 0)
        arriving = np.array(scenario.arrivals.get(slot, []), np.int64)
        self.plugged = np.append(self.plugged[stays], arriving)
        day_slots = DAY_MINUTES // scenario.rules.slot_minutes
        outlook = outlook_at(
            scenario, slot, int(scenario.end_slot[self.plugged].max(initial=slot + day_slots)) - slot + 1
        )
        cars = self._cars(slot)
        if len(arriving):
            ceiling_wh = np.append(cars.promised_wh[: -len(arriving)], cars.wanted_wh[-len(arriving) :])
            cars = replace(cars, promised_wh=grow_promises(cars, ceiling_wh, outlook, scenario.rules))
        no_offers, no_bids = Offers(_NONE, _NONE, np.zeros(0)), Bids(_NONE, _NONE, np.zeros(0), _NONE)
        return SlotInputs(
            scenario.rules, outlook, self._state(slot), cars, self._homes(slot), no_offers, no_bids
        )

    def close(self, slot: int, inputs: SlotInputs, decision: Decision) -> None:
        outcome, households, plugged = decision.outcome, self.scenario.households, self.plugged
        charges, hub = outcome.charges, outcome.hub
        energy_wh = charges.energy_wh
        owed_wh = np.maximum(inputs.cars.promised_wh, charges.promised_wh)
        promised_wh = (self.delivered_wh[plugged] + owed_wh) * (owed_wh > 0)
        self.promised_wh[plugged] = np.maximum(self.promised_wh[plugged], promised_wh)
        self.delivered_wh[plugged] += energy_wh
        self.owed_wh[plugged] = np.maximum(charges.promised_wh - energy_wh, 0)
        self.given_wh[slot] = inputs.homes.level_wh - outcome.home_level_wh
        balance_wh = self.level_wh + households.surplus_wh[slot] - self.given_wh[slot]
        self.level_wh, self.home_grid_wh[slot] = settled(households, balance_wh)
        self.state, self.history = outcome.state, decision.history
        self.energies.append((plugged, energy_wh))
        bought_wh = hub.import_wh - hub.members_wh - hub.export_wh
        self.hub_rows.append(
            (
                bought_wh,
                hub.fed_in_wh,
                hub.peak_w,
                self.state.battery_wh,
                hub.discharge_wh,
                hub.procurement_wh,
            )
        )
        if decision.fallback:
            self.fallbacks.append(f"{self.scenario.local_time(slot).isoformat()}: {decision.fallback}")
        self._bill(inputs, outcome, energy_wh)

    def result(self) -> Run:
        strategy = self.scenario.rules.strategy
        bought_wh, fed_in_wh, peak_w, battery_wh, discharge_wh, procurement_wh = np.array(self.hub_rows).T
        paid: Floats = np.array(self.paid, float)
        return Run(
            strategy=strategy,
            dispatch=Dispatch.of(self.energies),
            bought_wh=bought_wh,
            fed_in_wh=fed_in_wh,
            peak_w=peak_w,
            battery_wh=battery_wh,
            discharge_wh=discharge_wh,
            procurement_wh=procurement_wh,
            given_wh=self.given_wh,
            home_grid_wh=self.home_grid_wh,
            paid=paid,
            promised_wh=self.promised_wh,
            fallbacks=self.fallbacks,
            forecast_errors=forecast_errors(self.history) if strategy == "planner" else {},
        )

    def _wanted_wh(self) -> Ints:
        return self.scenario.visits.energy_wh[self.plugged] - self.delivered_wh[self.plugged]

    def _cars(self, slot: int) -> Cars:
        scenario, visits, plugged = self.scenario, self.scenario.visits, self.plugged
        end = scenario.start + len(scenario) * scenario.slot_seconds
        return Cars(
            session_id=self.session_id[plugged],
            member_id=visits.member[plugged],
            wanted_wh=self._wanted_wh(),
            promised_wh=self.owed_wh[plugged],
            seconds_left=np.minimum(visits.departure[plugged], end) - scenario.starts[slot],
            max_w=visits.max_w[plugged],
            min_w=visits.min_w[plugged],
            swap_w=visits.swap_w[plugged],
            charge_now=np.zeros(len(plugged), bool),
        )

    def _homes(self, slot: int) -> Homes:
        """A home's own load comes first. What it generates in this slot can be sold before it overflows."""
        households = self.scenario.households
        return Homes(
            member_id=np.arange(len(households)),
            area=households.area,
            level_wh=np.maximum(self.level_wh + households.surplus_wh[slot], 0),
            standing=np.ones(len(households), bool),
            reserve_wh=households.reserve_wh[slot],
            max_w=households.max_w,
            ask_share=households.ask_share[slot],
            min_price=np.full(len(households), np.nan),
        )

    def _state(self, slot: int) -> State:
        scenario, state, before = self.scenario, self.state, max(slot - 1, 0)
        if scenario.local_minute[slot] // DAY_MINUTES != scenario.local_minute[before] // DAY_MINUTES:
            state = replace(state, area_wh=np.zeros_like(state.area_wh))
        return state if scenario.month[slot] == scenario.month[before] else replace(state, month_peak_w=0)

    def _bill(self, inputs: SlotInputs, outcome: Outcome, energy_wh: Ints) -> None:
        """By the service's own rules, with every meter showing what was dispatched."""
        charges, sales, outlook = outcome.charges, outcome.sales, inputs.outlook
        prices = billing.Prices(to_price(outlook.grid_price[0]), to_price(outlook.feed_in_price[0]))
        columns = (inputs.cars.member_id, energy_wh, charges.swap_wh, charges.traded_wh, charges.price)
        for member, got_wh, swap_wh, traded_wh, price in zip(
            *(c[energy_wh > 0].tolist() for c in columns), strict=True
        ):
            charge = billing.Charge(
                member, 0, got_wh, swap_wh, traded_wh, to_price(price) if traded_wh else None, got_wh
            )
            self.paid[member] += sum(line.amount for line in billing.driver_lines(charge, prices))
        for seller in np.flatnonzero(sales.sold_wh):
            member = int(sales.member_id[seller])
            sale = billing.Delivery(
                member, int(sales.sold_wh[seller]), to_price(sales.price[seller]), 0, None
            )
            self.paid[member] += sum(line.amount for line in billing.seller_lines(sale, 0, prices))
