"""Step 2 of a slot: members charge their cars with energy from their own homes, free of cost."""

from dataclasses import dataclass

import numpy as np

from app.mechanisms.internal.fleet import most_wh
from app.mechanisms.internal.setting import Setting
from app.mechanisms.shares import pro_rata, total_by
from app.units import Bools, Ints


@dataclass(frozen=True)
class Swaps:
    car_wh: Ints
    """E^ST."""
    home_wh: Ints
    """The same energy, by the home that gives it."""


def serve_swaps(setting: Setting, admitted: Bools) -> Swaps:
    """Within each home's stored energy and each car's power; pro rata when room is short."""
    cars, homes = setting.inputs.cars, setting.inputs.homes
    asked_wh = most_wh(cars.swap_w, setting.inputs.outlook.seconds_now) * setting.automatic
    asked_wh = np.minimum(asked_wh + setting.of_bids(setting.inputs.bids.swap_wh), setting.most_wh) * admitted
    if not (setting.is_trading and len(homes) and asked_wh.any()):
        return Swaps(np.zeros_like(asked_wh), np.zeros_like(homes.level_wh))
    home = np.minimum(np.searchsorted(homes.member_id, cars.member_id), len(homes) - 1)
    asked_wh *= homes.member_id[home] == cars.member_id
    # A member may have several cars on one storage.
    claimed_wh = total_by(home, asked_wh, len(homes))[home]
    asked_wh = asked_wh * np.minimum(homes.level_wh[home], claimed_wh) // np.maximum(claimed_wh, 1)
    if setting.is_direct:
        in_floor_wh = np.minimum(asked_wh, setting.floor_wh)
        free_wh = setting.supply.room_wh - int(setting.room_of(setting.floor_wh).sum())
        car_wh = in_floor_wh + pro_rata(asked_wh - in_floor_wh, free_wh)
    else:
        car_wh = pro_rata(asked_wh, setting.supply.hub_wh)
    return Swaps(car_wh, total_by(home, car_wh, len(homes)))
