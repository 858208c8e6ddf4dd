from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from app.readers import zone
from app.readers.tariff import WeeklyTariff
from tests.readers.helpers import at


def tariff(*periods):
    return WeeklyTariff.model_validate({"default": 0.1, "periods": list(periods)})


def dear_spans(weekly, start, end, name):
    series = weekly.series(at(start), at(end), zone(name))
    assert (series.start[0], series.end[-1]) == (at(start), at(end))
    assert (series.start[1:] == series.end[:-1]).all()
    return list(zip(series.start[series.value > 0.1], series.end[series.value > 0.1], strict=True))


def test_a_daily_fee_follows_the_wall_clock_when_summer_time_ends_in_sydney():
    weekly = tariff({"from": "18:00", "to": "21:00", "value": 0.3})
    assert dear_spans(weekly, "2026-04-04T00:00", "2026-04-06T00:00", "Australia/Sydney") == [
        (at("2026-04-04T07:00"), at("2026-04-04T10:00")),
        (at("2026-04-05T08:00"), at("2026-04-05T11:00")),
    ]


def test_a_period_in_the_changing_hour_comes_twice_in_autumn_and_never_in_spring():
    weekly = tariff({"from": "02:00", "to": "02:30", "value": 0.3})
    assert dear_spans(weekly, "2026-10-24T22:00", "2026-10-25T23:00", "Europe/Berlin") == [
        (at("2026-10-25T00:00"), at("2026-10-25T00:30")),
        (at("2026-10-25T01:00"), at("2026-10-25T01:30")),
    ]
    assert dear_spans(weekly, "2027-03-27T23:00", "2027-03-28T22:00", "Europe/Berlin") == []


@settings(max_examples=40)
@given(
    st.integers(at("2026-01-01"), at("2027-01-01")), st.sampled_from(["Australia/Lord_Howe", "CET", "-03:30"])
)
def test_a_period_over_midnight_belongs_to_the_day_on_which_it_begins(start, name):
    weekly = tariff({"days": ["sun"], "from": "22:00", "to": "06:00", "value": 0.3})
    series = weekly.series(start, start + 8 * 86_400, zone(name))
    for instant in range(start, start + 8 * 86_400, 1777):
        local = datetime.fromtimestamp(instant, zone(name))
        dear = (local.weekday() == 6 and local.hour >= 22) or (local.weekday() == 0 and local.hour < 6)
        assert series.value[np.searchsorted(series.start, instant, "right") - 1] == (0.3 if dear else 0.1)


def test_periods_that_overlap_are_refused_and_those_that_touch_are_not():
    night = {"days": ["sun"], "from": "22:00", "to": "06:00", "value": 0.3}
    assert len(tariff(night, {"from": "06:00", "to": "22:00", "value": 0.2}).periods) == 2
    with pytest.raises(ValidationError, match=r"periods\[0\] and periods\[1\] overlap on mon at 05:00"):
        tariff(night, {"days": ["mon"], "from": "05:00", "to": "24:00", "value": 0.2})


def test_the_example_is_valid_and_survives_being_stored():
    weekly = WeeklyTariff.model_validate(WeeklyTariff.model_json_schema()["examples"][0])
    assert WeeklyTariff.model_validate_json(weekly.model_dump_json()) == weekly
