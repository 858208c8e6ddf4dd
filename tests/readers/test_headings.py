"""What a table says of its clock, its money and its periods is followed or refused, and never passed over."""

import pytest

from tests.readers.helpers import assert_regular, at, read, refusal


def two_hours(header, after_time=""):
    return f"{header}\n2024-01-15 10:00{after_time};80\n2024-01-15 11:00{after_time};90\n"


@pytest.mark.parametrize(
    ("header", "after_time", "market_zone", "utc_hour"),
    [
        ("Date et heure;EUR/MWh", "", "Europe/Paris", "09"),
        ("Hora PT;EUR/MWh", "", "Europe/Lisbon", "10"),
        ("Time (ET);EUR/MWh", "", "Europe/Paris", "15"),
        ("time_pt;EUR/MWh", "", "Europe/Paris", "18"),
        ("Time;EUR/MWh", "[Asia/Tokyo]", "Europe/Paris", "01"),
        ("Time;EUR/MWh", " Europe/Helsinki", "Europe/Paris", "08"),
        ("Time;UTC offset;EUR/MWh", ";+05:00", "Europe/Paris", "05"),
        ("Time (EST);EUR/MWh", "", "America/Toronto", "15"),
        ("Time;EUR/MWh", " CST", "Asia/Shanghai", "02"),
    ],
)
def test_the_clock_that_a_table_names_is_used(header, after_time, market_zone, utc_hour):
    reading = read(two_hours(header, after_time), default_timezone=market_zone)
    assert_regular(reading, f"2024-01-15T{utc_hour}:00", 60, [0.08, 0.09])


@pytest.mark.parametrize(
    "text",
    [
        two_hours("Time (AEST);EUR/MWh"),
        two_hours("timestamp_pst;EUR/MWh"),
        two_hours("Time;EUR/MWh", " CST"),
        two_hours("Time;tz;EUR/MWh", ";IST"),
        "Time;UTC offset;EUR/MWh\n2024-01-15 10:00;+05:00;80\n2024-01-15 11:00;+06:00;90\n",
    ],
)
def test_an_unclear_clock_is_not_taken_for_the_markets(text):
    assert "--timezone" in refusal(text, default_timezone="Europe/Paris")
    assert_regular(read(text, timezone="+03:00"), "2024-01-15T07:00", 60, [0.08, 0.09])


@pytest.mark.parametrize("unit", ["THB/kWh", "Kč/MWh", "Ft/kWh", "lei/MWh", "₩/kWh", "US¢/kWh", "GBX/kWh"])
def test_another_currency_is_refused_however_it_is_spelt(unit):
    assert "the market's currency is EUR" in refusal(two_hours(f"time;Price ({unit})", "Z"), currency="eur")


def test_the_size_of_a_plant_is_not_the_unit_of_its_output():
    assert read(two_hours("time;Output (W) of the 30 kW roof", "Z")).series.value.tolist() == [0.08, 0.09]


@pytest.mark.parametrize("unit", ["W/m²", "kW/kWp"])
def test_a_power_for_each_size_is_not_taken_for_power(unit):
    assert "--unit" in refusal(two_hours(f"time;Solar ({unit})", "Z"), kind="power")


@pytest.mark.parametrize(
    ("day", "count", "minutes", "first"),
    [
        ("2024-01-15", 96, 15, "2024-01-15T00:00"),
        ("2024-03-31", 46, 30, "2024-03-31T00:00"),
        ("2024-10-27", 50, 30, "2024-10-26T23:00"),
    ],
)
def test_numbered_periods_count_from_midnight(day, count, minutes, first):
    rows = [f"{day},{n},{zone},{n}" for n in range(1, count + 1) for zone in ("north", "south")]
    text = "\n".join(["Settlement Date,Settlement Period,zone,kW", *rows])
    assert_regular(read(text, timezone="Europe/London", select="south"), first, minutes, range(1, count + 1))


def test_periods_of_an_unknown_length_are_refused():
    assert "counts up to 2" in refusal("date,period,kW\n2024-01-15,1,5\n2024-01-15,2,5\n", timezone="UTC")


def test_a_monthly_price_lasts_to_the_end_of_its_month():
    series = read("date,EUR/MWh\n2024-01-01,1\n2024-02-01,2\n2024-03-01,3\n", timezone="Europe/Paris").series
    assert series.end.tolist() == [at("2024-01-31T23:00"), at("2024-02-29T23:00"), at("2024-03-31T22:00")]


def test_minutes_that_end_on_their_last_second_leave_no_gap():
    text = "from;to;kW\n" + "".join(f"2024-01-15T10:0{n}:00Z;2024-01-15T10:0{n}:59Z;1\n" for n in range(2))
    assert_regular(read(text), "2024-01-15T10:00", 1, [1, 1])
