"""Homes and their plan as arrays: homes down the first axis, slots along the last."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from app.units import Bools, Floats, Ints

STORAGE, CAR = 0, 1
TOLERANCE = 1e-5
"""In kW or kWh: less than this is a solver's rounding."""


def sum_by(group: Ints, values: Floats, groups: int) -> Floats:
    """Add up the rows of `values` that share a group."""
    width = values.shape[1]
    cells = (group[:, None] * width + np.arange(width)).ravel()
    return np.bincount(cells, values.ravel(), groups * width).astype(np.float64).reshape(groups, width)


@dataclass(frozen=True)
class _Table:
    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))


@dataclass(frozen=True)
class Batteries(_Table):
    """Home storage and cars alike. One that a home lacks has no power."""

    capacity_kwh: Floats
    min_kwh: Floats
    level_kwh: Floats
    target_kwh: Floats
    """What is wished for at the end, cut to what capacity and time allow."""
    charge_kw: Floats
    discharge_kw: Floats
    efficiency: Floats
    wear_price: Floats
    first: Floats
    end: Floats

    @property
    def need_kwh(self) -> Floats:
        return np.maximum(self.target_kwh - self.level_kwh, 0)

    def plugged_in(self, slots: int) -> Bools:
        slot = np.arange(slots)
        return (self.first[..., None] <= slot) & (slot < self.end[..., None])

    def levels_kwh(self, power_kw: Floats, hours: float) -> Floats:
        """The level after each slot, (22)(34)."""
        efficiency = self.efficiency[..., None]
        stored_kw = np.where(power_kw > 0, power_kw * efficiency, power_kw / efficiency)
        levels: Floats = self.level_kwh[..., None] + hours * stored_kw.cumsum(axis=-1)
        return levels

    def strays(self, power_kw: Floats, hours: float) -> Bools:
        """Whether each battery ever discharges to below its reserve, or charges to above its capacity."""
        levels = self.levels_kwh(power_kw, hours)
        low = (power_kw < -1e-7) & (levels < self.min_kwh[..., None] - TOLERANCE)
        high = (power_kw > 1e-7) & (levels > self.capacity_kwh[..., None] + TOLERANCE)
        return np.asarray((low | high).any(axis=-1))


@dataclass(frozen=True)
class Appliances(_Table):
    """In the order of their homes."""

    home: Ints
    power_kw: Floats
    slots: Ints
    """How long it is to run, cut to what its window allows."""
    earliest: Ints
    latest: Ints
    interruptible: Bools

    def window(self, slots: int) -> Bools:
        slot = np.arange(slots)
        return (self.earliest[:, None] <= slot) & (slot < self.latest[:, None]) & (self.slots[:, None] > 0)

    def starts(self, slots: int) -> Bools:
        """Where a run can start and still end in time."""
        return self.window(slots) & (np.arange(slots) <= (self.latest - self.slots)[:, None])


@dataclass(frozen=True)
class Plan:
    battery_kw: Floats
    """By home, then STORAGE or CAR, then slot."""
    curtailed_kw: Floats
    running: Bools
    """By appliance, then slot."""


@dataclass(frozen=True)
class Homes:
    hours: float
    """The length of a slot."""
    line: Ints
    """The row of the grid's line limits. The last row stands for no line."""
    load_kw: Floats
    solar_kw: Floats
    batteries: Batteries
    appliances: Appliances

    def __len__(self) -> int:
        return len(self.line)

    @property
    def slots(self) -> int:
        return int(self.load_kw.shape[1])

    @cached_property
    def first_appliance(self) -> Ints:
        """Where each home's appliances begin, and where the last home's end."""
        return np.searchsorted(self.appliances.home, np.arange(len(self) + 1)).astype(np.int64)

    def appliances_of(self, homes: Ints) -> Ints:
        first = self.first_appliance[homes]
        counts = self.first_appliance[homes + 1] - first
        rows: Ints = np.repeat(first - (counts.cumsum() - counts), counts) + np.arange(counts.sum())
        return rows

    def take(self, homes: Ints) -> "Homes":
        """Some of the homes, named in rising order."""
        appliances = self.appliances[self.appliances_of(homes)]
        appliances = replace(appliances, home=np.searchsorted(homes, appliances.home).astype(np.int64))
        load_kw, solar_kw = self.load_kw[homes], self.solar_kw[homes]
        return Homes(self.hours, self.line[homes], load_kw, solar_kw, self.batteries[homes], appliances)

    def idle_plan(self) -> Plan:
        running = np.zeros((len(self.appliances.home), self.slots), dtype=np.bool_)
        return Plan(np.zeros((len(self), 2, self.slots)), np.zeros_like(self.load_kw), running)

    def part_of(self, plan: Plan, homes: Ints) -> Plan:
        return Plan(plan.battery_kw[homes], plan.curtailed_kw[homes], plan.running[self.appliances_of(homes)])

    def put(self, plan: Plan, homes: Ints, part: Plan) -> None:
        """Overwrite some homes' share of `plan`."""
        plan.battery_kw[homes] = part.battery_kw
        plan.curtailed_kw[homes] = part.curtailed_kw
        plan.running[self.appliances_of(homes)] = part.running

    def appliance_kw(self, running: Bools) -> Floats:
        return sum_by(self.appliances.home, running * self.appliances.power_kw[:, None], len(self))

    def net_kw(self, plan: Plan) -> Floats:
        """What each home's meter sees, A in (11)."""
        devices_kw: Floats = plan.battery_kw.sum(axis=1) + self.appliance_kw(plan.running)
        return self.load_kw - self.solar_kw + plan.curtailed_kw + devices_kw

    def used_kwh(self, plan: Plan) -> Floats:
        """What each home's loads and car consume."""
        used_kw = self.load_kw + self.appliance_kw(plan.running) + np.maximum(plan.battery_kw[:, CAR], 0)
        used_kwh: Floats = used_kw.sum(axis=1) * self.hours
        return used_kwh

    def wear(self, plan: Plan) -> Floats:
        given_kwh = self.hours * np.maximum(-plan.battery_kw, 0).sum(axis=2)
        wear: Floats = (given_kwh * self.batteries.wear_price).sum(axis=1)
        return wear

    def missing_kwh(self, plan: Plan) -> tuple[Floats, Floats]:
        """What the plan leaves each battery, and each appliance, short of."""
        short_kwh = (
            self.batteries.target_kwh - self.batteries.levels_kwh(plan.battery_kw, self.hours)[..., -1]
        )
        slots = self.appliances.slots - plan.running.sum(axis=1)
        return np.where(short_kwh > TOLERANCE, short_kwh, 0), slots * self.appliances.power_kw * self.hours

    @cached_property
    def extremes_kw(self) -> tuple[Floats, Floats]:
        """The lowest and the highest net power that each home can reach in each slot."""
        plugged = self.batteries.plugged_in(self.slots)
        giving_kw = (plugged * self.batteries.discharge_kw[..., None]).sum(axis=1)
        taking_kw = (plugged * self.batteries.charge_kw[..., None]).sum(axis=1)
        taking_kw += self.appliance_kw(self.appliances.window(self.slots))
        return self.load_kw - self.solar_kw - giving_kw, self.load_kw + taking_kw
