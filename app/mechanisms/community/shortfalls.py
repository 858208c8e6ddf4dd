"""Says which wishes and limits a plan does not meet, and why."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from app.mechanisms.community.arrays import CAR, STORAGE, Plan, sum_by
from app.mechanisms.community.day import Day
from app.mechanisms.community.problem import Car, Storage
from app.mechanisms.community.result import Shortfall
from app.units import Floats

_LEAST_KWH = 1e-4


def find_shortfalls(day: Day, plan: Plan, limits_apply: bool = True) -> list[Shortfall]:
    explain = _Explainer(day, plan)
    cause = (
        "fixed loads need more than the limit allows" if limits_apply else "homes alone heed no shared limit"
    )
    return [*explain.limits(cause), *explain.batteries(), *explain.appliances()]


class _Explainer:
    def __init__(self, day: Day, plan: Plan) -> None:
        self.day, self.plan, self.homes = day, plan, day.homes
        self.net_kw = day.homes.net_kw(plan)
        self.line_room_kw = day.grid.line_limit_kw - sum_by(day.homes.line, self.net_kw, day.grid.lines)
        self.import_room_kw: Floats = day.grid.max_import_kw - self.net_kw.sum(axis=0)

    def limits(self, cause: str) -> Iterator[Shortfall]:
        names: list[tuple[Literal["line", "import", "export"], str | None]]
        names = [("line", name) for name in [*self.day.line_names, None]] + [
            ("import", None),
            ("export", None),
        ]
        for (kind, line), excess_kw in zip(
            names, self.day.grid.excess_kw(self.homes.line, self.net_kw), strict=True
        ):
            if (excess_kwh := float(excess_kw.sum()) * self.homes.hours) >= _LEAST_KWH:
                slots = np.flatnonzero(excess_kw).tolist()
                yield Shortfall(
                    kind=kind, line=line, slots=slots, shortfall_kwh=round(excess_kwh, 4), cause=cause
                )

    def batteries(self) -> Iterator[Shortfall]:
        end_kwh = self.homes.batteries.levels_kwh(self.plan.battery_kw, self.homes.hours)[..., -1]
        for home, customer in enumerate(self.day.customers):
            for kind, battery in ((STORAGE, customer.storage), (CAR, customer.ev)):
                if battery and (short_kwh := (battery.target_kwh or 0) - end_kwh[home, kind]) >= _LEAST_KWH:
                    yield Shortfall(
                        kind="ev" if kind == CAR else "storage",
                        customer=customer.id,
                        shortfall_kwh=round(float(short_kwh), 4),
                        cause=self._battery_cause(home, kind, battery, end_kwh[home, kind]),
                    )

    def appliances(self) -> Iterator[Shortfall]:
        ran = self.plan.running.sum(axis=1)
        for home, customer in enumerate(self.day.customers):
            for number, wish in enumerate(customer.appliances):
                row = self.homes.first_appliance[home] + number
                if ran[row] == wish.slots:
                    continue
                cause = f"it needs {wish.slots} slots and its window has {wish.latest - wish.earliest}"
                if ran[row] < self.homes.appliances.slots[row]:
                    cause = self._tightest_limit(home, wish.earliest, wish.latest)
                short_kwh = round(float(wish.slots - ran[row]) * wish.power_kw * self.homes.hours, 4)
                yield Shortfall(
                    kind="appliance",
                    customer=customer.id,
                    appliance=number,
                    shortfall_kwh=short_kwh,
                    cause=cause,
                )

    def _battery_cause(self, home: int, kind: int, wish: Storage | Car, end_kwh: float) -> str:
        battery = self.homes.batteries[home, kind]
        if end_kwh < battery.target_kwh - _LEAST_KWH:
            return self._tightest_limit(home, int(battery.first), int(battery.end))
        if end_kwh > wish.capacity_kwh - _LEAST_KWH:
            return f"the battery holds only {wish.capacity_kwh:g} kWh"
        hours = (battery.end - battery.first) * self.homes.hours
        return f"{hours:g} h at {wish.power_kw:g} kW is too little time"

    def _tightest_limit(self, home: int, first: int, end: int) -> str:
        line = self.homes.line[home]
        line_kw, import_kw = (
            room[first:end].min() for room in (self.line_room_kw[line], self.import_room_kw)
        )
        if line_kw < import_kw:
            return f"the limit of line {self.day.line_names[line]} leaves no room"
        return "the community's import limit leaves no room"
