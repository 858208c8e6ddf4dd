"""The plan that stands in when the solver fails: each wish in turn takes the cheapest slots with room."""

import numpy as np

from app.mechanisms.community.arrays import CAR, STORAGE, Appliances, Homes, Plan, sum_by
from app.mechanisms.community.grid import Grid
from app.units import Bools, Floats


def safe_plan(homes: Homes, grid: Grid) -> Plan:
    """Nothing discharges, and nothing is added to a line or a connection that is full."""
    plan = homes.idle_plan()
    flow_kw = sum_by(homes.line, homes.net_kw(plan), grid.lines)
    cheapest = np.argsort(grid.buy_price, kind="stable")

    def room_kw(home: int) -> Floats:
        line = homes.line[home]
        room = np.minimum(grid.line_limit_kw[line] - flow_kw[line], grid.max_import_kw - flow_kw.sum(axis=0))
        return np.asarray(np.maximum(room, 0))

    def charge(kind: int) -> None:
        batteries = homes.batteries[:, kind]
        for home in np.argsort(batteries.end, kind="stable"):
            battery = batteries[home]
            most_kw = (np.minimum(room_kw(home), battery.charge_kw) * battery.plugged_in(homes.slots))[
                cheapest
            ]
            need_kw = battery.need_kwh / battery.efficiency / homes.hours
            plan.battery_kw[home, kind, cheapest] = np.clip(
                need_kw - (most_kw.cumsum() - most_kw), 0, most_kw
            )
            flow_kw[homes.line[home]] += plan.battery_kw[home, kind]

    charge(CAR)
    for index in np.argsort(homes.appliances.latest, kind="stable"):
        appliance = homes.appliances[[index]]
        plan.running[index] = _place(appliance, room_kw(appliance.home[0]), grid.buy_price)
        flow_kw[homes.line[appliance.home[0]]] += plan.running[index] * appliance.power_kw
    charge(STORAGE)
    plan.curtailed_kw[:] = _curtail(homes, grid, flow_kw)
    return plan


def _place(appliance: Appliances, room_kw: Floats, price: Floats) -> Bools:
    slots, length = len(price), int(appliance.slots[0])
    price = np.where(appliance.window(slots)[0] & (room_kw >= appliance.power_kw), price, np.inf)
    running = np.zeros(slots, dtype=np.bool_)
    if appliance.interruptible[0]:
        running[np.argsort(price, kind="stable")[:length]] = True
        return running & np.isfinite(price)
    if length:
        costs = np.lib.stride_tricks.sliding_window_view(price, length).sum(axis=1)
        running[costs.argmin() : costs.argmin() + length] = np.isfinite(costs.min())
    return running


def _curtail(homes: Homes, grid: Grid, flow_kw: Floats) -> Floats:
    """Cut exports to each line's limit and then to the community's, in proportion to each home's sun."""
    line_cut_kw = np.maximum(-flow_kw - grid.line_limit_kw, 0)
    export_kw = np.maximum(-flow_kw - line_cut_kw, 0)
    over_kw = np.maximum(-(flow_kw + line_cut_kw).sum(axis=0) - grid.max_export_kw, 0)
    line_cut_kw += export_kw * over_kw / np.maximum(export_kw.sum(axis=0), 1e-12)
    share = line_cut_kw / np.maximum(sum_by(homes.line, homes.solar_kw, grid.lines), 1e-12)
    curtailed_kw: Floats = homes.solar_kw * np.minimum(share, 1)[homes.line]
    return curtailed_kw
