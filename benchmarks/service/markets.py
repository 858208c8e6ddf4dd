"""A running service, and generated markets on it that are filled through the batch routes."""

import contextlib
import math
import random
import tempfile
from collections.abc import Iterator
from pathlib import Path

import httpx

from app.embedded import Service, running_service
from app.limits import BATCH_ITEMS
from app.settings import Settings
from tests.support.site import ADMIN_TOKEN, Site, at


@contextlib.contextmanager
def service(folder: Path | None = None, workers: int = 1) -> Iterator[tuple[Service, httpx.Client]]:
    settings = Settings(
        database_url=None, redis_url=None, admin_token=ADMIN_TOKEN, rate_limit=0, log_level="warning"
    )
    with (
        tempfile.TemporaryDirectory() as scratch,
        running_service(folder or Path(scratch) / "data", settings, workers=workers) as running,
        httpx.Client(base_url=running.url, timeout=300, trust_env=False) as http,
    ):
        yield running, http


class Generated(Site):
    """Half the members have storage, and half have a car and a charger. The limit is 2.5 kW a car."""

    def __init__(self, http: httpx.Client, members: int, **settings: object) -> None:
        half = members // 2
        super().__init__(http, price=None, import_limit_kw=2.5 * half, grid_fee=0.15, **settings)
        self.random = random.Random(1)
        hourly = [0.12 + 0.06 * math.sin(hour * math.pi / 12) for hour in range(72)]
        self.series(
            "price", [(at(60 * hour), at(60 * hour + 60), price) for hour, price in enumerate(hourly)]
        )
        storage = {"capacity_kwh": 15, "level_kwh": 15}
        homes = [{"name": f"Home {n}", "area": f"area-{n % 3}", "storage": storage} for n in range(half)]
        self.sellers = self.batches("POST", "/members/batch", homes)
        self.drivers = self.batches("POST", "/members/batch", [{"name": f"Driver {n}"} for n in range(half)])
        bays = [{"name": f"Bay {n}", "max_kw": 11, "min_kw": 1.38} for n in range(half)]
        self.chargers = self.batches("POST", "/chargers/batch", bays)

    def batches(self, method: str, path: str, items: list[dict]) -> list[dict]:
        answers = [
            self.call(method, path, {"items": items[first : first + BATCH_ITEMS]})
            for first in range(0, len(items), BATCH_ITEMS)
        ]
        return [item for answer in answers if answer for item in answer.get("items", ())]

    def wish(self, index: int, minute: int) -> dict:
        return {
            "member_id": self.drivers[index]["id"],
            "charger_id": self.chargers[index]["id"],
            "energy_kwh": round(self.random.uniform(5, 25), 2),
            "departure": at(minute + self.random.randrange(120, 720)),
        }

    def plug_in_all(self) -> list[dict]:
        return self.batches(
            "POST", "/sessions/batch", [self.wish(index, 0) for index in range(len(self.drivers))]
        )

    def offer_all(self, start: str) -> None:
        offers = [
            {
                "member_id": seller["id"],
                "energy_kwh": round(self.random.uniform(0.1, 1), 3),
                "price": round(self.random.uniform(0.1, 0.25), 4),
            }
            for seller in self.sellers
        ]
        self.batches("PUT", f"/slots/{start}/offers", offers)


def report(what: str, measured: str, ratio: float, target: str) -> None:
    print(f"{what:48}{measured:44}{ratio:7.2f}  (target: {target})", flush=True)
