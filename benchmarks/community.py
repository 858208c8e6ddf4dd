"""Times community scheduling on generated homes of the paper's Table II mix.

    python benchmarks/community.py [--scale household|paper] [--seed N]

Every target is a ratio within this run, but for the paper's 32.5 s. Exits 1 if one is missed.
"""

import argparse
import os
import resource
import sys
import time

import highspy

from app.mechanisms.community.alone import solve_alone
from app.mechanisms.community.day import Day
from app.mechanisms.community.exact import build, first_directions
from app.mechanisms.community.model import Setting
from app.mechanisms.community.planner import plan_day
from app.mechanisms.community.program import Effort
from app.studies.community.generate import Mix, generate

GAP = 0.001
PAPER_SECONDS = 32.5
# The paper's homes draw about 100 kW, which dwarfs their batteries and makes the problem easy.
SCALES = {"household": {"peak_load_kw": 2, "peak_solar_kw": 4}, "paper": {}}


def timed(label, work):
    wall, cpu = time.perf_counter(), time.process_time()
    figures = work()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    shown = "  ".join(f"{name} {value:.6g}" for name, value in figures.items())
    print(f"{label:<28} {wall:7.2f} s  ({cpu:6.2f} s CPU)  {shown}", flush=True)
    return {"seconds": wall, **figures}


def ours(problem):
    day = Day.of(problem)
    planned = plan_day(day, Effort(GAP))
    return {"cost": day.cost(planned.plan), "gap": 1 if planned.gap is None else planned.gap}


def plain_mip(problem):
    """The same model, handed whole to HiGHS with its default settings and the same gap."""
    day = Day.of(problem)
    setting = Setting(day.homes, day.grid)
    model, _ = build(setting, first_directions(setting))
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", GAP)
    model.program.load_into(solver, model.cost())
    solver.run()
    info = solver.getInfo()
    return {
        "cost": info.objective_function_value * day.grid.price_scale * day.homes.hours,
        "gap": info.mip_gap,
    }


def bills_alone(problem):
    day = Day.of(problem)
    return {"cost": solve_alone(day.homes, day.grid.buy_price, day.grid.sell_price).cost.sum()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", choices=SCALES, default="household")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print(f"{os.cpu_count()} cores, load average {os.getloadavg()[0]:.1f}, {options.scale} scale")
    problems = {
        homes: generate(Mix(homes, **SCALES[options.scale]), options.seed) for homes in (500, 1500, 5000)
    }
    runs = {
        homes: timed(f"{homes} homes", lambda each=problem: ours(each)) for homes, problem in problems.items()
    }
    peak_gib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**30 if sys.platform == "darwin" else 2**20
    )
    plain = timed("500 homes as a plain MIP", lambda: plain_mip(problems[500]))
    timed("500 bills alone", lambda: bills_alone(problems[500]))

    speed_up, growth = plain["seconds"] / runs[500]["seconds"], runs[5000]["seconds"] / runs[500]["seconds"]
    gap, apart = max(run["gap"] for run in runs.values()), abs(runs[500]["cost"] / plain["cost"] - 1)
    targets = {
        f"largest gap {gap:.3%}, at most 0.1%": gap <= GAP,
        f"cost {apart:.3%} from the plain MIP's, at most 0.1%": apart <= GAP,
        f"500 homes {speed_up:.1f} times faster than the plain MIP, at least 5": speed_up >= 5,
        f"1,500 homes in {runs[1500]['seconds']:.1f} s, under {PAPER_SECONDS}": runs[1500]["seconds"]
        < PAPER_SECONDS,
        f"5,000 homes take {growth:.1f} times as long as 500, at most 15": growth <= 15,
        f"peak memory {peak_gib:.2f} GiB, at most 2": peak_gib <= 2,
    }
    for target, met in targets.items():
        print("met   " if met else "MISSED", target)
    return 0 if all(targets.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
