"""What every step of a slot needs to know, worked out once for the time that the slot has left."""

import math
from dataclasses import dataclass

import numpy as np

from app.mechanisms.internal.fleet import HOUR, Fleet
from app.mechanisms.internal.floors import Floors
from app.mechanisms.internal.plan import Plan
from app.mechanisms.internal.values import Rules, SlotInputs
from app.units import Bools, Ints


@dataclass(frozen=True)
class Supply:
    """What the connection, the renewables and the battery can do in this slot."""

    room_wh: int
    renewables_wh: int
    discharge_wh: int
    charge_wh: int

    @staticmethod
    def of(inputs: SlotInputs) -> "Supply":
        outlook, battery, level_wh = inputs.outlook, inputs.rules.battery, inputs.state.battery_wh
        seconds, renewables_w = outlook.seconds_now, float(outlook.renewables_w[0])
        room_wh = max(int(outlook.limit_w[0]), 0) * seconds // HOUR
        renewables_wh = math.floor(renewables_w * seconds / HOUR + 1e-6) if renewables_w > 0 else 0
        if battery is None:
            return Supply(room_wh, renewables_wh, 0, 0)
        power_wh = battery.power_w * seconds // HOUR
        stored_wh = math.floor(level_wh * battery.efficiency + 1e-6)
        empty_wh = math.floor(max(battery.capacity_wh - level_wh, 0) / battery.efficiency + 1e-6)
        return Supply(room_wh, renewables_wh, min(power_wh, stored_wh), min(power_wh, empty_wh))

    @property
    def hub_wh(self) -> int:
        """r tau + min(z, z_dis)."""
        return self.renewables_wh + self.discharge_wh


@dataclass(frozen=True)
class Setting:
    inputs: SlotInputs
    plan: Plan | None
    supply: Supply
    grid_price: float
    feed_in_price: float
    promised_wh: Ints
    floor_wh: Ints
    most_wh: Ints
    """The most that each car can take."""
    least_wh: Ints
    """The least that it can take, if it takes any: its minimum power, or a last remainder."""
    min_room_wh: Ints
    """The room that it holds while it runs."""
    automatic: Bools
    """Has no bid of its own."""
    hurried: Bools
    """Charges now, or has no whole slot left before its departure."""

    @staticmethod
    def of(inputs: SlotInputs, plan: Plan | None, fleet: Fleet, floors: Floors) -> "Setting":
        cars, outlook = inputs.cars, inputs.outlook
        most_wh = np.minimum(floors.most_wh, cars.wanted_wh)
        least_wh = np.minimum(fleet.min_now_wh, most_wh)
        automatic = np.ones(len(cars), bool)
        automatic[np.searchsorted(cars.session_id, inputs.bids.session_id)] = False
        return Setting(
            inputs=inputs,
            plan=plan,
            supply=Supply.of(inputs),
            grid_price=float(outlook.grid_price[0]),
            feed_in_price=float(outlook.feed_in_price[0]),
            promised_wh=fleet.owed_wh,
            floor_wh=np.maximum(floors.least_wh, least_wh) * (floors.least_wh > 0),
            most_wh=most_wh,
            least_wh=least_wh,
            min_room_wh=fleet.min_now_wh,
            automatic=automatic,
            hurried=cars.charge_now | (fleet.slots == 0),
        )

    @property
    def rules(self) -> Rules:
        return self.inputs.rules

    @property
    def by_slack(self) -> Ints:
        return self.inputs.cars.by_slack

    @property
    def hours(self) -> float:
        """tau, or what is left of it."""
        return self.inputs.outlook.seconds_now / HOUR

    @property
    def is_direct(self) -> bool:
        return self.rules.delivery == "direct"

    @property
    def has_price(self) -> bool:
        return not math.isnan(self.grid_price)

    @property
    def is_trading(self) -> bool:
        """Members trade only when there is a grid price and it is at least the feed-in price."""
        return self.grid_price >= self.feed_in_price

    def room_of(self, energy_wh: Ints) -> Ints:
        """The room that each car's energy takes: a last remainder still runs at the minimum power."""
        return np.maximum(energy_wh, self.min_room_wh) * (energy_wh > 0)

    def of_bids(self, amounts: Ints) -> Ints:
        """A column of `Bids`, laid out by car."""
        by_car = np.zeros_like(self.most_wh)
        by_car[~self.automatic] = amounts
        return by_car
