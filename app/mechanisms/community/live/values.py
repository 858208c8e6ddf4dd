"""What is known of a day under way. Arrays span the whole day, one value a slot."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import model_validator

from app.mechanisms.community.grid import Grid
from app.mechanisms.community.problem import Car, Flag, Household
from app.schema import Schema
from app.units import Bools, Floats, Ints


class WishedCar(Car):
    at_charger: Flag | None = None
    """True: it plugs in at one of the market's chargers, with a session. False: the home's own controller runs it,
    behind the home's meter. Default: true, unless `v2g`."""

    @model_validator(mode="after")
    def _chargers_only_charge(self) -> Self:
        if self.at_charger and self.v2g:
            raise ValueError("the market's chargers only charge, so a car with v2g cannot be at_charger")
        self.at_charger = not self.v2g if self.at_charger is None else self.at_charger
        return self


class Wishes(Household):
    """One home's day. Slots are numbered from local midnight."""

    ev: WishedCar | None = None


class Thresholds(Schema):
    """How far a home may be from the plan before the rest of the day is planned again."""

    power_kw: float
    energy_kwh: float


@dataclass(frozen=True)
class Terms:
    slot_minutes: int
    line_names: list[str]
    grid: Grid
    """Its last line stands for the homes on no limited line."""

    @property
    def slots(self) -> int:
        return len(self.grid.buy_price)

    @property
    def hours(self) -> float:
        return self.slot_minutes / 60

    def line_of(self, name: str) -> int:
        return self.line_names.index(name) if name in self.line_names else len(self.line_names)


@dataclass(frozen=True)
class HomeNow:
    member_id: int
    line: str
    wishes: Wishes
    revision: int
    """Of the wishes."""
    booked_wh: Ints
    """What is booked for the home's cars that are plugged in at chargers."""
    booked_peak_kw: Floats
    car_came: bool = False
    """A session has taken the place of the car in the wishes."""
    level_kwh: float | None = None
    """The storage's level, where it is reported."""
    astray: tuple[int, float] | None = None
    """The last slot that the home's meter has shown, and the kW by which it took more than planned."""


@dataclass(frozen=True)
class Course:
    """One home's plan. A re-plan keeps the slots that have passed."""

    member_id: int
    line: str
    revision: int
    home_kw: Floats
    """At the home's meter, which does not see the market's chargers."""
    charger_wh: Ints
    """At the market's chargers: `booked_wh`, and the car that is awaited."""
    booked_wh: Ints
    fixed_kw: Floats
    """The part of `home_kw` that no plan can move."""
    correction_kw: Floats
    """What was added to the forecast because of the meter."""
    storage_kw: Floats
    ev_kw: Floats
    """Of the car in the wishes."""
    awaited: bool
    """That car is to come to a charger."""
    curtailed_kw: Floats
    running: Bools
    level_kwh: Floats
    """The storage's, at the start of each slot and at the end of the day."""
    wear_price: float
    denied_kwh: float
    """What limits leave the home's car and appliances short of."""

    def planned_wh(self, hours: float) -> Ints:
        return self.home_wh(hours) + self.charger_wh

    def home_wh(self, hours: float) -> Ints:
        return np.rint(self.home_kw * hours * 1000).astype(np.int64)

    def wear(self, first: int, hours: float) -> float:
        return float(np.maximum(-self.ev_kw[first:], 0).sum()) * hours * self.wear_price


@dataclass(frozen=True)
class Version:
    """A plan for the day from slot `first` on."""

    first: int
    terms: Terms
    courses: dict[int, Course]


@dataclass(frozen=True)
class Situation:
    """All that a plan from slot `first` on is made from."""

    first: int
    terms: Terms
    homes: list[HomeNow]
    """In order of their ids."""
    clearing: bool = False
    """Slot `first` is being cleared, so a car that has not come gets nothing in it."""


def whole_wh(power_kw: Floats, hours: float) -> Ints:
    """Rounded so that no error builds up from slot to slot."""
    return np.asarray(np.diff(np.rint(power_kw.cumsum() * hours * 1000), prepend=0), dtype=np.int64)
