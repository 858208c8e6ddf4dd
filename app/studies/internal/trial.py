"""One simulated day under the published algorithms, measured as the paper measures it."""

import math
from dataclasses import dataclass

import numpy as np

from app.mechanisms.internal.decide import Decision
from app.mechanisms.internal.values import SlotInputs
from app.mechanisms.shares import total_by
from app.studies.backtest.run import Run
from app.studies.backtest.scenario import Scenario
from app.studies.backtest.simulate import simulate
from app.studies.backtest.summary import member_types, summarise
from app.studies.backtest.uncontrolled import charge_at_once
from app.studies.internal.population import AREAS, FEED_IN_PRICE
from app.units import Bools, Floats


@dataclass(frozen=True)
class Accounts:
    """The sums of all members of one type. Money is positive when they receive it."""

    in_market: float
    """Sales, less charging."""
    given_value: float
    """What they sold or swapped, at u."""
    output_value: float
    """All that their panels gave, at u."""
    charging_alone: float
    """What the energy that their cars got costs at k when they charge at once, as a positive amount."""
    charging_at_grid_price: float
    """What it costs at k in the slots in which they did get it."""

    @property
    def result(self) -> float:
        """With the market. What is not sold or swapped is fed in, or left in the storage and worth as much."""
        return self.in_market + self.output_value - self.given_value


@dataclass(frozen=True)
class Charging:
    """Means over the cars of one type."""

    mean_kw: float
    highest_kw: float
    hours: float
    """From the arrival to the end of the last slot in which the car got energy."""


@dataclass(frozen=True)
class Trial:
    accounts: dict[int, Accounts]
    charging: dict[int, Charging]
    """Both by type."""
    area_kwh: tuple[float, ...]
    spread: float
    """What drivers paid for traded energy, less what sellers got for it."""
    operator_result: float
    """That, with everything that the hub sells at k, buys, exports and has fed in."""
    requested_kwh: float
    delivered_kwh: float
    traded_kwh: float
    top_up_kwh: float
    """The sum of P^Grid x tau."""
    procurement_kwh: float
    """The sum of w_t."""
    import_kwh: float
    """What came through the connection. Top-ups from renewables that would have been exported did not."""
    broken_promises: int
    fallback_slots: int

    @property
    def sellers_percent(self) -> float:
        return _percent(self.accounts[1].result, self.accounts[1].output_value)

    @property
    def sellers_percent_on_sales(self) -> float:
        return _percent(self.accounts[1].in_market, self.accounts[1].given_value)

    @property
    def drivers_percent(self) -> float:
        return _percent(-self.accounts[2].result, self.accounts[2].charging_alone)

    @property
    def drivers_percent_in_same_slots(self) -> float:
        return _percent(-self.accounts[2].result, self.accounts[2].charging_at_grid_price)

    @property
    def swappers_percent(self) -> float:
        """Their cost less their feed-in, against the cost of a driver who has no panels and no market."""
        return _percent(-self.accounts[3].result, self.accounts[3].charging_alone)

    @property
    def swappers_percent_by_market(self) -> float:
        """The part of that which is not their feed-in, which they have without a market too."""
        swappers = self.accounts[3]
        return _percent(swappers.output_value - swappers.result, swappers.charging_alone)


def run_trial(scenario: Scenario) -> Trial:
    flows = _Flows()
    run = simulate(scenario, "published", flows.add)
    summary, types = summarise(scenario, run), member_types(scenario)
    paid, alone = _paid(run), _charging_alone(scenario, run)
    households, given_wh = scenario.households, run.given_wh.sum(axis=0)
    at_grid_price = run.dispatch.energy_wh * scenario.grid_price[run.dispatch.slot] / 1000
    type_of_dispatch = types[scenario.visits.member[run.dispatch.visit]]

    def at_feed_in_price(by_home_wh: Floats, kind: int) -> float:
        return float(by_home_wh[types[: len(households)] == kind].sum()) / 1000 * FEED_IN_PRICE

    accounts = {
        kind: Accounts(
            in_market=float(paid[types == kind].sum()),
            given_value=at_feed_in_price(given_wh, kind),
            output_value=at_feed_in_price(households.surplus_wh.sum(axis=0), kind),
            charging_alone=float(alone[types == kind].sum()),
            charging_at_grid_price=float(at_grid_price[type_of_dispatch == kind].sum()),
        )
        for kind in (1, 2, 3)
    }
    return Trial(
        accounts=accounts,
        charging={kind: _charging(scenario, run, types[scenario.visits.member] == kind) for kind in (2, 3)},
        area_kwh=tuple((total_by(households.area, given_wh, len(AREAS)) / 1000).tolist()),
        spread=flows.purchases - accounts[1].in_market,
        operator_result=summary.operator_result or 0.0,
        requested_kwh=int(scenario.visits.energy_wh.sum()) / 1000,
        delivered_kwh=summary.energy_kwh,
        traded_kwh=flows.traded_wh / 1000,
        top_up_kwh=flows.top_up_wh / 1000,
        procurement_kwh=int(run.procurement_wh.sum()) / 1000,
        import_kwh=summary.grid_kwh,
        broken_promises=(summary.promises_made or 0) - (summary.promises_kept or 0),
        fallback_slots=summary.fallback_slots,
    )


@dataclass
class _Flows:
    """How the cars got their energy, which a `Run` does not keep."""

    traded_wh: int = 0
    top_up_wh: int = 0
    purchases: float = 0.0

    def add(self, _slot: int, _inputs: SlotInputs, decision: Decision) -> None:
        charges = decision.outcome.charges
        self.traded_wh += int(charges.traded_wh.sum())
        self.top_up_wh += int(charges.grid_wh.sum())
        self.purchases += float(np.nansum(charges.traded_wh * charges.price)) / 1000


def _paid(run: Run) -> Floats:
    assert run.paid is not None, "only hindsight has no prices"
    return run.paid


def _charging_alone(scenario: Scenario, run: Run) -> Floats:
    """By member. It is scaled to the energy that the market delivered, so that a shortfall is no saving."""
    alone = charge_at_once(scenario)
    got_wh, alone_wh = (
        total_by(scenario.visits.member[dispatch.visit], dispatch.energy_wh, scenario.members)
        for dispatch in (run.dispatch, alone.dispatch)
    )
    cost: Floats = -_paid(alone) * got_wh / np.maximum(alone_wh, 1)
    return cost


def _charging(scenario: Scenario, run: Run, chosen: Bools) -> Charging:
    dispatch, slot_hours = run.dispatch, scenario.slot_seconds / 3600
    energy_kwh = np.zeros((len(scenario.visits), len(scenario)))
    energy_kwh[dispatch.visit, dispatch.slot] = dispatch.energy_wh / 1000
    chosen = chosen & energy_kwh.any(axis=1)
    energy_kwh = energy_kwh[chosen]
    end_slot = len(scenario) - (energy_kwh[:, ::-1] > 0).argmax(axis=1)
    hours = (end_slot - scenario.first_slot[chosen]) * slot_hours
    return Charging(
        mean_kw=float((energy_kwh.sum(axis=1) / hours).mean()),
        highest_kw=float(energy_kwh.max(axis=1).mean() / slot_hours),
        hours=float(hours.mean()),
    )


def _percent(amount: float, baseline: float) -> float:
    return 100 * (amount / baseline - 1) if baseline > 0 else math.nan
