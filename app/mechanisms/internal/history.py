"""The market's memory: fading averages by local hour, from which the planner's forecasts come.

Its size does not grow with time or with the number of members.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from app.mechanisms.internal.fleet import HOUR
from app.mechanisms.internal.outcome import Charges, Outcome
from app.mechanisms.internal.values import SlotInputs
from app.units import Floats, Ints

HOURS = 24
PRICE_MEMORY = 0.6
"""The weight that an hour's average keeps each day."""
WEATHER_MEMORY = 0.7
HABIT_MEMORY = 0.85
EARLIEST, LATEST, PLUGGED = range(3)
"""The curves of a group of cars: kWh by each hour after arrival if they charge at once, as late as
they can, or without ever filling up."""


@dataclass(frozen=True)
class Profile:
    """A fading average for each hour, and how far off it has been."""

    total: Floats
    weight: Floats
    error_total: float = 0.0
    error_count: int = 0

    @staticmethod
    def empty(hours: int = HOURS, *shape: int) -> "Profile":
        return Profile(np.zeros((hours, *shape)), np.zeros(hours))

    def mean(self) -> Floats:
        """NaN for an hour that has never been seen."""
        weight = np.where(self.weight > 0, self.weight, np.nan)
        mean: Floats = (self.total.T / weight).T
        return mean

    def error(self) -> float | None:
        return self.error_total / self.error_count if self.error_count else None


@dataclass(frozen=True)
class Hour:
    """The running sums of the current hour. They join the profiles when it ends."""

    of_week: int = -1
    hours: float = 0.0
    priced_hours: float = 0.0
    price_hours: float = 0.0
    renewables_kwh: float = 0.0
    supply_kwh: float = 0.0
    arrivals_kwh: Floats = field(default_factory=lambda: np.zeros((3, HOURS + 1)))


@dataclass(frozen=True)
class Purchases:
    """Fading sums of what drivers have paid for: all of it, the part that they bought in the market, and its cost."""

    all_kwh: float = 0.0
    traded_kwh: float = 0.0
    traded_cost: float = 0.0

    def usual_price(self, grid_price: Floats) -> Floats:
        """What a kWh costs at each k, if the market's share and price stay as they have been."""
        if not self.traded_kwh:
            return grid_price
        saving = np.maximum(grid_price - self.traded_cost / self.traded_kwh, 0)
        return grid_price - self.traded_kwh / self.all_kwh * saving


@dataclass(frozen=True)
class History:
    price: Profile = field(default_factory=Profile.empty)
    renewables_kw: Profile = field(default_factory=Profile.empty)
    supply_kw: Profile = field(default_factory=Profile.empty)
    """What members sold."""
    arrivals_kwh: Profile = field(default_factory=lambda: Profile.empty(2 * HOURS, 3, HOURS + 1))
    """The curves of the cars that arrive in each hour of a weekday, then of a weekend day."""
    ask_share: float = 0.25
    """Where members' sales have lately stood between u (0) and k (1)."""
    purchases: Purchases = field(default_factory=Purchases)
    last_session_id: int = -1
    hour: Hour = field(default_factory=Hour)


def remember(history: History, inputs: SlotInputs, outcome: Outcome) -> History:
    """The history with one more slot in it."""
    outlook, cars, sales = inputs.outlook, inputs.cars, outcome.sales
    of_week = int(outlook.minute_of_week[0]) // 60
    if of_week != history.hour.of_week:
        history = replace(_with_hour_closed(history), hour=Hour(of_week))
    hour, hours = history.hour, inputs.rules.slot_minutes / 60
    price, feed_in = float(outlook.grid_price[0]), float(outlook.feed_in_price[0])
    priced = not math.isnan(price)
    sold_wh, ask_share = int(sales.sold_wh.sum()), history.ask_share
    if sold_wh and price > feed_in:
        earned = float((sales.price * sales.sold_wh)[sales.sold_wh > 0].sum()) / sold_wh
        ask_share += 0.1 * ((earned - feed_in) / (price - feed_in) - ask_share)
    hour = Hour(
        of_week=of_week,
        hours=hour.hours + hours,
        priced_hours=hour.priced_hours + hours * priced,
        price_hours=hour.price_hours + (hours * price if priced else 0),
        renewables_kwh=hour.renewables_kwh + float(np.fmax(outlook.renewables_w[0], 0)) * hours / 1000,
        supply_kwh=hour.supply_kwh + sold_wh / 1000,
        arrivals_kwh=hour.arrivals_kwh + _curves_of_new_cars(inputs, history.last_session_id),
    )
    last_session_id = int(cars.session_id.max(initial=history.last_session_id))
    purchases = _with_purchases(history.purchases, outcome.charges, hours)
    return replace(
        history, hour=hour, ask_share=ask_share, purchases=purchases, last_session_id=last_session_id
    )


def forecast_errors(history: History) -> dict[str, float | None]:
    """The mean absolute error of each hour's forecast made a day ahead. None until there has been one."""
    return {
        "price_per_kwh": history.price.error(),
        "renewables_kw": history.renewables_kw.error(),
        "supply_kw": history.supply_kw.error(),
        "arrivals_kwh_per_hour": history.arrivals_kwh.error(),
    }


def arrival_hour(hour_of_week: Ints) -> Ints:
    """The row of `History.arrivals_kwh` for each hour of the week."""
    return hour_of_week % HOURS + HOURS * (hour_of_week % (7 * HOURS) >= 5 * HOURS)


def _with_purchases(before: Purchases, charges: Charges, hours: float) -> Purchases:
    kept, traded = PRICE_MEMORY ** (hours / HOURS), charges.traded_wh > 0
    return Purchases(
        all_kwh=kept * before.all_kwh + int((charges.traded_wh + charges.grid_wh).sum()) / 1000,
        traded_kwh=kept * before.traded_kwh + int(charges.traded_wh.sum()) / 1000,
        traded_cost=kept * before.traded_cost
        + float(charges.traded_wh[traded] @ charges.price[traded]) / 1000,
    )


def _with_hour_closed(history: History) -> History:
    hour = history.hour
    if not hour.hours:
        return history
    of_day, row = hour.of_week % HOURS, int(arrival_hour(np.array(hour.of_week)))
    price = history.price
    if hour.priced_hours:
        price = _seen(price, of_day, np.array(hour.price_hours / hour.priced_hours), PRICE_MEMORY)
    renewables_kw, supply_kw = np.array([hour.renewables_kwh, hour.supply_kwh]) / hour.hours
    return replace(
        history,
        price=price,
        renewables_kw=_seen(history.renewables_kw, of_day, renewables_kw, WEATHER_MEMORY),
        supply_kw=_seen(history.supply_kw, of_day, supply_kw, WEATHER_MEMORY),
        arrivals_kwh=_seen(history.arrivals_kwh, row, hour.arrivals_kwh, HABIT_MEMORY),
    )


def _seen(profile: Profile, row: int, value: Floats, memory: float) -> Profile:
    total, weight = profile.total.copy(), profile.weight.copy()
    error_total, error_count = profile.error_total, profile.error_count
    if weight[row]:
        error = np.abs(total[row] / weight[row] - value)
        error_total += float(error[EARLIEST, -1] if error.ndim else error)
        error_count += 1
    total[row] = memory * total[row] + value
    weight[row] = memory * weight[row] + 1
    return Profile(total, weight, error_total, error_count)


def _curves_of_new_cars(inputs: SlotInputs, last_session_id: int) -> Floats | float:
    cars = inputs.cars
    new = np.flatnonzero(cars.session_id > last_session_id)
    if not len(new):
        return 0.0
    power_kw = cars.max_w[new, None] / 1000
    stay_hours = np.maximum(cars.seconds_left[new, None], 0) / HOUR
    energy_kwh = np.minimum(cars.wanted_wh[new, None] / 1000, power_kw * stay_hours)
    plugged_kwh = power_kw * np.minimum(np.arange(HOURS + 1), stay_hours)
    latest_kwh = np.maximum(energy_kwh - power_kw * stay_hours + plugged_kwh, 0)
    return np.array([np.minimum(plugged_kwh, energy_kwh).sum(0), latest_kwh.sum(0), plugged_kwh.sum(0)])
