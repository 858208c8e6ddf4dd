"""A reading of every meter after a large slot, from the requests to corrected bills, beside that slot's clearing."""

import argparse
import time

import psycopg

from benchmarks.service.markets import Generated, report, service
from tests.support.site import at

WAITING = "SELECT EXISTS (SELECT FROM meters WHERE due_at IS NOT NULL)"
CORRECTED = """SELECT count(DISTINCT member_id) FROM ledger_entries e
               JOIN ledger_transactions t ON t.id = transaction_id WHERE t.kind = 'correction'"""


def readings(
    site: Generated, minute: int, chargers_kwh: dict[int, float], homes_kwh: dict[int, float]
) -> list[dict]:
    return [
        {key: holder["id"], "at": at(minute), "register_kwh": round(100 + energy_kwh.get(holder["id"], 0), 3)}
        for key, holders, energy_kwh in (
            ("charger_id", site.chargers, chargers_kwh),
            ("member_id", site.sellers, homes_kwh),
        )
        for holder in holders
    ]


def measure(members: int) -> tuple[float, float]:
    """The seconds to clear a slot, and to take and bill its readings. Each meter shows 90% to 100% of its plan."""
    with service() as (running, http), psycopg.connect(running.settings.database_url, autocommit=True) as db:

        def send(items: list[dict]) -> None:
            site.batches("POST", "/readings", items)
            while db.execute(WAITING).fetchone()[0]:
                time.sleep(0.1)

        def short(rows: list[dict], key: str, name: str) -> dict[int, float]:
            return {row[key]: row[name] * site.random.uniform(0.9, 1) for row in rows}

        site = Generated(http, members, strategy="published")
        site.plug_in_all()
        site.offer_all(at(0))
        send(readings(site, 0, {}, {}))
        began = time.perf_counter()
        site.clear()
        clearing_seconds = time.perf_counter() - began
        drawn_kwh = short(site.items(f"/slots/{at(0)}/dispatch", limit=1000), "charger_id", "energy_kwh")
        sold_kwh = short(site.items(f"/slots/{at(0)}/offers", limit=1000), "member_id", "accepted_kwh")
        items = readings(site, 15, drawn_kwh, sold_kwh)
        began = time.perf_counter()
        send(items)
        seconds = time.perf_counter() - began
        (corrected,) = db.execute(CORRECTED).fetchone()
    assert corrected > members / 10
    print(f"  {members:,} readings corrected the bills of {corrected:,} members", flush=True)
    return clearing_seconds, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=100_000)
    members = parser.parse_args().members
    (_, small), (clearing, large) = measure(members // 10), measure(members)
    report(
        "a slot's readings against its clearing", f"{large:.1f} s, {clearing:.1f} s", large / clearing, "none"
    )
    report("ten times the meters", f"{large:.1f} s, {small:.1f} s", large / small, "12")


if __name__ == "__main__":
    main()
