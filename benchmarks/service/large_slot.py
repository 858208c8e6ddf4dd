"""One slot from its gate to readable dispatch and posted money, beside a bare COPY of the same rows."""

import argparse
import re
import time
from pathlib import Path
from statistics import median

import psutil
import psycopg

from benchmarks.service.markets import Generated, report, service

SLOTS = 3
READ = {
    "offers": "start = %(start)s",
    "members": "capacity_wh IS NOT NULL",
    "sessions": "ended_at IS NULL",
}
WRITTEN = ("dispatch", "sales", "ledger_entries")
ELSEWHEN = "2001-01-01T00:00:00Z"


def bare_copy_seconds(url: str, market_id: str, start: str) -> float:
    """Copy out what the slot read, and copy what it wrote into the same tables under another start. Rolled back."""
    scope = {"market": market_id, "start": start}
    with psycopg.connect(url) as db, db.cursor() as cursor:

        def copy_out(query: str) -> bytes:
            with cursor.copy(f"COPY ({query}) TO STDOUT", scope) as copy:
                return b"".join(copy)

        opened = "INSERT INTO ledger_transactions (market_id, start, kind, posted_at) VALUES (%s, %s, 'slot', now())"
        (transaction,) = cursor.execute(f"{opened} RETURNING id", [market_id, ELSEWHEN]).fetchone()
        moved = {"start": f"timestamptz '{ELSEWHEN}'", "transaction_id": str(transaction)}
        rows = {}
        for table in WRITTEN:
            names = [column.name for column in cursor.execute(f"SELECT * FROM {table} LIMIT 0").description]
            columns = ", ".join(moved.get(name, name) for name in names)
            rows[table] = copy_out(
                f"SELECT {columns} FROM {table} WHERE market_id = %(market)s AND start = %(start)s"
            )
        began = time.perf_counter()
        for table, condition in READ.items():
            copy_out(f"SELECT * FROM {table} WHERE market_id = %(market)s AND {condition}")
        for table in WRITTEN:
            with cursor.copy(f"COPY {table} FROM STDIN") as copy:
                copy.write(rows[table])
        seconds = time.perf_counter() - began
        db.rollback()
    return seconds


def measure(members: int, strategy: str) -> tuple[float, float, float]:
    """The median seconds of a slot and of its bare COPY, and the worker's peak memory in MiB."""
    with service() as (running, http):
        site = Generated(http, members, strategy=strategy)
        site.plug_in_all()
        slot_seconds, copy_seconds = [], []
        for _ in range(SLOTS):
            start = site.get("")["next_slot"]
            site.offer_all(start)
            began = time.perf_counter()
            site.call("POST", f"/slots/{start}/clear")
            while (slot := site.get(f"/slots/{start}"))["status"] != "cleared":
                time.sleep(0.1 if members > 20_000 else 0.03)
            slot_seconds.append(time.perf_counter() - began)
            assert (slot["method"], slot["cars"] > 0.9 * members / 2) == (strategy, True), slot
            copy_seconds.append(bare_copy_seconds(running.settings.database_url, site.id, start))
        (pool_process,) = psutil.Process(running.pids()["worker"]).children()
        peak_kib = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pool_process.pid}/status").read_text())[1]
    print(
        f"  {members:,} members, {strategy}: {slot['traded_kwh']:,.0f} kWh traded in the last slot",
        flush=True,
    )
    return median(slot_seconds), median(copy_seconds), int(peak_kib) / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=100_000)
    members = parser.parse_args().members
    published, copy, published_mib = measure(members, "published")
    planner, _, mib = measure(members, "planner")
    small, _, small_mib = measure(members // 10, "planner")
    report(
        "published against a bare COPY",
        f"{published:.2f} s, {copy:.2f} s; {published_mib:.0f} MiB",
        published / copy,
        "3, 1 GiB",
    )
    report(
        "planner against published",
        f"{planner:.2f} s, {published:.2f} s; {mib:.0f} MiB",
        planner / published,
        "2",
    )
    report("ten times the members: time", f"{planner:.2f} s, {small:.2f} s", planner / small, "12")
    report("ten times the members: memory", f"{mib:.0f} MiB, {small_mib:.0f} MiB", mib / small_mib, "12")


if __name__ == "__main__":
    main()
