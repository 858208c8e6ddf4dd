"""From each car's energy to what its charger is told."""

import numpy as np

from app.mechanisms.internal.fleet import HOUR
from app.mechanisms.internal.setting import Setting
from app.mechanisms.shares import with_minimums
from app.units import Ints


def setpoints(setting: Setting, energy_wh: Ints) -> tuple[Ints, Ints]:
    """The power and how long it runs. Power rounds down, so that the sum never passes the limit."""
    cars, seconds = setting.inputs.cars, setting.inputs.outlook.seconds_now
    power_w = np.maximum(energy_wh * HOUR // max(seconds, 1), cars.min_w) * (energy_wh > 0)
    is_remainder = (energy_wh > 0) & (energy_wh == cars.wanted_wh) & (energy_wh < setting.min_room_wh)
    short_seconds = np.minimum(-(-energy_wh * HOUR // np.maximum(power_w, 1)), seconds)
    return power_w, np.where(is_remainder, short_seconds, seconds)


def fallbacks(setting: Setting, energy_wh: Ints) -> Ints:
    """What each charger may draw once its setpoint has expired: a share of the lowest coming limit."""
    cars = setting.inputs.cars
    unfinished = energy_wh < cars.wanted_wh
    lowest_w = max(int(setting.inputs.outlook.limit_w.min()), 0)
    return with_minimums(cars.max_w * unfinished, cars.min_w * unfinished, setting.by_slack, lowest_w)
