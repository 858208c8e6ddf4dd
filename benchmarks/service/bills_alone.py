"""A community's schedule and then its bills alone, on one worker process and on two."""

import argparse
import time
from datetime import timedelta
from statistics import median
from typing import NamedTuple

from app.studies.community.generate import Mix, generate
from benchmarks.service.markets import Generated, report, service
from tests.support.site import T0, Site, eventually, iso

PLAN_AT = T0.replace(hour=16)
TOMORROW = T0.replace(hour=0) + timedelta(days=1)
HOUR = timedelta(hours=1)
DAY = f"/days/{TOMORROW.date()}"


class Seconds(NamedTuple):
    schedule: float
    bills: float
    slot_beside: float
    """The longest that another market's slot took while the bills were worked out."""
    slot_idle: float


def community(http, homes: int) -> Site:
    """Its clock stands one slot before tomorrow is planned. The homes run their cars themselves."""
    problem = generate(Mix(homes, peak_load_kw=2, peak_solar_kw=4), seed=0)
    settings = {"mechanism": "community", "slot_minutes": 60, "test_clock": iso(PLAN_AT - HOUR)}
    site = Site(http, import_limit_kw=100 * homes, **settings)
    for name, prices in (("price", problem.buy_price), ("feed_in_price", problem.sell_price)):
        starts = [TOMORROW + slot * HOUR for slot in range(len(prices))]
        site.series(
            name, [(iso(at), iso(at + HOUR), price) for at, price in zip(starts, prices, strict=True)]
        )
    members = site.call(
        "POST", "/members/batch", {"items": [{"name": home.id} for home in problem.customers]}
    )
    for member, home in zip(members["items"], problem.customers, strict=True):
        wishes = home.model_dump(mode="json", exclude={"id", "line"})
        wishes["ev"] = wishes["ev"] and wishes["ev"] | {"at_charger": False}
        site.call("PUT", f"{DAY}/members/{member['id']}/wishes", wishes)
    return site


def timed(work) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def measure(homes: int, workers: int) -> Seconds:
    with service(workers=workers) as (_, http):
        site, other = community(http, homes), Generated(http, 100)
        other.plug_in_all()
        idle = median(timed(other.clear) for _ in range(5))
        schedule = timed(
            lambda: (site.clear(), eventually(lambda: time.sleep(0.1) or site.get(DAY)["plans"], 300))
        )
        began, beside = time.perf_counter(), []
        while site.get(DAY)["cost"] is None:
            time.sleep(0.5)
            if time.perf_counter() - began > 3 * (len(beside) + 1):
                beside.append(timed(other.clear))
        return Seconds(schedule, time.perf_counter() - began, max(beside, default=idle), idle)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--homes", type=int, default=1500)
    homes = parser.parse_args().homes
    one, two = measure(homes, 1), measure(homes, 2)
    print(f"  the schedule of {homes:,} homes was out after {one.schedule:.1f} s and {two.schedule:.1f} s")
    report(
        "bills alone: one worker against two",
        f"{one.bills:.1f} s, {two.bills:.1f} s",
        one.bills / two.bills,
        "1.5 or more",
    )
    for name, run in (("one worker", one), ("two workers", two)):
        print(
            f"  on {name}, another market's slot took at most {run.slot_beside:.2f} s; idle, {run.slot_idle:.2f} s"
        )


if __name__ == "__main__":
    main()
