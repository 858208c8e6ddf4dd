"""The console's files, and the routes that keep its requests small. No browser is needed."""

import re

from app.web import FOLDER, fingerprint
from tests.support.site import at

BASE = f"/console/{fingerprint(FOLDER)}"


def test_the_page_and_all_its_files_come_under_a_strict_policy(http):
    files = [f"{BASE}/{path.relative_to(FOLDER).as_posix()}" for path in FOLDER.rglob("*.*")]
    for path in ("/", *files):
        answer = http.get(path)
        policy = answer.headers["content-security-policy"]
        assert answer.status_code == 200
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy
        assert answer.headers["content-type"].startswith("text/javascript") == path.endswith(".js")


def test_files_are_kept_for_good_under_an_address_that_changes_with_them(http, tmp_path):
    page = http.get("/")
    assert page.headers["cache-control"] == "no-cache"
    assert f'src="{BASE[1:]}/js/main.js"' in page.text
    assert "immutable" in http.get(f"{BASE}/js/main.js").headers["cache-control"]
    assert http.get("/console/000000000000/js/main.js").status_code == 404

    (script := tmp_path / "main.js").write_text("one")
    before = fingerprint(tmp_path)
    script.write_text("two")
    assert fingerprint(tmp_path) != before


def test_a_file_that_is_not_there_is_a_problem_like_any_other(http):
    assert http.get(f"{BASE}/js/nothing.js").json()["type"] == "urn:voltfair:not-found"
    assert http.get(f"{BASE}/js").status_code == 404


def test_every_module_that_a_script_imports_exists():
    for script in (FOLDER / "js").rglob("*.js"):
        for target in re.findall(r'(?:from |import\(?\s*)"(\.[^"]+)"', script.read_text()):
            assert (script.parent / target).is_file(), f"{script.name} imports {target}"


def test_members_and_chargers_are_found_by_id_or_by_a_part_of_the_name(new_site):
    site, other = new_site(), new_site()
    for path, add in (("/members", site.member), ("/chargers", site.charger)):
        first, _, third = (add(name=name)["id"] for name in ("North 100%", "North 1000", "South"))
        assert [one["name"] for one in site.items(path, name="north")] == ["North 100%", "North 1000"]
        assert [one["name"] for one in site.items(path, name="0%")] == ["North 100%"]
        assert [one["id"] for one in site.items(path, id=[third, first])] == [first, third]
        assert other.items(path, id=[first]) == []
        for bad in ({"name": "\0"}, {"id": list(range(1, 102))}):
            assert site.request("GET", path, params=bad).status_code == 422


def test_draws_are_paged_in_time_and_a_member_sees_only_its_own(new_site):
    site = new_site()
    van, car = site.car(5.5, at(30)), site.car(2.75, at(15))
    site.clear(3)
    draws = [(draw["start"], draw["session_id"], draw["drawn_kwh"]) for draw in site.items("/draws", limit=1)]
    assert draws == [(at(0), van["id"], 2.75), (at(0), car["id"], 2.75), (at(15), van["id"], 2.75)]
    assert len(site.items("/draws", session_id=van["id"], **{"from": at(15)})) == 1
    assert site.items("/draws", by=car, session_id=van["id"]) == []


def test_a_member_lists_only_its_own_standing_offer(new_site):
    site = new_site()
    seller, other = site.member(10), site.member(10)
    site.call("PUT", f"/members/{seller['id']}/standing-offer", {"reserve_kwh": 4, "min_price": 0.2})
    offer = {"member_id": seller["id"], "reserve_kwh": 4, "max_kw": None, "ask_share": None, "min_price": 0.2}
    assert site.items("/standing-offers") == site.items("/standing-offers", by=seller) == [offer]
    assert site.items("/standing-offers", by=other) == []


def test_curves_hold_the_hubs_offer_and_every_wh_in_at_most_200_steps(new_site):
    site = new_site(strategy="published", battery={"capacity_kwh": 5, "level_kwh": 1, "power_kw": 10})
    home = {"name": "Home", "storage": {"capacity_kwh": 5, "level_kwh": 5}}
    homes = site.call("POST", "/members/batch", {"items": [home] * 450})["items"]
    offers = [
        {"member_id": home["id"], "energy_kwh": 0.01, "price": (2100 + number) / 10_000}
        for number, home in enumerate(homes)
    ]
    site.call("PUT", f"/slots/{at(0)}/offers", {"items": offers})
    for price in (0.15, 0.29):
        car = site.car(10, at(600))
        site.call("PUT", f"/slots/{at(0)}/bid", {"session_id": car["id"], "energy_kwh": 2, "price": price})
    assert site.get(f"/slots/{at(0)}/order-curves") == {"supply": [], "demand": []}
    site.clear()

    curves = site.get(f"/slots/{at(0)}/order-curves")
    assert [(step["price"], step["traded_kwh"]) for step in curves["demand"]] == [(0.29, 2), (0.15, 0)]
    supply = curves["supply"]
    assert len(supply) == 200
    assert supply == sorted(supply, key=lambda step: step["price"])
    totals = [round(sum(step[name] for step in supply), 3) for name in ("energy_kwh", "traded_kwh", "orders")]
    assert totals == [4.5 + 1, 2, 451]
