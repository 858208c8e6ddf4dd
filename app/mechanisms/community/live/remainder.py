"""What is left of one home's day, as a problem of its own; and that problem's answer, joined to the past."""

import math
from dataclasses import dataclass

import numpy as np

from app.mechanisms.community.arrays import CAR, STORAGE, Homes, Plan
from app.mechanisms.community.live.values import Course, HomeNow, Situation, whole_wh
from app.mechanisms.community.problem import Appliance, Battery, Car, Customer, Storage
from app.units import Bools, Floats

LASTS_HOURS = 1
"""A home that strays from its forecast is expected to go on doing so for this long."""


@dataclass(frozen=True)
class Remainder:
    """`pinned` keeps the home's appliances and one-way car where the last plan had them."""

    now: Situation
    home: HomeNow
    before: Course | None
    astray: bool = False
    pinned: bool = False

    def customer(self) -> Customer:
        """Bookings and begun runs are fixed load to the solver, so no plan can take them back."""
        first, wishes = self.now.first, self.home.wishes
        load_kw = self._load_kw() + self._booked_kw() + self._pinned_ev_kw()
        return Customer.model_construct(
            id=self.home.member_id,
            line=self.home.line,
            load_kw=np.maximum(load_kw, 0)[first:].tolist(),
            generation_kw=(self._series(wishes.generation_kw) + np.maximum(-load_kw, 0))[first:].tolist(),
            storage=self._storage(),
            ev=self._car(),
            appliances=list(map(self._appliance, wishes.appliances, self._settled_runs())),
        )

    def course(self, single: Homes, plan: Plan) -> Course:
        """From this home alone, and its part of the new plan."""
        first, hours, wishes = self.now.first, self.now.terms.hours, self.home.wishes
        awaited = self._has_car() and bool(wishes.ev and wishes.ev.at_charger)
        ev_kw = plan.battery_kw[0, CAR] + self._pinned_ev_kw()[first:]
        running = self._settled_runs()
        running[:, first:] |= plan.running
        storage = single.batteries[0, STORAGE]
        levels_kwh = np.append(storage.level_kwh, storage.levels_kwh(plan.battery_kw[0, STORAGE], hours))
        battery_kwh, appliance_kwh = single.missing_kwh(plan)
        denied_kwh = float(battery_kwh[0, CAR] + appliance_kwh.sum())
        booked_wh = self.home.booked_wh[first:]
        return Course(
            member_id=self.home.member_id,
            line=self.home.line,
            revision=self.home.revision,
            home_kw=self._joined(
                "home_kw", single.net_kw(plan)[0] - self._booked_kw()[first:] - ev_kw * awaited
            ),
            charger_wh=self._joined("charger_wh", booked_wh + whole_wh(ev_kw * awaited, hours)).astype(
                np.int64
            ),
            booked_wh=self._joined("booked_wh", booked_wh).astype(np.int64),
            fixed_kw=self._joined("fixed_kw", (self._load_kw() - self._series(wishes.generation_kw))[first:]),
            correction_kw=self._correction_kw(),
            storage_kw=self._joined("storage_kw", plan.battery_kw[0, STORAGE]),
            ev_kw=self._joined("ev_kw", ev_kw),
            awaited=awaited,
            curtailed_kw=self._joined("curtailed_kw", plan.curtailed_kw[0]),
            running=running,
            level_kwh=self._joined("level_kwh", levels_kwh),
            wear_price=wishes.ev.wear_price if wishes.ev else 0,
            denied_kwh=self.before.denied_kwh if self.pinned and self.before else denied_kwh,
        )

    def _joined(self, field: str, rest: np.ndarray) -> Floats:
        past = getattr(self.before, field)[: self.now.first] if self.before else np.zeros(self.now.first)
        return np.concatenate([past, rest]).astype(np.float64)

    def _series(self, values: list[float]) -> Floats:
        return np.array(values) if values else np.zeros(self.now.terms.slots)

    def _booked_kw(self) -> Floats:
        return self.home.booked_wh / 1000 / self.now.terms.hours

    def _load_kw(self) -> Floats:
        power_kw = np.array([appliance.power_kw for appliance in self.home.wishes.appliances])
        begun_kw: Floats = power_kw @ self._settled_runs()
        return self._series(self.home.wishes.load_kw) + self._correction_kw() + begun_kw

    def _correction_kw(self) -> Floats:
        if self.before is None or self.before.revision != self.home.revision:
            return np.zeros(self.now.terms.slots)  # New wishes bring a new forecast.
        correction_kw = self.before.correction_kw.copy()
        if self.astray and self.home.astray:
            slot, more_kw = self.home.astray
            end = self.now.first + math.ceil(LASTS_HOURS / self.now.terms.hours)
            correction_kw[self.now.first : end] = correction_kw[slot] + more_kw
        return correction_kw

    def _settled_runs(self) -> Bools:
        """What has run, and the rest of each uninterruptible run that has begun."""
        appliances, first = self.home.wishes.appliances, self.now.first
        running = np.zeros((len(appliances), self.now.terms.slots), dtype=np.bool_)
        for row, (appliance, planned) in enumerate(
            zip(appliances, self.before.running if self.before else (), strict=False)
        ):
            end = None if self.pinned or (planned[:first].any() and not appliance.interruptible) else first
            running[row, :end] = planned[:end]
        return running

    def _appliance(self, wish: Appliance, settled: Bools) -> Appliance:
        slots = 0 if self.pinned else max(wish.slots - int(settled.sum()), 0)
        earliest, latest = (max(slot - self.now.first, 0) for slot in (wish.earliest, wish.latest))
        return wish.model_copy(update={"slots": slots, "earliest": earliest, "latest": latest})

    def _storage(self) -> Storage | None:
        if (wish := self.home.wishes.storage) is None:
            return None
        level_kwh = self.home.level_kwh
        if level_kwh is None:
            level_kwh = self._level_kwh(wish, "storage_kw")
        target_kwh = wish.level_kwh if wish.target_kwh is None else wish.target_kwh
        return wish.model_copy(update={"level_kwh": level_kwh, "target_kwh": target_kwh})

    def _has_car(self) -> bool:
        car = self.home.wishes.ev
        return car is not None and not (car.at_charger and self.home.car_came)

    def _car(self) -> Car | None:
        wish, first = self.home.wishes.ev, self.now.first
        if wish is None or not self._has_car() or self._pins_car():
            return None
        departure = max(wish.departure - first, 0)
        arrival = min(max(wish.arrival - first, int(bool(wish.at_charger and self.now.clearing))), departure)
        level_kwh = wish.level_kwh if wish.at_charger else self._level_kwh(wish, "ev_kw")
        return wish.model_copy(update={"arrival": arrival, "departure": departure, "level_kwh": level_kwh})

    def _pins_car(self) -> bool:
        car = self.home.wishes.ev
        return self.pinned and self._has_car() and car is not None and not car.v2g

    def _pinned_ev_kw(self) -> Floats:
        return self.before.ev_kw if self.before and self._pins_car() else np.zeros(self.now.terms.slots)

    def _level_kwh(self, wish: Battery, field: str) -> float:
        """The level that the wishes gave, plus what the plan has put in since."""
        past_kw = self._joined(field, np.zeros(0))
        stored_kw = np.where(past_kw > 0, past_kw * wish.efficiency, past_kw / wish.efficiency)
        level_kwh = wish.level_kwh + stored_kw.sum() * self.now.terms.hours
        return float(np.clip(level_kwh, 0, max(wish.capacity_kwh, wish.level_kwh)))
