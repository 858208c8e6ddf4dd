from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from app.errors import BadInput
from app.studies.internal.day import generated_day
from app.studies.internal.day_files import DayFile, market_zone, read_day


def hourly_file(path, first, hours, zone="Europe/Berlin", header="start,price", skip=()):
    """Each row's value is its number, in hundredths."""
    clock = ZoneInfo(zone)
    start = datetime.fromisoformat(first).replace(tzinfo=clock).astimezone(UTC)
    rows = [
        f"{(start + timedelta(hours=hour)).astimezone(clock).isoformat()},{hour / 100}"
        for hour in range(hours)
        if hour not in skip
    ]
    path.write_text("\n".join([header, *rows]))
    return DayFile(path, {})


@pytest.mark.parametrize(("first", "hours"), [("2027-03-28", 23), ("2026-10-25", 25), ("2026-06-01", 24)])
def test_a_day_is_as_long_as_the_files_local_day_and_repeats_hourly_prices(tmp_path, first, hours):
    day = read_day(hourly_file(tmp_path / "p.csv", first, hours), None, seed=1)
    assert day.date.isoformat() == first
    assert day.price.tolist() == [quarter // 4 / 100 for quarter in range(4 * hours)]
    assert len(day.solar) == len(day.wind) == 4 * hours
    assert "Sun and wind are generated." in day.notes


def test_a_longer_file_gives_its_first_whole_day_or_the_one_asked_for(tmp_path):
    prices = hourly_file(tmp_path / "p.csv", "2026-06-01T18:00", 6 + 48 + 3)
    assert read_day(prices, None, seed=1).price[0] == 0.06
    assert read_day(prices, None, seed=1, on=date(2026, 6, 3)).price[0] == 0.30
    with pytest.raises(BadInput, match=r"p\.csv: does not cover all of 2026-06-04.*2026-06-02 to 2026-06-03"):
        read_day(prices, None, seed=1, on=date(2026, 6, 4))


def test_a_day_with_a_gap_is_passed_over(tmp_path):
    prices = hourly_file(tmp_path / "p.csv", "2026-06-01", 48, skip=range(5, 9))
    assert read_day(prices, None, seed=1).date == date(2026, 6, 2)


def test_a_file_without_a_whole_day_is_refused(tmp_path):
    with pytest.raises(BadInput, match=r"p\.csv: covers no whole day.*2026-06-01 03:00 to 2026-06-02 09:00"):
        read_day(hourly_file(tmp_path / "p.csv", "2026-06-01T03:00", 30), None, seed=1)


def test_weather_from_another_date_and_zone_keeps_its_local_time_of_day(tmp_path):
    prices = hourly_file(tmp_path / "p.csv", "2026-06-01", 24)
    sun = hourly_file(tmp_path / "r.csv", "2019-05-30", 96, "America/Los_Angeles", "start,solar")
    day = read_day(prices, sun, seed=1)
    assert day.solar.tolist() == [(48 + quarter // 4) / 100 for quarter in range(96)]
    assert not day.wind.any()
    assert "2019-06-01 stands in for 2026-06-01" in " ".join(day.notes)


@pytest.mark.parametrize(
    ("name", "on"), [("sun_20200720.csv", date(2026, 10, 25)), ("sun.csv", date(2026, 6, 1))]
)
def test_weather_by_time_of_day_keeps_the_date_in_its_name_or_else_takes_the_days(tmp_path, name, on):
    (tmp_path / name).write_text(
        "\n".join(["time,solar", *(f"{hour:02}:00,{hour / 100}" for hour in range(24))])
    )
    day = read_day(None, DayFile(tmp_path / name, {"day": on}), seed=1, on=on, timezone="Europe/Berlin")
    assert (day.solar[0], day.solar[-1]) == (0, 0.23)


@pytest.mark.parametrize(("name", "hours"), [("-07:00", -7), ("+05:45", 5.75), ("UTC", 0), ("Asia/Tokyo", 9)])
def test_a_fixed_offset_becomes_a_zone_that_keeps_it(name, hours):
    clock = ZoneInfo(market_zone(name, date(2026, 6, 1)))
    assert datetime(2026, 6, 1, 12, tzinfo=clock).utcoffset() == timedelta(hours=hours)


def test_a_day_repeats_by_the_clock_when_the_clocks_change():
    day = generated_day(1, date(2026, 10, 24), "Europe/Berlin")
    longer = day.on(date(2026, 10, 25))
    assert np.array_equal(longer.price, np.r_[day.price[:12], day.price[8:]])
    assert longer.at(24) - longer.at(0) == 25 * 3600


def test_a_generated_day_says_so_and_follows_its_seed():
    day = read_day(None, None, seed=3)
    assert "generated" in day.notes[0]
    assert np.array_equal(day.price, read_day(None, None, seed=3).price)
    assert not np.array_equal(day.price, read_day(None, None, seed=4).price)


def test_a_download_brings_its_own_zone_and_currency(real_data):
    prices = DayFile(real_data / "downloads/prices/awattar/awattar_at_2023-07-02.json", {})
    weather = DayFile(real_data / "downloads/renewables/caiso/fuelsource_20200720.csv", {})
    day = read_day(prices, weather, seed=1)
    assert (day.date, day.timezone, day.currency) == (date(2023, 7, 2), "Europe/Vienna", "EUR")
    assert day.price.min() == -0.5
    assert day.solar[:16].max() == 0 and day.solar[48] > 0.9
