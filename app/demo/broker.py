"""An island with no grid: half of the members sell sun and wind, and half run charging facilities."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

import numpy as np

from app.clock import stamp
from app.demo import Choices, Demo, Summary
from app.demo.client import Json
from app.studies.internal.day import Day
from app.units import money_text, to_kilo

MEMBERS = 20
GRID_FEE = 0.3
SOLAR_KW, WIND_KW, STORAGE_KWH = (20, 30), 3, 40
BAYS, BAY_KW = 3, 22
BATTERY_KWH, TRIP_KWH, STAY = 50, 20, timedelta(hours=2)
OPEN_HOURS, ARRIVAL_CHANCE = range(6, 21), 0.15
"""The chance is that of a free bay in one slot."""


@dataclass(frozen=True)
class Facility:
    member: Json
    bays: list[Json]


class BrokerDemo(Demo):
    busy_hour = 9.0

    def __init__(self, day: Day, choices: Choices) -> None:
        super().__init__(day, choices)
        self._random = np.random.default_rng([choices.seed, 1])
        self._count = choices.members or MEMBERS
        self._solar_kw = self._random.uniform(*SOLAR_KW, self._count // 2)
        self._sellers: list[Json] = []
        self._facilities: list[Facility] = []
        self._arrival_soc: dict[int, float] = {}

    def settings(self) -> Json:
        return {"import_limit_kw": 0, "grid_fee": GRID_FEE}

    def set_up(self) -> None:
        storage = {"capacity_kwh": STORAGE_KWH, "level_kwh": 0}
        sellers = [{"name": f"Solar farm {n + 1}", "storage": storage} for n in range(len(self._solar_kw))]
        self._sellers = self.market.batch("POST", "/members/batch", sellers)
        facilities = [{"name": f"Facility {n + 1}"} for n in range(self._count - len(sellers))]
        for member in self.market.batch("POST", "/members/batch", facilities):
            bays = [{"name": f"{member['name']}, bay {n + 1}", "max_kw": BAY_KW} for n in range(BAYS)]
            self._facilities.append(Facility(member, self.chargers.add(bays)))

    def before_slot(self, start: datetime) -> None:
        self.chargers.unplug_departed(start)
        sun, wind = self.weather(start)
        output_kwh = (self._solar_kw * sun + WIND_KW * wind) * self.slot_minutes / 60
        for seller, energy_kwh in zip(self._sellers, output_kwh.tolist(), strict=True):
            self.market.attempt("PUT", f"/slots/{stamp(start)}/supply", {"energy_kwh": energy_kwh}, by=seller)
        if start.astimezone(self.day.zone).hour in OPEN_HOURS:
            self._let_cars_arrive(start)
        self._report_charges(start)

    def summarise(self) -> Summary:
        slots = self.market.items("/slots", date=self.day.date.isoformat())
        slots = [slot for slot in slots if slot["status"] == "cleared"]
        names = ("demand_kwh", "traded_kwh", "curtailed_demand_kwh", "shed_kwh")
        energy = {name: round(sum(slot[name] for slot in slots), 3) for name in names}
        paid = sum(slot["price"] * slot["traded_kwh"] for slot in slots)
        price = round(paid / energy["traded_kwh"], 4) if energy["traded_kwh"] else None
        sums = {
            line["kind"]: Decimal(line["amount"]) for line in self.market.get("/statement", limit=1)["sums"]
        }
        commission, incentives = sums.get("commission", Decimal(0)), 0 - sums.get("incentive", Decimal(0))
        money = {
            "commission_earned": commission,
            "incentives_paid": incentives,
            "net_result": sum(sums.values(), Decimal(0)),
        }
        cars, currency = len(self._arrival_soc), self.day.currency
        return Summary(
            figures={
                "cars": cars,
                **energy,
                "mean_price": price,
                **{name: money_text(amount) for name, amount in money.items()},
            },
            lines=[
                (
                    "Members",
                    f"{len(self._sellers)} sellers and {len(self._facilities)} facilities; {cars} cars came.",
                ),
                (
                    "Traded",
                    f"{energy['traded_kwh']:,.0f} kWh at a mean price of {price or 0:.4f} {currency}/kWh.",
                ),
                (
                    "Gone without",
                    f"Summed over the slots, facilities gave up {energy['curtailed_demand_kwh']:,.0f} kWh "
                    f"for the incentive, and {energy['shed_kwh']:,.0f} kWh were shed.",
                ),
                (
                    "The broker",
                    f"{commission:,.2f} {currency} of commission less {incentives:,.2f} of incentives "
                    f"leaves {money['net_result']:,.2f}.",
                ),
            ],
            failures=[
                f"more was dispatched than offered at {slot['start']}"
                for slot in slots
                if slot["traded_kwh"] > slot["offered_kwh"]
            ],
        )

    def guests(self) -> dict[str, str]:
        return {"A seller": self._sellers[0]["token"], "A facility": self._facilities[0].member["token"]}

    def _let_cars_arrive(self, now: datetime) -> None:
        in_use = {car.charger["id"] for car in self.chargers.cars.values()}
        for facility in self._facilities:
            for bay in facility.bays:
                if self._random.random() < ARRIVAL_CHANCE and bay["id"] not in in_use:
                    wish = {"charger_id": bay["id"], "energy_kwh": TRIP_KWH, "departure": stamp(now + STAY)}
                    if session := self.chargers.plug_in(facility.member, wish):
                        self._arrival_soc[session["id"]] = self._random.uniform(0.05, 0.6)

    def _report_charges(self, start: datetime) -> None:
        charges: dict[int, list[Json]] = defaultdict(list)
        for session_id, car in self.chargers.cars.items():
            if car.wanted_wh and session_id in self._arrival_soc:
                soc = min(1, self._arrival_soc[session_id] + to_kilo(car.drawn_wh) / BATTERY_KWH)
                charges[car.session["member_id"]].append({"session_id": session_id, "soc": soc})
        for facility in self._facilities:
            if cars := charges[facility.member["id"]]:
                self.market.attempt(
                    "PUT", f"/slots/{stamp(start)}/demand", {"cars": cars}, by=facility.member
                )


DEMO = BrokerDemo
