"""Many markets that fall due at the same instant, cleared by one worker process and by two."""

import argparse
import tempfile
import time
from pathlib import Path

import psycopg

from benchmarks.service.markets import Generated, report, service
from tests.support.site import at

CLOSE = "UPDATE gates SET open_from = %s"
WAITING = "SELECT count(*) FROM markets WHERE next_slot < %s"
ONCE = """SELECT count(*), count(DISTINCT market_id), (SELECT max(attempts) FROM gates)
          FROM ledger_transactions WHERE start = %s"""


def clear_all(folder: Path, workers: int, minute: int, markets: int) -> float:
    with (
        service(folder, workers) as (running, _),
        psycopg.connect(running.settings.database_url, autocommit=True) as db,
    ):
        began = time.perf_counter()
        db.execute(CLOSE, [at(minute + 15)])
        while db.execute(WAITING, [at(minute + 15)]).fetchone()[0]:
            time.sleep(0.2)
        seconds = time.perf_counter() - began
        assert db.execute(ONCE, [at(minute)]).fetchone() == (markets, markets, 1)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--markets", type=int, default=1000)
    markets = parser.parse_args().markets
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "data"
        with service(folder) as (running, http):
            for _ in range(markets):
                site = Generated(http, 100)
                site.plug_in_all()
                for minute in (0, 15):
                    site.offer_all(at(minute))
            with psycopg.connect(running.settings.database_url, autocommit=True) as db:
                db.execute("ANALYZE")
        one, two = clear_all(folder, 1, 0, markets), clear_all(folder, 2, 15, markets)
    report(
        f"{markets:,} markets: one worker against two",
        f"{one:.1f} s, {two:.1f} s; each once",
        one / two,
        "1.5 or more",
    )


if __name__ == "__main__":
    main()
