"""A slot, a plug-in and a statement after a year of history, beside the same after one day; and the database's growth.

Two services trade the same generated day. In one, that day's rows are then copied to each of the days before it.
Both go on trading, in turns, and are timed.
"""

import argparse
import time
from collections import defaultdict
from statistics import median

import psycopg

from benchmarks.service.markets import Generated, report, service
from tests.support.site import at

MEMBERS = 1000
TIMED_SLOTS = 24
COPIED = (
    "sessions",
    "slots",
    "slot_inputs",
    "dispatch",
    "offers",
    "sales",
    "ledger_transactions",
    "ledger_entries",
)
TIMES = {"start", "arrival", "departure", "ended_at", "cleared_at", "posted_at"}
IDS = {"id", "session_id", "transaction_id"}


class Day(Generated):
    """Every driver comes once a day and leaves at its departure. Every home offers in every slot."""

    def __init__(self, http: object) -> None:
        super().__init__(http, MEMBERS)
        self.plugged_in: dict[int, dict] = {}

    def prepare(self, slot: int, *, keep_free: int | None = None) -> None:
        for index, car in list(self.plugged_in.items()):
            if car["departure"] <= at(15 * slot) or slot == 95:
                self.call("DELETE", f"/sessions/{self.plugged_in.pop(index)['id']}")
        arriving = [
            index
            for index in range(slot % 96, len(self.drivers), 48)
            if slot % 96 < 48 and index != keep_free
        ]
        cars = self.batches("POST", "/sessions/batch", [self.wish(index, 15 * slot) for index in arriving])
        self.plugged_in |= dict(zip(arriving, cars, strict=True))
        if slot % 24 == 0:
            self.batches(
                "PUT",
                "/storage-levels",
                [{"member_id": home["id"], "level_kwh": 15} for home in self.sellers],
            )
        self.offer_all(at(15 * slot))


def copy_to_earlier_days(url: str, days: int) -> None:
    with psycopg.connect(url, autocommit=True) as db:
        for table in COPIED:
            names = [column.name for column in db.execute(f"SELECT * FROM {table} LIMIT 0").description]
            shifts = dict.fromkeys(TIMES, "{} - back * interval '1 day'") | dict.fromkeys(
                IDS, "{} - back * 100000"
            )
            columns = ", ".join(shifts.get(name, "{}").format(name) for name in names)
            db.execute(f"CREATE TEMP TABLE one_day AS SELECT * FROM {table}")
            for back in range(days - 1, 0, -1):
                earlier = f"SELECT {columns} FROM one_day, (SELECT {back} AS back) b"
                db.execute(f"INSERT INTO {table} OVERRIDING SYSTEM VALUE {earlier}")
            db.execute("DROP TABLE one_day")
        db.execute("UPDATE markets SET first_slot = first_slot - %s * interval '1 day'", [days - 1])
        db.execute("ANALYZE")
        db.execute("CHECKPOINT")
        for table in COPIED:
            rows, size = db.execute(
                f"SELECT count(*), pg_total_relation_size('{table}') FROM {table}"
            ).fetchone()
            print(
                f"  {table:22}{rows:12,} rows{size / 2**20:9,.0f} MiB{size / rows:9,.0f} bytes a row",
                flush=True,
            )


def time_a_slot(site: Day, slot: int, seconds: dict[str, list[float]]) -> None:
    def timed(name: str, *request: object) -> dict:
        began = time.perf_counter()
        answer = site.call(*request)
        seconds[name].append(time.perf_counter() - began)
        return answer

    index = slot % 96
    site.prepare(slot, keep_free=index)
    site.plugged_in[index] = timed("a plug-in", "POST", "/sessions", site.wish(index, 15 * slot))
    # A full page on both sides: the busiest account, whose lines every slot adds to.
    timed("the operator's statement", "GET", "/statement?limit=50")
    timed("a member's statement", "GET", f"/members/{site.sellers[index]['id']}/statement?limit=5")
    began = time.perf_counter()
    site.clear()
    seconds["a slot"].append(time.perf_counter() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    days = parser.parse_args().days
    with service() as (_, young_http), service() as (old_service, old_http):
        young, old = Day(young_http), Day(old_http)
        for slot in range(96):
            for site in (young, old):
                site.prepare(slot)
                site.clear()
        copy_to_earlier_days(old_service.settings.database_url, days)
        first, later = defaultdict(list), defaultdict(list)
        for slot in range(96, 96 + TIMED_SLOTS):
            time_a_slot(young, slot, first)
            time_a_slot(old, slot, later)
    for name in first:
        then, now = median(first[name]), median(later[name])
        report(
            f"{name}: {days} days against one",
            f"{now * 1000:.0f} ms, {then * 1000:.0f} ms",
            now / then,
            "1.5",
        )


if __name__ == "__main__":
    main()
