"""Series as points, as files and as weekly tariffs."""

import gzip

import pytest

from tests.support.site import at

TABLE = "Zeit;Preis [EUR/MWh]\n15.01.2027 07:00;110,5\n15.01.2027 08:00;-20\n15.01.2027 10:00;95\n15.01.2027 11:00;90\n"


def values(site, name="price"):
    return [
        (point["start"], point["end"], point["value"]) for point in site.items(f"/series/{name}", limit=2)
    ]


def test_points_replace_the_span_that_they_cover_and_no_more(new_site):
    site = new_site(price=None)
    site.series("price", [(at(0), at(120), 1)])
    understood = site.series("price", [(at(75), at(90), 3), (at(30), at(45), 2)])
    assert understood["gaps"] == [{"start": at(45), "end": at(75)}]
    assert values(site) == [
        (at(0), at(30), 1),
        (at(30), at(45), 2),
        (at(75), at(90), 3),
        (at(90), at(120), 1),
    ]
    site.call("DELETE", "/series/price", params={"from": at(15)})
    assert values(site) == [(at(0), at(15), 1)]


def test_finer_prices_are_averaged_by_time(new_site):
    site = new_site(price=None)
    site.series("price", [(at(0), at(5), 0.6), (at(5), at(15), 0.3)])
    assert site.get(f"/slots/{at(0)}")["grid_price"] == 0.4


@pytest.mark.parametrize(
    "content",
    [TABLE.encode(), TABLE.encode("utf-16"), gzip.compress(TABLE.encode())],
    ids=["utf-8", "utf-16", "gzip"],
)
def test_a_file_is_read_in_the_markets_zone_and_answered_with_what_was_understood(new_site, content):
    site = new_site(price=None, timezone="Europe/Berlin")
    understood = site.call("PUT", "/series/price", content=content)
    assert (understood["start"], understood["end"], understood["step_minutes"]) == (at(0), at(300), 60)
    assert understood["gaps"] == [{"start": at(120), "end": at(180)}]
    assert [value for _, _, value in values(site)] == pytest.approx([0.1105, -0.02, 0.095, 0.09])


@pytest.mark.parametrize(
    ("name", "body", "cause"),
    [
        ("price", {"content": TABLE.replace("EUR", "USD")}, "USD"),
        ("price", {"content": b""}, "empty"),
        ("price", {"files": {"file": TABLE}}, "--data-binary"),
        ("price", {"json": {"points": [{"start": at(0), "end": at(0), "value": 1}]}}, "does not end after"),
        ("price", {"json": {"points": [{"start": at(0), "end": at(30), "value": 1}] * 2}}, "overlaps"),
        ("price", {"json": {"points": [{"start": at(0), "end": at(30)}]}}, "points[0].value"),
        (
            "import_limit_kw",
            {"json": {"points": [{"start": at(0), "end": at(30), "value": -1}]}},
            "between 0",
        ),
    ],
)
def test_a_refused_upload_names_its_cause_and_changes_nothing(new_site, name, body, cause):
    site = new_site()
    before = values(site, name)
    answer = site.request("PUT", f"/series/{name}", **body)
    assert answer.status_code == 422
    assert cause in answer.json()["detail"]
    assert values(site, name) == before


def test_a_day_of_25_hours_loses_no_slot_on_export_and_import(new_site):
    source, copy = (new_site(price=None, timezone="Europe/Berlin") for _ in range(2))
    midnight = -(82 * 1440 + 8 * 60)  # 2026-10-25 in Berlin.
    source.series("price", [(at(midnight + 15 * n), at(midnight + 15 * n + 15), n / 100) for n in range(100)])
    copy.call("PUT", "/series/price", content=source.request("GET", "/series/price?format=csv").content)
    assert copy.items("/series/price") == source.items("/series/price")
    assert copy.items("/series/price")[-1]["end"] == "2026-10-25T23:00:00Z"


def test_a_weekly_fee_keeps_its_local_hour_across_a_change_of_clocks(new_site):
    site = new_site(timezone="Australia/Sydney", test_clock="2026-04-04T00:00:00Z", price=0)
    tariff = {"default": 0, "periods": [{"from": "18:00", "to": "21:00", "value": 0.2}]}
    site.call("PUT", "/tariffs/grid_fee", tariff)
    for day, first in (("2026-04-04", "2026-04-04T07:00:00Z"), ("2026-04-05", "2026-04-05T08:00:00Z")):
        assert next(slot["start"] for slot in site.items("/slots", date=day) if slot["grid_price"]) == first


def test_points_from_before_the_market_began_are_remarked_on(new_site):
    site = new_site()
    assert "before the market's first slot" in site.series("price", [(at(-60), at(0), 0.2)])["notes"][0]
    assert site.series("price", [(at(-60), at(1), 0.2)])["notes"] == []
