"""Every value of every real download, against a naive reading that knows the one file by heart."""

import csv
import gzip
import json
import re
import zipfile
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from app.readers import load, read_homes, read_renewables, read_series, read_sessions
from tests.readers.helpers import assert_regular, at


@pytest.fixture
def find(real_data):
    return lambda pattern: next((real_data / "downloads").rglob(pattern))


def rows_of(path, delimiter=","):
    return list(csv.reader(path.read_text("utf-8-sig").splitlines(), delimiter=delimiter))


def german(cell):
    return float(cell.replace(".", "").replace(",", "."))


def check(path, first, minutes, count, per_mwh, **options):
    assert len(per_mwh) == count
    assert_regular(read_series(load(path), **options), first, minutes, [price / 1000 for price in per_mwh])


@pytest.mark.parametrize(
    ("pattern", "node", "column", "first", "minutes", "count"),
    [
        ("20200510_*", None, "MW", "2020-05-10T07:00", 60, 24),
        ("20190301_*", "SP26SLAK_5_N001", "MW", "2019-03-01T08:00", 60, 743),
        ("20230917_*", None, "PRC", "2023-09-18T00:00", 15, 192),
    ],
)
def test_caiso_oasis(find, pattern, node, column, first, minutes, count):
    header, *rows = rows_of(find(pattern))
    kept = sorted(row for row in rows if "LMP" in row and (node is None or node in row))
    check(
        find(pattern), first, minutes, count, [float(row[header.index(column)]) for row in kept], select=node
    )


@pytest.mark.parametrize(
    ("name", "select", "periods", "first"),
    [
        ("BE_60M.xml", None, {0: 60}, "2024-10-07T22:00"),
        ("ES_day_ahead_price.xml", None, {0: 60, 1: 60, 2: 15, 3: 15}, "2025-09-28T22:00"),
        ("DE_60M_15M_overlap.xml", None, {0: 60, 1: 60}, "2024-10-05T22:00"),
        ("DE_60M_15M_overlap.xml", "2", {2: 15, 3: 15}, "2024-10-05T22:00"),
        ("openems_*", None, {1: 15, 3: 15}, "2026-02-01T23:00"),
    ],
)
def test_entsoe_xml(find, name, select, periods, first):
    days, quarters = find(name).read_text().split("<Period>")[1:], []
    for day, minutes in periods.items():
        prices = dict(re.findall(r"<position>(\d+)</position>\s*<price.amount>([^<]+)", days[day]))
        for position in range(1, 1440 // minutes + 1):
            price = float(prices[str(position)]) / 1000 if str(position) in prices else quarters[-1]
            quarters += [price] * (minutes // 15)
    series = read_series(load(find(name)), select=select).series
    edges = at(first) + 900 * np.arange(len(quarters) + 1)
    assert (series.start[0], series.end[-1]) == (edges[0], edges[-1])
    assert series.mean_over(edges) == pytest.approx(quarters)


def test_entsoe_old_table(find):
    prices = [float(row[1]) for row in rows_of(find("DE_Day*"))[1:] if row[1] not in ("", "-")]
    check(find("DE_Day*"), "2023-12-31T23:00", 60, 277 * 24 - 1, prices)


def test_entsoe_new_table(find):
    prices = [float(row[3]) for row in rows_of(find("GUI_*"))[1:]]
    check(find("GUI_*"), "2025-08-31T22:00", 15, 61 * 96 + 4, prices)


@pytest.mark.parametrize(("select", "column"), [(None, 2), ("DK1", 5)])
def test_smard_prices(find, select, column):
    prices = [german(row[column]) for row in rows_of(find("Gro_*"), ";")[1:]]
    check(find("Gro_*"), "2023-12-31T23:00", 60, 8784, prices, select=select)


def test_nord_pool_json(find):
    entries = json.loads(find("delivery_*").read_text())["multiAreaEntries"]
    check(find("delivery_*"), "2024-11-04T23:00", 60, 24, [entry["entryPerArea"]["SE3"] for entry in entries])


@pytest.mark.parametrize(("select", "columns"), [("DK1", [8]), ("EE", [16, 17])])
def test_nord_pool_sheet(find, select, columns):
    prices = [german(row[n]) for row in rows_of(find("elspot*"), ";")[3:] for n in columns if row[n]]
    check(find("elspot*"), "2019-12-31T23:00", 60, 8784, prices, select=select, currency="NOK")


def test_octopus(find):
    rates = json.loads(find("octopus_*").read_text())["results"][::-1]
    check(find("octopus_*"), "2026-08-02T16:00", 30, 145, [10 * rate["value_inc_vat"] for rate in rates])


def test_awattar(find):
    points = json.loads(find("awattar_*").read_text())["data"]
    check(find("awattar_*"), "2023-07-01T22:00", 60, 24, [point["marketprice"] for point in points])


def test_aemo(find):
    check(
        find("PRICE_*"),
        "2024-09-30T14:00",
        5,
        31 * 288,
        [float(row[3]) for row in rows_of(find("PRICE_*"))[1:]],
    )


def test_nyiso(find):
    prices = [float(row[3]) for row in rows_of(find("*damlbmp*")) if row[1] == "N.Y.C."]
    check(find("*damlbmp*"), "2017-11-05T04:00", 60, 25, prices, select="N.Y.C.")


def test_pjm(find):
    prices = [float(row[9]) for row in rows_of(find("rt_hrl*")) if row[12] == "True"]
    check(find("rt_hrl*"), "2024-01-01T05:00", 60, 8784, prices)


def test_caiso_supply(find):
    solar_kw = [max(0, 1000 * int(row[1])) for row in rows_of(find("fuelsource*"))[1:]]
    assert_regular(read_series(load(find("fuelsource*")), select="solar"), "2020-07-20T07:00", 5, solar_kw)


def test_smard_generation(find):
    rows = rows_of(find("Realisierte*"), ";")[1:]
    wind = np.array([german(row[4]) + german(row[5]) for row in rows])
    solar = np.array([german(row[6]) for row in rows])
    shares = read_renewables(load(find("Realisierte*")))
    assert shares.timezone == "Europe/Berlin"
    assert_regular(shares["wind"], "2024-12-31T23:00", 60, wind / wind.max())
    assert_regular(shares["solar"], "2024-12-31T23:00", 60, solar / solar.max())
    assert_regular(
        read_series(load(find("Realisierte*")), select="solar"), "2024-12-31T23:00", 60, 1000 * solar
    )


def check_sessions(path, rows):
    """`rows` holds each data row's arrival, departure and kWh, or None where it has no departure."""
    sessions = read_sessions(load(path))
    expected = [(n, *row) for n, row in enumerate(rows) if row and row[1] > row[0]]
    found = np.column_stack([sessions.row, sessions.arrival, sessions.departure, sessions.energy_kwh])
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6)
    assert len(sessions.skipped) == len(rows) - len(expected)
    return sessions


def test_acn_sessions(find):
    rows = list(csv.reader(gzip.decompress(find("jpl_*").read_bytes()).decode().splitlines()))[1:]
    check_sessions(find("jpl_*"), [(at(row[0]), at(row[1]), float(row[3])) for row in rows])


def test_norwegian_sessions(find):
    def oslo(cell):
        return datetime.strptime(cell, "%d.%m.%Y %H:%M").replace(tzinfo=ZoneInfo("Europe/Oslo")).timestamp()

    rows = rows_of(find("Dataset 1*"), ";")[1:]
    check_sessions(
        find("Dataset 1*"), [row[7] != "NA" and (oslo(row[5]), oslo(row[7]), german(row[9])) for row in rows]
    )


def test_epfl_sessions(find):
    def zurich(days):
        day_zero = datetime(1899, 12, 30, tzinfo=ZoneInfo("Europe/Zurich"))
        return (day_zero + timedelta(seconds=round(days * 86_400))).timestamp()

    with zipfile.ZipFile(find("Session_data.xlsx")) as book:
        sheet = book.read("xl/worksheets/sheet1.xml").decode()
    columns = [map(float, re.findall(rf'<c r="{letter}\d+"[^>]*><v>([^<]+)', sheet)[1:]) for letter in "CDFG"]
    rows = list(zip(*columns, strict=True))
    sessions = check_sessions(
        find("Session_data.xlsx"), [(zurich(a), zurich(d), wh / 1000) for a, d, wh, _ in rows]
    )
    assert sessions.max_kw == pytest.approx([row[3] / 1000 for row in rows])


def test_the_scenario_files_are_read_as_they_stand(real_data):
    folder = real_data / "workplace-month"
    first = "2019-07-01T07:00"
    prices, renewables, homes = (
        rows_of(folder / f"{name}.csv")[1:] for name in ("prices", "renewables", "homes")
    )
    assert_regular(read_series(load(folder / "prices.csv")), first, 60, [float(row[1]) for row in prices])
    wind = read_renewables(load(folder / "renewables.csv"))["wind"]
    assert_regular(wind, first, 60, [float(row[2]) for row in renewables])
    pv_kw = read_homes(load(folder / "homes.csv"))["home-05"].pv_kw
    assert_regular(pv_kw, first, 60, [float(row[3]) for row in homes if row[1] == "home-05"])
    assert read_sessions(load(folder / "sessions.csv")).row.tolist() == list(range(1489))
