from collections import Counter

import pytest

from app.studies.internal.day import generated_day
from app.studies.internal.population import draw_members, draw_visits, hub_for


@pytest.mark.parametrize(
    ("count", "types", "battery_kwh", "slot_kwh", "wind_kw", "solar_kw"),
    [
        (50, (25, 15, 10), 300, 15, 40, 30),
        (100, (50, 30, 20), 600, 30, 80, 60),
        (200, (100, 60, 40), 1200, 60, 160, 120),
    ],
)
def test_members_and_hub_are_those_of_table_2(count, types, battery_kwh, slot_kwh, wind_kw, solar_kw):
    assert Counter(member.type for member in draw_members(count, seed=1)) == dict(enumerate(types, 1))
    hub = hub_for(count)
    assert (hub.battery_kwh, hub.battery_kw / 4) == (battery_kwh, slot_kwh)
    assert (hub.wind_kw, hub.solar_kw) == (wind_kw, solar_kw)


def test_every_car_comes_once_between_noon_and_eight_and_leaves_within_the_day():
    day, members = generated_day(1), draw_members(1000, seed=1)
    visits = draw_visits(members, day, seed=1)
    assert sorted(visit.member for visit in visits) == list(range(500, 1000))
    assert {visit.arrival for visit in visits} == set(range(day.at(12), day.at(20) + 1, 900))
    assert all(visit.arrival + 7200 <= visit.departure <= day.at(24) for visit in visits)
    assert all(0 < visit.energy_kwh <= members[visit.member].car_kwh for visit in visits)
