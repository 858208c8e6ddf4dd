"""Records what a release promises: `python -m tests.releases.record`, once for each new version.

It writes the public names, a backup of generated markets of every mechanism, and what the API answered about them.
"""

import json
import tempfile
from importlib.metadata import version
from pathlib import Path

import httpx

from app.embedded import backup, running_service
from app.settings import Settings
from tests.api.community.street import DATE, Street, appliance, by_hour, car, hour
from tests.releases.surface import public_names
from tests.support.site import ADMIN_TOKEN, Site, at


def internal(make):
    battery = {"capacity_kwh": 20, "level_kwh": 5, "power_kw": 10}
    site = make(id="internal", timezone="Europe/Berlin", import_limit_kw=22, battery=battery)
    site.call("PUT", "/tariffs/grid_fee", {"default": 0.05, "periods": []})
    seller, standing = site.member(8, name="Zoë"), site.member(8, area="north")
    site.call("PUT", f"/members/{standing['id']}/standing-offer", {"min_price": 0.18}, by=standing)
    bidder, swapper = site.car(20, at(120)), site.car(20, at(120), member=site.member(5), swap_kw=4)
    site.call("POST", f"/members/{bidder['member_id']}/tags", {"tag": "04A1B2C3"})
    for minute in (0, 30):
        site.call("PUT", f"/slots/{at(minute)}/offer", {"energy_kwh": 2, "price": 0.15}, by=seller)
        bid = {"session_id": bidder["id"], "energy_kwh": 2, "price": 0.25}
        site.call("PUT", f"/slots/{at(minute)}/bid", bid, by=bidder)
    site.clear(2)
    site.read_meter(swapper["charger"], (at(0), 100), (at(15), 101), (at(30), 0))
    site.read_meter(seller, (at(0), 0), (at(15), 0.5))
    site.call("PATCH", "", {"import_limit_kw": 15})
    meters = [f"/chargers/{swapper['charger_id']}/readings", f"/members/{seller['id']}/readings"]
    orders = [f"/slots/{at(minute)}/{side}" for minute in (0, 30) for side in ("offers", "bids")]
    return site, [*meters, *orders, "/tariffs/grid_fee", f"/members/{bidder['member_id']}/tags"]


def community(make):
    street = Street(make, id="community", prices={22: 0.2})
    roof = street.home(
        generation_kw=by_hour({21: 4}), storage={"capacity_kwh": 5, "level_kwh": 1, "power_kw": 2}
    )
    flat, driver = street.home(appliances=[appliance(4, 1, 20, 24)]), street.home(ev=car(20, 24, 6))
    street.schedule(driver)
    street.car(6, hour(24), member=driver)
    street.clear()
    street.wish(flat, appliances=[appliance(4, 1, 20, 24), appliance(1, 1, 22, 24)])
    street.schedule(flat)
    street.clear()
    street.meter(roof, 21, 3, "export")
    days = [
        f"/days/{DATE}/members/{home['id']}/{part}"
        for home in (roof, flat)
        for part in ("wishes", "schedule")
    ]
    return street.site, [f"/days/{DATE}", f"/days/{DATE}/bills", *days]


def broker(make):
    site = make(id="broker", mechanism="broker", price=None, options={"grid_price": 0.7, "commission": 0.2})
    site.call("PUT", f"/slots/{at(0)}/supply", {"energy_kwh": 30}, by=site.member())
    site.car(20, at(600))
    site.clear(2)
    return site, [f"/slots/{at(0)}/supply", f"/slots/{at(0)}/demand"]


def routing(make):
    site = make(id="routing", mechanism="routing", price=None)
    grid, driver, charger, here = site.member(), site.member(), site.charger(), {"x_km": 0, "y_km": 0}
    site.call("PUT", f"/microgrids/{grid['id']}/chargers", {"charger_ids": [charger["id"]]})
    site.call("PUT", f"/microgrids/{grid['id']}", here | {"excess_kwh": 100, "base_price": 0.5}, by=grid)
    site.call("POST", "/holds", here | {"capacity_kwh": 50, "level_kwh": 10}, by=driver)
    site.car(15, at(600), member=driver, charger=charger)
    site.clear(2)
    return site, ["/holds", "/microgrids"]


def answers_of(site, own_paths):
    slots = [slot["start"] for slot in site.items("/slots") if slot["status"] == "cleared"]
    paths = [
        *("", "/members", "/chargers", "/sessions", "/draws", "/series/price", "/statement"),
        *(f"/slots/{start}{part}" for start in slots for part in ("", "/dispatch")),
        *(f"/members/{member['id']}/statement" for member in site.items("/members")),
        *own_paths,
    ]
    return {site.path + path: site.get(path) for path in paths}


def main():
    folder = Path(__file__).parent / version("voltfair")
    folder.mkdir()  # A release is recorded once, and never again.
    settings = Settings(database_url=None, redis_url=None, admin_token=ADMIN_TOKEN, log_level="warning")
    with (
        tempfile.TemporaryDirectory() as scratch,
        running_service(Path(scratch) / "data", settings) as service,
        httpx.Client(base_url=service.url, timeout=60, trust_env=False) as http,
    ):
        answers = {}
        for market in (internal, community, broker, routing):
            answers |= answers_of(*market(lambda **settings: Site(http, **settings)))
        backup.save(service.settings.database_url, folder / "backup.voltfair")
    lines = [f"{json.dumps([path, answer], ensure_ascii=False)}\n" for path, answer in answers.items()]
    (folder / "answers.jsonl").write_text("".join(lines), encoding="utf-8")
    (folder / "names.txt").write_text("\n".join(public_names()) + "\n")


if __name__ == "__main__":
    main()
