"""The community as one mixed-integer program: a function for each family of constraints.

Objectives are in price x kW for a slot, over the grid's price scale.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from app.mechanisms.community.arrays import CAR, Homes, Plan, sum_by
from app.mechanisms.community.grid import Grid
from app.mechanisms.community.program import Program, Solution
from app.units import Bools, Floats, Ints

TIE_BREAK = 2e-6
"""The share of the price scale charged for discharging or curtailing, so that neither is done for nothing."""

Terms = list[tuple[Ints, ArrayLike]]


@dataclass(frozen=True)
class Setting:
    """Homes to schedule, and the world around them."""

    homes: Homes
    grid: Grid
    others_kw: Floats | None = None
    """By line and slot: the net power of the homes that are already scheduled."""
    rank_prices: tuple[Floats, Floats] | None = None
    """Each home's buy and sell price for community energy, to minimise the published objective (12)."""


class Model:
    """`exclusive` marks the battery slots that get a binary direction. `soft` lets wishes and limits give."""

    def __init__(self, setting: Setting, exclusive: Bools, soft: bool = False) -> None:
        self.homes, self.grid, self.soft = setting.homes, setting.grid, soft
        self.others_kw = (
            np.zeros_like(self.grid.line_limit_kw) if setting.others_kw is None else setting.others_kw
        )
        self.program = Program()
        self.prices: Terms = []
        self.unserved: Terms = []
        self.excess: Terms = []
        self.worst_share: Terms = []

        self._add_batteries()
        self._add_directions(exclusive)
        self._add_appliances()
        self._add_solar()
        self._add_limits()
        self._add_unshared_slots()

    def add_net(self, rows: Ints) -> None:
        """Add each home's controllable net power, (11)(17), to the row given for that home and slot."""
        self.add_consumption(rows)
        self.program.add(rows[:, None], self.discharge, -1)
        self.program.add(rows, self.curtail)

    def add_consumption(self, rows: Ints, sign: int = 1) -> None:
        self.program.add(rows[:, None], self.charge, sign)
        appliance, slot, column = self._runs
        appliances = self.homes.appliances
        self.program.add(
            rows[appliances.home[appliance], slot], column, sign * appliances.power_kw[appliance]
        )

    def add_pool(self) -> None:
        """The true cost: in each shared slot, only the sum of all homes meets the grid."""
        program, grid = self.program, self.grid
        fixed_kw = self.fixed_kw.sum(axis=0) + self.others_kw.sum(axis=0)
        balance = program.rows(grid.shared, -fixed_kw, -fixed_kw)
        self.add_net(np.broadcast_to(balance, self.fixed_kw.shape))
        self.add_exchange(balance, grid.shared)

    def add_exchange(self, balance: Ints, where: Bools) -> tuple[Ints, Ints]:
        bought, sold = self.program.columns(where), self.program.columns(where)
        self.program.add(balance, bought, -1)
        self.program.add(balance, sold)
        self.prices += [(bought, self.grid.buy_price), (sold, -self.grid.sell_price)]
        return bought, sold

    @property
    def fixed_kw(self) -> Floats:
        return self.homes.load_kw - self.homes.solar_kw

    def cost(self) -> Floats:
        ties = self.program.vector([(self.discharge, TIE_BREAK), (self.curtail, TIE_BREAK)])
        return self.program.vector(self.prices) / self.grid.price_scale + ties

    def plan(self, solution: Solution) -> Plan:
        appliance, slot, column = self._runs
        running = self.homes.idle_plan().running
        chosen = solution[column] > 0.5
        running[appliance[chosen], slot[chosen]] = True
        curtailed_kw = np.clip(solution[self.curtail], 0, self.homes.solar_kw)
        return Plan(solution[self.charge] - solution[self.discharge], curtailed_kw, running)

    def misbehaving(self, solution: Solution) -> Bools:
        """The batteries that burn energy by going both ways at once, or that move away from their bounds."""
        charge_kw, discharge_kw = solution[self.charge], solution[self.discharge]
        burning: Bools = np.minimum(charge_kw, discharge_kw).max(axis=2) > 1e-6
        return burning | self.homes.batteries.strays(charge_kw - discharge_kw, self.homes.hours)

    def _add_batteries(self) -> None:
        """(22)-(24) for storage and (26)-(34) for cars."""
        program, batteries, hours = self.program, self.homes.batteries[..., None], self.homes.hours
        plugged = self.homes.batteries.plugged_in(self.homes.slots) & (batteries.charge_kw > 0)
        slot = np.arange(self.homes.slots)
        last = plugged & (slot == batteries.end - 1)
        two_way = batteries.discharge_kw > 0
        self.charge = program.columns(plugged, high=batteries.charge_kw)
        self.discharge = program.columns(plugged & two_way, high=batteries.discharge_kw)
        self.prices.append((self.discharge, batteries.wear_price))

        # A level that can only rise needs no variable until the last slot.
        tracked = (plugged & two_way) | last
        low = np.minimum(batteries.min_kwh, batteries.level_kwh)
        end_low = np.minimum(batteries.target_kwh, batteries.level_kwh) if self.soft else batteries.target_kwh
        high = np.maximum(batteries.capacity_kwh, batteries.level_kwh)
        self.level = program.columns(tracked, np.where(last, np.maximum(low, end_low), low), high)
        start = np.where(two_way & (slot != batteries.first), 0, batteries.level_kwh)
        step = program.rows(tracked, start, start)
        program.add(step, self.level)
        program.add(step[..., 1:], self.level[..., :-1], -1)
        program.add(
            np.where(two_way, step, step.max(axis=2)[..., None]), self.charge, -hours * batteries.efficiency
        )
        program.add(step, self.discharge, hours / batteries.efficiency)
        if self.soft:
            self._add_missing_charge(self.level.max(axis=2))

    def _add_missing_charge(self, end_level: Ints) -> None:
        program, batteries = self.program, self.homes.batteries
        wanting = (batteries.need_kwh > 0) & (end_level >= 0)
        missing = program.columns(wanting)
        target = program.rows(wanting, low=batteries.target_kwh)
        program.add(target, end_level)
        program.add(target, missing)
        # Refilling a home's storage matters less than a car or an appliance.
        self.unserved.append((missing, np.array([0.5, 1]) / batteries.efficiency))

        worst = program.columns(np.ones(self.grid.lines, dtype=np.bool_))
        share = program.rows(wanting[:, CAR], high=0)
        program.add(share, missing[:, CAR])
        program.add(share, worst[self.homes.line], -batteries.need_kwh[:, CAR])
        self.worst_share.append((worst, 1))

    def _add_directions(self, exclusive: Bools) -> None:
        """A battery goes one way in a slot: down only to its reserve, up only to its capacity."""
        program, batteries = self.program, self.homes.batteries[..., None]
        exclusive = exclusive & (self.discharge >= 0)
        self.charging = charging = program.columns(exclusive, high=1, whole=True)
        if not exclusive.any():
            return
        below_kwh = batteries.min_kwh - batteries.level_kwh
        above_kwh = batteries.level_kwh - batteries.capacity_kwh
        for rows, column, factor in (
            (program.rows(exclusive, high=0), self.charge, -batteries.charge_kw),
            (program.rows(exclusive, high=batteries.discharge_kw), self.discharge, batteries.discharge_kw),
            (program.rows(exclusive & (below_kwh > 0), low=batteries.min_kwh), self.level, below_kwh),
            (program.rows(exclusive & (above_kwh > 0), high=batteries.level_kwh), self.level, above_kwh),
        ):
            program.add(rows, column)
            program.add(rows, charging, factor)

        # (23) and its mirror follow from one direction a slot, and bring the relaxation much closer.
        hours = self.homes.hours
        emptied = program.rows(exclusive, low=np.minimum(batteries.min_kwh, batteries.level_kwh))
        filled = program.rows(exclusive, high=np.maximum(batteries.capacity_kwh, batteries.level_kwh))
        program.add(emptied, self.level)
        program.add(emptied, self.charge, -hours * batteries.efficiency)
        program.add(filled, self.level)
        program.add(filled, self.discharge, hours / batteries.efficiency)

    def _add_appliances(self) -> None:
        """(1) by the slots that it runs in; (2)-(5) by its start alone."""
        program, appliances, slots = self.program, self.homes.appliances, self.homes.slots
        choices = np.where(
            appliances.interruptible[:, None], appliances.window(slots), appliances.starts(slots)
        )
        chosen = program.columns(choices, high=1, whole=True)
        length = np.where(appliances.interruptible, 1, appliances.slots)
        count = np.where(appliances.interruptible, appliances.slots, 1)
        needed = program.rows(appliances.slots > 0, count, count)
        program.add(needed[:, None], chosen)
        if self.soft:
            skipped = program.columns(appliances.slots > 0)
            program.add(needed, skipped)
            self.unserved.append((skipped, np.maximum(appliances.power_kw, 1e-3) * length * self.homes.hours))

        appliance, first = np.nonzero(choices)
        spans = length[appliance]
        offset = np.arange(spans.sum()) - np.repeat(spans.cumsum() - spans, spans)
        self._runs = (
            np.repeat(appliance, spans),
            np.repeat(first, spans) + offset,
            np.repeat(chosen[choices], spans),
        )

    def _add_solar(self) -> None:
        """(19), with curtailment."""
        self.curtail = self.program.columns(self.homes.solar_kw > 0, high=self.homes.solar_kw)

    def _add_limits(self) -> None:
        """(18) in both directions, and (42)."""
        grid, line = self.grid, self.homes.line
        self._add_limit(line, -grid.line_limit_kw - self.others_kw, grid.line_limit_kw - self.others_kw)
        others_kw = self.others_kw.sum(axis=0, keepdims=True)
        self._add_limit(np.zeros_like(line), -grid.max_export_kw - others_kw, grid.max_import_kw - others_kw)

    def _add_limit(self, group: Ints, low_kw: Floats, high_kw: Floats) -> None:
        if np.isinf(low_kw).all() and np.isinf(high_kw).all():
            return
        least_kw, most_kw = (sum_by(group, extreme, len(low_kw)) for extreme in self.homes.extremes_kw)
        fixed_kw = sum_by(group, self.fixed_kw, len(low_kw))
        binding = (least_kw < low_kw - 1e-7) | (most_kw > high_kw + 1e-7)
        rows = self.program.rows(binding, low_kw - fixed_kw, high_kw - fixed_kw)
        self.add_net(rows[group])
        for sign in (-1, 1) if self.soft else ():
            excess = self.program.columns(binding)
            self.program.add(rows, excess, sign)
            self.excess.append((excess, 1))

    def _add_unshared_slots(self) -> None:
        """Where selling pays more than buying, each home meets the grid alone, and in one direction."""
        if self.grid.shared.all():
            return
        program = self.program
        where = np.broadcast_to(~self.grid.shared, self.fixed_kw.shape)
        balance = program.rows(where, -self.fixed_kw, -self.fixed_kw)
        self.add_net(balance)
        bought, sold = self.add_exchange(balance, where)
        least_kw, most_kw = self.homes.extremes_kw
        export_kw = np.maximum(-least_kw, 0)
        importing = program.columns(where, low=export_kw == 0, high=1, whole=True)
        for column, high_kw, factor in ((bought, 0, -most_kw), (sold, export_kw, export_kw)):
            rows = program.rows(where, high=high_kw)
            program.add(rows, column)
            program.add(rows, importing, factor)
