"""The safe rule: floors from the grid, no trade, and the battery at rest."""

from dataclasses import replace

import numpy as np

from app.mechanisms.internal.fleet import Fleet
from app.mechanisms.internal.floors import exact_floors
from app.mechanisms.internal.hub import BatteryMove
from app.mechanisms.internal.outcome import Outcome, Quote, Reason
from app.mechanisms.internal.setting import Setting
from app.mechanisms.internal.slot import outcome_of
from app.mechanisms.internal.top_up import raise_toward
from app.mechanisms.internal.trade import no_trade
from app.mechanisms.internal.values import SlotInputs


def clear_safely(inputs: SlotInputs, fleet: Fleet) -> Outcome:
    """Cars that cannot wait also get the room that the floors leave."""
    floors = exact_floors(fleet)
    if fleet.is_divisible():
        floors = replace(floors, most_wh=fleet.max_now_wh)
    setting = Setting.of(inputs, None, fleet, floors)
    energy_wh = raise_toward(
        setting, setting.floor_wh, setting.most_wh * setting.hurried, setting.supply.room_wh
    )
    nothing = no_trade(setting, Quote(0, setting.grid_price, 0))
    outcome = outcome_of(setting, nothing, energy_wh, BatteryMove(0, 0, inputs.state.iterates))
    return replace(
        outcome,
        sales=replace(outcome.sales, reason=np.full_like(outcome.sales.reason, Reason.SAFE_RULE)),
        charges=replace(outcome.charges, reason=np.full_like(outcome.charges.reason, Reason.SAFE_RULE)),
    )
