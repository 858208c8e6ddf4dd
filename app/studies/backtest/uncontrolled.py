"""The site without a market: cars charge at once, homes keep to themselves, and the battery rests."""

import numpy as np

from app.mechanisms.internal.fleet import HOUR, least_wh, most_wh
from app.mechanisms.shares import total_by, with_minimums
from app.studies.backtest.households import levels_without_market
from app.studies.backtest.run import Dispatch, Run
from app.studies.backtest.scenario import Scenario


def charge_at_once(scenario: Scenario) -> Run:
    """Cars share the limit and the renewables pro rata, as a plain load manager would, and pay k."""
    renewables_wh = scenario.renewables_wh()
    dispatch = _dispatch(scenario)
    net_wh = total_by(dispatch.slot, dispatch.energy_wh, len(scenario)) - renewables_wh
    cost = dispatch.energy_wh * scenario.grid_price[dispatch.slot] / 1000
    nothing = np.zeros(len(scenario), np.int64)
    return Run(
        strategy="uncontrolled",
        dispatch=dispatch,
        bought_wh=np.where(scenario.feed_in_price < 0, np.maximum(net_wh, 0), net_wh),
        fed_in_wh=nothing,
        peak_w=np.maximum(net_wh, 0) * HOUR // scenario.slot_seconds,
        battery_wh=nothing + scenario.battery_wh,
        discharge_wh=nothing,
        procurement_wh=nothing,
        given_wh=np.zeros_like(scenario.households.surplus_wh),
        home_grid_wh=levels_without_market(scenario.households)[1],
        paid=-np.bincount(scenario.visits.member[dispatch.visit], cost, scenario.members).astype(np.float64),
    )


def _dispatch(scenario: Scenario) -> Dispatch:
    visits, seconds = scenario.visits, scenario.slot_seconds
    max_wh, min_wh = most_wh(visits.max_w, seconds), least_wh(visits.min_w, seconds)
    wanted_wh, plugged, energies = visits.energy_wh.copy(), np.zeros(0, np.int64), []
    for slot, room_wh in enumerate((most_wh(scenario.limit_w, seconds) + scenario.renewables_wh()).tolist()):
        stays = (scenario.end_slot[plugged] > slot) & (wanted_wh[plugged] > 0)
        plugged = np.append(plugged[stays], np.array(scenario.arrivals.get(slot, []), np.int64))
        asked_wh = np.minimum(wanted_wh[plugged], max_wh[plugged])
        claim_wh = np.maximum(asked_wh, min_wh[plugged])
        energy_wh = np.minimum(
            with_minimums(claim_wh, min_wh[plugged], np.arange(len(plugged)), room_wh), asked_wh
        )
        wanted_wh[plugged] -= energy_wh
        energies.append((plugged, energy_wh))
    return Dispatch.of(energies)
