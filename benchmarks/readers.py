"""How long generated quarter-hours take to read, and how time and memory grow with ten times the rows.

Run with `python benchmarks/readers.py`. It exits 1 if growth is far from linear.
"""

import json
import sys
import time
import tracemalloc
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from io import BytesIO
from zoneinfo import ZoneInfo

import openpyxl

from app.readers import Source, read_series

DAYS = 365
MAX_GROWTH = 15
STEP = timedelta(minutes=15)
BERLIN = ZoneInfo("Europe/Berlin")

Rows = list[tuple[datetime, float]]


def quarter_hours(days: int) -> Rows:
    first = datetime(2014, 12, 31, 23, tzinfo=UTC)
    return [(first + n * STEP, (n * 7919 % 30_000 - 2000) / 100) for n in range(96 * days)]


def plain_csv(rows: Rows) -> bytes:
    lines = (f"{at.astimezone(BERLIN).isoformat()},{price / 1000:.5f}" for at, price in rows)
    return "\n".join(["start,price", *lines]).encode()


def smard_csv(rows: Rows) -> bytes:
    def local(at: datetime) -> str:
        return f"{at.astimezone(BERLIN):%d.%m.%Y %H:%M}"

    zones = ["Deutschland/Luxemburg", *(f"Zone {n}" for n in range(16))]
    header = "Datum von;Datum bis;" + ";".join(f"{zone} [€/MWh] Originalauflösungen" for zone in zones)
    lines = (f"{local(at)};{local(at + STEP)}" + f";{price}".replace(".", ",") * 17 for at, price in rows)
    return "\n".join([header, *lines]).encode()


def entsoe_xml(rows: Rows) -> bytes:
    def day(first: int) -> str:
        start = rows[first][0]
        points = "".join(
            f"<Point><position>{n}</position><price.amount>{price}</price.amount></Point>"
            for n, (_, price) in enumerate(rows[first : first + 96], 1)
        )
        return (
            "<TimeSeries><currency_Unit.name>EUR</currency_Unit.name><curveType>A03</curveType><Period>"
            f"<timeInterval><start>{start.isoformat()}</start><end>{(start + 96 * STEP).isoformat()}</end>"
            f"</timeInterval><resolution>PT15M</resolution>{points}</Period></TimeSeries>"
        )

    days = "".join(map(day, range(0, len(rows), 96)))
    return f"<Publication_MarketDocument>{days}</Publication_MarketDocument>".encode()


def own_json(rows: Rows) -> bytes:
    return json.dumps([{"time": at.isoformat(), "price_eur_mwh": price} for at, price in rows]).encode()


def own_xlsx(rows: Rows) -> bytes:
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.append(["Time (CET)", "Price (EUR/MWh)"])
    for at, price in rows:
        sheet.append([at.astimezone(BERLIN).replace(tzinfo=None), price])
    book.save(buffer := BytesIO())
    return buffer.getvalue()


def measure(write: Callable[[Rows], bytes], days: int) -> tuple[float, float]:
    """The least CPU seconds of three readings, and the peak MiB that a fourth allocates."""
    rows = quarter_hours(days)
    source = Source(write(rows))
    seconds = []
    for _ in range(3):
        began = time.process_time()
        reading = read_series(source)
        seconds.append(time.process_time() - began)
    if len(reading.series) != len(rows) or reading.gaps:
        sys.exit(f"{write.__name__} was misread")
    tracemalloc.start()
    read_series(source)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak / 2**20


def main() -> None:
    print("| File | A year, s | A year, MiB | Time, 10 times the rows | Memory, 10 times the rows |")
    print("|---|---|---|---|---|")
    growths = []
    for write in (plain_csv, smard_csv, entsoe_xml, own_json, own_xlsx):
        seconds, mib = measure(write, DAYS)
        small, large = measure(write, DAYS // 5), measure(write, DAYS * 2)
        growths += [large[0] / small[0], large[1] / small[1]]
        print(
            f"| {write.__name__} | {seconds:.2f} | {mib:.0f} | {growths[-2]:.1f} | {growths[-1]:.1f} |",
            flush=True,
        )
    sys.exit(max(growths) > MAX_GROWTH)


if __name__ == "__main__":
    main()
