"""Anyone's own table gives what a clean one gives, or a refusal that names the way out."""

import gzip
import json
from datetime import datetime, time

import pytest

from tests.readers.helpers import assert_regular, at, read, refusal, workbook, zipped

FIRST, VALUES = "2024-03-14T22:00", [0.0855, -0.01, 1.2]
STAMPS = ["2024-03-14 23:00", "2024-03-15 00:00", "2024-03-15 01:00"]
PRICES = [85.5, -10, 1200]
CLEAN = "Time,Price (€/MWh)\n" + "".join(
    f"{stamp},{price}\n" for stamp, price in zip(STAMPS, PRICES, strict=True)
)
DATES = list(map(datetime.fromisoformat, STAMPS))
RECORDS = [{"time": stamp, "price": price} for stamp, price in zip(STAMPS, PRICES, strict=True)]


def table(header, *columns, separator=";"):
    return "\n".join([header, *(separator.join(map(str, row)) for row in zip(*columns, strict=True))])


SAME_TABLE = {
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|").replace("85.5", "85,5"),
    "decimal commas": table("Zeit;Preis [EUR/MWh]", STAMPS, ["85,5", "\u221210", "1.200,00"]),
    "quoted commas": table("time,EUR/MWh", STAMPS, ['"85,5"', "(10)", '"1 200,0"'], separator=","),
    "cents": table("TIME;PRICE CT/KWH", STAMPS, [8.55, -1, 120]),
    "snake case": table("timestamp;price_eur_per_mwh", STAMPS, PRICES),
    "camel case": table("startsAt;priceEurPerKwh", STAMPS, VALUES),
    "unit in cells": table("time;price", STAMPS, [f"{price} €/MWh" for price in PRICES]),
    "unit column": table("time;value;unit", STAMPS, PRICES, ["EUR/MWh"] * 3),
    "unit row": table("time;price\n;EUR/MWh", STAMPS, PRICES),
    "unit in the title": table("Prices in EUR/MWh\nExported;2024-04-01\n\ntime;price", STAMPS, PRICES),
    "sep line": "sep=,\n" + CLEAN,
    "blank rows and a total": CLEAN.replace("\n", "\n,\n\n") + "Total,1275.5\n",
    "newest first": table("time;EUR/MWh", STAMPS[::-1], PRICES[::-1]),
    "other columns": table(";note;load_kw;time;EUR/MWh", range(3), "abc", [7, 8, 9], STAMPS, PRICES),
    "date and time": table("Date;Time;EUR/MWh", [s[:10] for s in STAMPS], [s[11:] for s in STAMPS], PRICES),
    "hour numbers": table("Date;Hour;EUR/MWh", [s[:10] for s in STAMPS], [23, 0, 1], PRICES),
    "date in parts": table(
        "year;month;day;hour;EUR/MWh", [2024] * 3, [3] * 3, [14, 15, 15], [23, 0, 1], PRICES
    ),
    "unnamed epoch": table("when;EUR / megawatt_hour", [at(FIRST) + 3600 * n for n in range(3)], PRICES),
    "two currencies": table("time;NOK_per_kWh;EUR_per_kWh", STAMPS, [1, 2, 3], VALUES),
    "hour ending": table("Date;Hour Ending;EUR/MWh", [s[:10] for s in STAMPS], [24, 1, 2], PRICES),
    "ranges": table(
        "Date;Period;EUR/MWh", [s[:10] for s in STAMPS], ["23-24", "00:00-01:00", "1 - 2"], PRICES
    ),
    "tight ranges": table("time;EUR/MWh", [f"{s}-0{n}:00" for n, s in enumerate(STAMPS)], PRICES),
    "ends only": table("Interval end;EUR/MWh", [*STAMPS[1:], "2024-03-15 02:00"], PRICES),
    "inclusive ends": table("from;to;EUR/MWh", STAMPS, [s[:-2] + "59" for s in STAMPS], PRICES),
    "no header": table("", STAMPS, [f"{price} €/MWh" for price in PRICES]),
    "joined files": CLEAN + CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped({"README.txt": "Prices for March.", "p.csv": CLEAN, "__MACOSX/._p.csv": b"\0\5"}),
    "workbook": workbook(About=[["Read me"]], Data=[["Time", "EUR/MWh"], *zip(DATES, PRICES, strict=True)]),
    "workbook with dates and times": workbook(
        Data=[[], [None, "Day", "Time", "EUR/MWh"]]
        + [[None, at.date(), time(at.hour), price] for at, price in zip(DATES, PRICES, strict=True)]
    ),
    "json records": json.dumps({"meta": {"unit": "EUR/MWh"}, "data": RECORDS}),
    "json days": json.dumps({"unit": "EUR/MWh", "today": RECORDS[:1], "tomorrow": RECORDS[1:]}),
    "json lines": "\n".join(json.dumps(record | {"unit": "EUR/MWh"}) for record in RECORDS),
    "json columns": json.dumps({"unix_seconds": [at(FIRST) + 3600 * n for n in range(3)], "EUR/MWh": PRICES}),
    "json rows": json.dumps([["time", "EUR/MWh"], *zip(STAMPS, PRICES, strict=True)]),
    "json by time": json.dumps({"EUR/MWh": dict(zip(STAMPS, PRICES, strict=True))}),
    "json points": json.dumps(
        {"points": [{"start": s, "value": v} for s, v in zip(STAMPS, VALUES, strict=True)]}
    ),
}


@pytest.mark.parametrize("name", SAME_TABLE)
def test_a_table_reads_the_same_however_it_was_saved(name):
    assert_regular(
        read(SAME_TABLE[name], kind="price", timezone="Europe/Berlin", currency="EUR"), FIRST, 60, VALUES
    )


@pytest.mark.parametrize(
    "start",
    [
        *("2024-03-14T13:00:00Z", "2024-03-14 18:30+0530", "2024-03-14 08:00:00.000 -05", "2024/3/14 14:00"),
        *(
            "14.03.2024 14:00",
            "14.3.24 14.00",
            "14/03/2024 14:00",
            "3/14/2024 2:00:00 PM",
            "14-03-2024 14:00 Uhr",
        ),
        *("Mar 14, 2024 2 PM", "14-Mar-2024 14:00", "14. März 2024, 14:00", "Thu, 14 Mar 2024 13:00:00 GMT"),
        *("Thu Mar 14 14:00:00 2024", "14:00 14/03/2024", "2024-03-14 09:00 EDT", "2024-03-14 14:00 UTC+1"),
        *("20240314T1300Z", "202403141400", "2024-03-14T14", "1710421200", "1710421200000", "45365.58333"),
        "2024-03-14T14:00+01:00[Europe/Berlin]",
    ],
)
def test_every_usual_spelling_of_a_time_gives_the_same_instant(start):
    reading = read(f"start;end;price\n{start};2024-03-14T14:00Z;0.1\n", timezone="Europe/Berlin")
    assert_regular(reading, "2024-03-14T13:00", 60, [0.1])


def test_a_zone_is_never_guessed():
    assert refusal(CLEAN, "p.csv").startswith("p.csv, line 2: the time has no offset")
    assert "--timezone" in refusal(CLEAN)
    assert "not a time zone" in refusal(CLEAN, timezone="../etc/passwd")


def test_the_markets_zone_is_the_last_resort_and_is_noted():
    reading = read(CLEAN, default_timezone="Europe/Berlin")
    assert_regular(reading, FIRST, 60, VALUES)
    assert "read as Europe/Berlin" in reading.notes[0]
    assert_regular(read(CLEAN, timezone="+01:00", default_timezone="Asia/Tokyo"), FIRST, 60, VALUES)


@pytest.mark.parametrize(
    "heading", ["Time (CET)", "Time (UTC+1)", "Time Europe/Oslo", "Time zone: CET\nTime"]
)
def test_a_zone_that_the_file_states_comes_before_the_markets(heading):
    assert_regular(read(CLEAN.replace("Time", heading), default_timezone="Asia/Tokyo"), FIRST, 60, VALUES)


@pytest.mark.parametrize(
    "text", ["HourUTC;x;price\n{};y;0.1\n{};y;0.2", "Von;Zeitzone von;Preis\n{};UTC;0,1\n{};UTC;0,2"]
)
def test_times_that_the_file_marks_as_utc_stay_utc(text):
    assert_regular(read(text.format(*STAMPS), timezone="Europe/Berlin"), STAMPS[0], 60, [0.1, 0.2])


def test_whole_days_end_at_local_midnight():
    series = read("date,price\n2027-03-27,0.1\n2027-03-28,0.2\n", timezone="Europe/Berlin").series
    assert ((series.end - series.start) // 3600).tolist() == [24, 23]


def test_a_plain_file_of_prices_per_mwh_is_not_billed_per_kwh():
    text = table("start;price", STAMPS, PRICES)
    assert "--unit" in refusal(text, timezone="CET", kind="price", currency="EUR")
    assert_regular(read(text, timezone="CET", kind="price", currency="HUF"), FIRST, 60, PRICES)


def test_generation_is_not_taken_for_prices():
    assert "prices are needed" in refusal(
        table("start;solar", STAMPS, [0, 0.5, 1]), timezone="CET", kind="price"
    )


def test_day_and_month_are_never_guessed():
    text = "start,price\n01/02/2024 10:00,0.1\n01/02/2024 11:00,0.2\n"
    assert "line 2: '01/02/2024' may have the day or the month first" in refusal(text, timezone="UTC")
    assert_regular(read(text, timezone="UTC", date_order="dmy"), "2024-02-01T10:00", 60, [0.1, 0.2])
    assert_regular(read(text, timezone="UTC", date_order="mdy"), "2024-01-02T10:00", 60, [0.1, 0.2])


def test_rows_that_run_through_midnight_tell_day_from_month():
    text = "start,price\n01/02/2024 23:00,0.1\n01/03/2024 00:00,0.2\n"
    assert_regular(read(text, timezone="UTC"), "2024-01-02T23:00", 60, [0.1, 0.2])


def test_two_orders_of_day_and_month_in_one_file_are_refused():
    assert "another order" in refusal("start,price\n13/02/2024 10:00,1\n02/14/2024 10:00,1\n", timezone="UTC")


def test_a_unit_is_never_guessed():
    text = table("time;price", STAMPS, PRICES)
    assert "'price' states no unit" in refusal(text, timezone="CET")
    for unit in ("EUR/MWh", "MWh", "per mwh"):
        assert_regular(read(text, timezone="CET", unit=unit), FIRST, 60, VALUES)
    assert "states the unit EUR/MWh, not 'ct/kWh'" in refusal(CLEAN, timezone="CET", unit="ct/kWh")
    assert "is not a unit" in refusal(text, timezone="CET", unit="furlongs")


def test_a_thousands_mark_is_never_guessed():
    text = table("time;power_kw", STAMPS, ["900", "1.250", "2.000"])
    assert "line 3: in '1.250'" in refusal(text, timezone="CET")
    assert_regular(read(text, timezone="CET", decimal="comma"), FIRST, 60, [900, 1250, 2000])
    assert_regular(read(text, timezone="CET", decimal="point"), FIRST, 60, [900, 1.25, 2])


def test_an_unquoted_decimal_comma_is_refused_and_not_cut_off():
    assert "line 2: the row has 3 cells" in refusal(CLEAN.replace("85.5", "85,5"), timezone="CET")


@pytest.mark.parametrize(
    ("heading", "kw"),
    [
        ("power_w", 0.002),
        ("PV (MW)", 2000),
        ("Energy [kWh]", 8),
        ("Energy K Wh", 8),
        ("wh", 0.008),
        ("MWh/h", 2000),
    ],
)
def test_power_and_energy_per_interval_become_kw(heading, kw):
    text = f"start,{heading}\n2024-01-01T00:00Z,2\n2024-01-01T00:15Z,2\n"
    assert_regular(read(text, kind="power"), "2024-01-01T00:00", 15, [kw, kw])


@pytest.mark.parametrize(
    ("heading", "taken", "refused"),
    [
        ("p/kWh", "GBP", "EUR"),
        ("$/MWh", "AUD", "EUR"),
        ("øre/kWh", "NOK", "USD"),
        ("Price (CHF)", "CHF", "EUR"),
    ],
)
def test_a_currency_that_cannot_be_the_markets_is_refused(heading, taken, refused):
    text = table(f"time;{heading}", STAMPS, [0.1, 0.2, 0.3])
    assert len(read(text, timezone="CET", kind="price", currency=taken).series) == 3
    assert f"the market's currency is {refused}" in refusal(
        text, timezone="CET", kind="price", currency=refused
    )


def local_day(day, times, heading="time"):
    return table(f"{heading};price_per_kwh", [f"{day} {time}" for time in times], range(len(times)))


AUTUMN = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]


def test_a_repeated_hour_is_told_apart_by_the_order_of_rows():
    text = local_day("2026-10-25", AUTUMN)
    assert_regular(read(text, timezone="Europe/Berlin"), "2026-10-24T23:30", 30, range(6))
    header, *rows = text.split("\n")
    assert_regular(read("\n".join([header, *rows[::-1]]), timezone="CET"), "2026-10-24T23:30", 30, range(6))


def test_a_repeated_hour_sorted_by_the_wall_clock_keeps_both_passes():
    reading = read(local_day("2026-10-25", sorted(AUTUMN)), timezone="Europe/Berlin")
    assert_regular(reading, "2026-10-24T23:30", 30, [0, 1, 3, 2, 4, 5])


@pytest.mark.parametrize("ends", [["01:00", "02:00", "02:00", "03:00"], ["01:00", "02:00", "03:00", "03:00"]])
def test_ends_in_a_repeated_hour_may_follow_either_clock(ends):
    reading = read(local_day("2026-10-25", ends, "end"), timezone="Europe/Berlin")
    assert_regular(reading, "2026-10-24T22:00", 60, range(4))


def test_a_value_in_the_skipped_hour_is_reported():
    reading = read(local_day("2027-03-28", ["01:00", "02:00", "03:00", "04:00"]), timezone="Europe/Berlin")
    assert_regular(reading, "2027-03-28T00:00", 60, [0, 2, 3])
    assert reading.skipped == ["the file, line 3: the clock skips '2027-03-28 02:00' on that day"]


@pytest.mark.parametrize(
    ("day", "hours", "first"),
    [("2026-10-25", 25, "2026-10-24T22:00"), ("2027-03-28", 23, "2027-03-27T23:00")],
)
def test_hours_numbered_from_one_count_from_midnight(day, hours, first):
    text = table("date;hour;EUR/kWh", [day] * hours, range(1, hours + 1), range(hours))
    assert_regular(read(text, timezone="Europe/Berlin"), first, 60, range(hours))


def minutes_table(minutes):
    return table("start;price", [at(FIRST) + 60 * minute for minute in minutes], [0.1] * len(minutes))


@pytest.mark.parametrize(
    ("minutes", "lengths"),
    [
        ([0, 60, 120, 300, 360], [60, 60, 60, 60, 60]),
        ([0, 60, 180], [60, 60, 60]),
        ([0, 60, 120, 180, 195, 210, 225], [60, 60, 60, 15, 15, 15, 15]),
        ([0, 15, 30, 45, 60, 120, 180, 240], [15, 15, 15, 15, 60, 60, 60, 60]),
        ([0, 420, 1320, 1440], [420, 900, 120, 120]),
    ],
    ids=["rows are missing", "one is missing", "it gets finer", "it gets coarser", "bands of a tariff"],
)
def test_a_row_lasts_until_the_next_unless_a_regular_file_lacks_rows(minutes, lengths):
    series = read(minutes_table(minutes)).series
    assert ((series.end - series.start) // 60).tolist() == lengths


@pytest.mark.parametrize(
    ("cell", "cause"), [("", "no value"), ("n/a", "no value"), ("inf", "'inf' is not a number")]
)
def test_a_row_without_a_number_is_reported_and_leaves_a_gap(cell, cause):
    reading = read(CLEAN.replace("-10", cell), "p.csv", timezone="CET")
    assert reading.skipped == [f"p.csv, line 3: {cause}"]
    assert reading.gaps == [(at("2024-03-14T23:00"), at("2024-03-15T00:00"))]


def test_two_values_for_one_time_are_refused_naming_both_lines():
    message = refusal(CLEAN + "2024-03-14 23:00,86\n", "p.csv", timezone="CET")
    assert message == "p.csv, line 5: gives a second value for 2024-03-14T22:00:00Z, after p.csv, line 2"


def test_a_column_of_labels_tells_series_apart():
    text = table("time;zone;EUR/MWh", sorted(STAMPS * 2), ["north", "south"] * 3, [85.5, 1, -10, 2, 1200, 3])
    assert "'north', 'south'" in refusal(text, timezone="CET")
    assert_regular(read(text, timezone="CET", select="North"), FIRST, 60, VALUES)


def test_sheets_that_disagree_can_be_selected():
    sheets = {"North": PRICES, "South": [1, 2, 3]}
    book = workbook(
        **{name: [["Time", "EUR/MWh"], *zip(DATES, row, strict=True)] for name, row in sheets.items()}
    )
    assert "from 'North', 'South'" in refusal(book, timezone="CET")
    assert_regular(read(book, timezone="CET", select="north"), FIRST, 60, VALUES)


def test_offsets_that_change_name_a_zone_with_the_same_changes():
    text = "start,price\n2024-11-03T01:00-07:00,0.1\n2024-11-03T01:00-08:00,0.1\n"
    assert read(text).timezone == "America/Los_Angeles"
    assert read(text, default_timezone="America/Vancouver").timezone == "America/Vancouver"
    assert read(text.replace("01:00-08", "02:00-07")).timezone == "-07:00"
