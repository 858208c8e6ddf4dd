"""Four micro-grids with sun and wind, and drivers who move about and each look for a charge once a day."""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

import numpy as np

from app.clock import epoch, stamp
from app.demo import Choices, Demo, Summary
from app.demo.chargers import Car
from app.demo.client import Json
from app.studies.internal.day import Day
from app.studies.routing.generated import BASE_PRICE, generated_fleet, generated_microgrids
from app.units import money_text, to_kilo

DRIVERS, MICROGRIDS = 200, 4
SOLAR_KW_PER_DRIVER, WIND_KW_PER_DRIVER = 0.5, 0.05
"""At each micro-grid."""
BAY_KW, DRIVERS_PER_BAY = 50, 30
ASKING_HOURS = (7, 21)
DRIVING_HOURS_PER_SLOT = 1 / 60
NO_SHOW_CHANCE = 0.05


@dataclass
class Site:
    member: Json
    place: Json
    bays: list[Json]
    generated_wh: int = 0


class RoutingDemo(Demo):
    busy_hour = 10.0
    unused_settings = (*Demo.unused_settings, "price_factor", "grid_fee", "feed_in_price")

    def __init__(self, day: Day, choices: Choices) -> None:
        super().__init__(day, choices)
        self._random = np.random.default_rng([choices.seed, 1])
        self._count = choices.members or DRIVERS
        self._fleet = generated_fleet(self._random, self._count)
        self._sites: dict[int, Site] = {}
        self._drivers: dict[int, Json] = {}
        self._asks_at: dict[int, int] = {}
        """By a driver's place in the fleet, until it has asked today."""
        self._no_shows: set[int] = set()
        self._cars: dict[int, Car] = {}
        """Every car that has come, by session."""

    def settings(self) -> Json:
        return {"import_limit_kw": 0}

    def set_up(self) -> None:
        for number, grid in enumerate(generated_microgrids(self._random, MICROGRIDS, 0), 1):
            member = self.market.call("POST", "/members", {"name": f"Micro-grid {number}"})
            count = 2 + self._count // DRIVERS_PER_BAY
            bays = self.chargers.add(
                [{"name": f"{member['name']}, bay {n + 1}", "max_kw": BAY_KW} for n in range(count)]
            )
            self.market.call(
                "PUT", f"/microgrids/{member['id']}/chargers", {"charger_ids": [bay["id"] for bay in bays]}
            )
            self._sites[member["id"]] = Site(member, {"x_km": grid.x_km, "y_km": grid.y_km}, bays)
        drivers = self.market.batch(
            "POST", "/members/batch", [{"name": f"Driver {n + 1}"} for n in range(self._count)]
        )
        self._drivers = {driver["id"]: driver for driver in drivers}

    def prepare_day(self, day: Day) -> None:
        """No wholesale price plays a part."""

    def start_day(self, day: Day) -> None:
        self._fleet = generated_fleet(self._random, self._count)
        self._asks_at = dict(enumerate(map(day.at, self._random.uniform(*ASKING_HOURS, self._count))))

    def before_slot(self, start: datetime) -> None:
        self.chargers.unplug_departed(start)
        for hold in self.market.items("/holds", status="held"):
            self._drive_to(hold, start)
        self._report_excess(start)
        self._fleet = self._fleet.after(DRIVING_HOURS_PER_SLOT, self._random)
        drivers = list(self._drivers.values())
        for index in [index for index, moment in self._asks_at.items() if moment <= epoch(start)]:
            del self._asks_at[index]
            x_km, y_km = self._fleet.position_km[index].tolist()
            charge = {
                "capacity_kwh": self._fleet.capacity_kwh[index],
                "level_kwh": self._fleet.level_kwh[index],
            }
            hold = self.market.attempt(
                "POST", "/holds", {"x_km": x_km, "y_km": y_km, **charge}, by=drivers[index]
            )
            if hold and self._random.random() < NO_SHOW_CHANCE:
                self._no_shows.add(hold["id"])

    def after_slot(self, start: datetime, slot: Json) -> None:
        super().after_slot(start, slot)
        self._cars |= self.chargers.cars

    def summarise(self) -> Summary:
        holds = self.market.items("/holds")
        statuses = Counter(hold["status"] for hold in holds)
        at_once = sum(hold["round"] is None for hold in holds)
        scarce = sum(bool(hold["premium"]) for hold in holds)
        delivered_kwh = round(sum(hold["delivered_kwh"] for hold in holds), 3)
        generated_kwh = to_kilo(sum(site.generated_wh for site in self._sites.values()))
        statements = [
            self.market.get(f"/members/{member_id}/statement", limit=1) for member_id in self._sites
        ]
        earned = sum((Decimal(statement["total"]) for statement in statements), Decimal(0))
        price = round(float(earned) / delivered_kwh, 4) if delivered_kwh else None
        counts = {
            "requests": len(holds),
            "held_at_once": at_once,
            "with_premium": scarce,
            "statuses": dict(statuses),
        }
        energies = {"generated_kwh": generated_kwh, "delivered_kwh": delivered_kwh}
        return Summary(
            figures={**counts, **energies, "mean_price": price, "microgrids_earned": money_text(earned)},
            lines=[
                (
                    "Requests",
                    f"{len(holds)} cars asked {MICROGRIDS} micro-grids; {at_once} got a hold at once.",
                ),
                (
                    "Rounds",
                    f"Of the others, {scarce} got one at a premium, and {statuses['declined']} were declined.",
                ),
                (
                    "Holds",
                    f"{statuses['done'] + statuses['charging']} were taken up; {statuses['expired']} expired.",
                ),
                ("Energy", f"{delivered_kwh:,.0f} of the {generated_kwh:,.0f} kWh generated went into cars."),
                (
                    "Money",
                    f"Micro-grids earned {earned:,.2f} {self.day.currency}, or {price or 0:.4f} per kWh.",
                ),
            ],
            failures=[
                f"{site.member['name']} is oversold"
                for site in self._sites.values()
                if self._left_wh(site) < 0
            ],
        )

    def guests(self) -> dict[str, str]:
        site, driver = next(iter(self._sites.values())), next(iter(self._drivers.values()))
        return {"A micro-grid": site.member["token"], "A driver": driver["token"]}

    def _left_wh(self, site: Site) -> int:
        bays = {bay["id"] for bay in site.bays}
        return site.generated_wh - sum(
            car.drawn_wh for car in self._cars.values() if car.charger["id"] in bays
        )

    def _report_excess(self, start: datetime) -> None:
        sun, wind = self.weather(start)
        per_driver_kw = SOLAR_KW_PER_DRIVER * sun + WIND_KW_PER_DRIVER * wind
        for member_id, site in self._sites.items():
            site.generated_wh += int(1000 * self._count * per_driver_kw * self.slot_minutes / 60)
            report = {
                **site.place,
                "excess_kwh": to_kilo(max(0, self._left_wh(site))),
                "base_price": BASE_PRICE,
            }
            self.market.attempt("PUT", f"/microgrids/{member_id}", report, by=site.member)

    def _drive_to(self, hold: Json, now: datetime) -> None:
        """The car arrives a slot after it got its hold. If every bay is in use, it tries again while the hold lasts."""
        site, driver = self._sites.get(hold["microgrid_id"]), self._drivers.get(hold["member_id"])
        in_use = {car.charger["id"] for car in self.chargers.cars.values()}
        free = [bay for bay in site.bays if bay["id"] not in in_use] if site else []
        if free and driver and hold["id"] not in self._no_shows:
            departure = now + self.slot * math.ceil(hold["energy_kwh"] / (BAY_KW * self.slot_minutes / 60))
            wish = {
                "charger_id": free[0]["id"],
                "energy_kwh": hold["energy_kwh"],
                "departure": stamp(departure),
            }
            self.chargers.plug_in(driver, wish)


DEMO = RoutingDemo
