"""Plain arithmetic on a plan, before anyone acts on it."""

import numpy as np

from app.mechanisms.community.arrays import TOLERANCE, Homes, Plan, sum_by
from app.mechanisms.community.grid import Grid
from app.units import Floats


def device_faults(homes: Homes, plan: Plan) -> list[str]:
    """The rules of batteries, appliances and solar that the plan breaks."""
    batteries, appliances, power_kw = homes.batteries, homes.appliances, plan.battery_kw
    plugged = batteries.plugged_in(homes.slots)
    end_kwh = batteries.levels_kwh(power_kw, homes.hours)[..., -1]
    ran = plan.running.sum(axis=1)
    starts = (np.diff(plan.running.astype(np.int8), axis=1, prepend=0) > 0).sum(axis=1)
    broken = {
        "a power is not a number": ~np.isfinite(homes.net_kw(plan)),
        "a battery charges too fast": power_kw > plugged * batteries.charge_kw[..., None] + TOLERANCE,
        "a battery discharges too fast": -power_kw > plugged * batteries.discharge_kw[..., None] + TOLERANCE,
        "a battery leaves its bounds": batteries.strays(power_kw, homes.hours),
        "a battery ends too low": end_kwh
        < np.minimum(batteries.target_kwh, batteries.level_kwh) - 10 * TOLERANCE,
        "more is curtailed than shines": (plan.curtailed_kw < 0)
        | (plan.curtailed_kw > homes.solar_kw + TOLERANCE),
        "an appliance runs outside its window": plan.running & ~appliances.window(homes.slots),
        "an appliance runs too long": ran > appliances.slots,
        "an appliance is interrupted": ~appliances.interruptible
        & (ran > 0)
        & ((starts > 1) | (ran < appliances.slots)),
    }
    return [rule for rule, where in broken.items() if where.any()]


def limit_faults(homes: Homes, grid: Grid, plan: Plan) -> list[str]:
    """Only fixed loads excuse a limit that is passed, so no plan may pass limits by more than they do."""
    unavoidable_kw = homes.load_kw - homes.solar_kw
    lines_kw = np.maximum(sum_by(homes.line, unavoidable_kw, grid.lines) - grid.line_limit_kw, 0)
    excused_kw = lines_kw.sum() + np.maximum(_least_import_kw(homes, grid) - grid.max_import_kw, 0).sum()
    excess_kw = grid.excess_kw(homes.line, homes.net_kw(plan)).sum()
    return ["a limit is passed needlessly"] if excess_kw > excused_kw + 100 * TOLERANCE else []


def _least_import_kw(homes: Homes, grid: Grid) -> Floats:
    flows_kw = sum_by(homes.line, homes.load_kw - homes.solar_kw, grid.lines)
    return np.asarray(np.maximum(flows_kw, -grid.line_limit_kw).sum(axis=0))
