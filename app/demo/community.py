"""A neighbourhood of generated homes that plan their day together.

Each home sends its day, follows its schedule and has its meter read. Two leave the plan: one adds a load at
noon, and one cooks in the evening without saying so. Their statements show what that cost.
"""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import partial

import numpy as np

from app.clock import epoch, instant, stamp
from app.demo import Choices, Demo, Summary
from app.demo.client import Json, wait_for
from app.demo.community_homes import CAR_KW, STORAGE, draw_wishes, has_charger, has_storage
from app.studies.internal.day import QUARTER_SECONDS, Day

HOMES = 24
HOMES_A_LINE = 8
LINE_KW_A_HOME, CONNECTION_KW_A_HOME = 4.0, 3.0
LATE_WISHER, COOK = 0, 1
LATE_WISH_HOUR, COOKING_HOURS, COOKING_KW = 12, (18, 19), 3.0
SLOT_HOURS = QUARTER_SECONDS / 3600


@dataclass
class Home:
    member: Json
    charger: Json | None
    wishes: dict[date, Json] = field(default_factory=dict)
    schedule: Json | None = None
    follows: tuple[date, int] | None = None
    """The day and the plan that `schedule` is of."""
    register_kwh: dict[str, float] = field(default_factory=lambda: {"import": 0.0, "export": 0.0})


class CommunityDemo(Demo):
    busy_hour = 13.0

    def __init__(self, day: Day, choices: Choices) -> None:
        super().__init__(day, choices)
        self.count = choices.members or HOMES
        self.homes: list[Home] = []
        self._done: set[tuple[date, int | None]] = set()

    def settings(self) -> Json:
        lines = Counter(_line(index) for index in range(self.count))
        return {
            "import_limit_kw": max(CONNECTION_KW_A_HOME * self.count, CAR_KW),
            "grid_fee": 0.25,
            "feed_in_price": 0.05,
            "options": {
                "line_limit_kw": {line: max(LINE_KW_A_HOME * homes, CAR_KW) for line, homes in lines.items()}
            },
        }

    def set_up(self) -> None:
        storage = {name: STORAGE[name] for name in ("capacity_kwh", "level_kwh")}
        enrolments = [
            {
                "name": f"Home {index + 1}",
                "area": _line(index),
                "storage": storage if has_storage(index) else None,
            }
            for index in range(self.count)
        ]
        members = self.market.batch("POST", "/members/batch", enrolments)
        drivers = list(filter(has_charger, range(self.count)))
        added = self.chargers.add([{"name": f"Home {index + 1}", "max_kw": CAR_KW} for index in drivers])
        chargers = dict(zip(drivers, added, strict=True))
        self.homes = [Home(member, chargers.get(index)) for index, member in enumerate(members)]

    def prepare_day(self, day: Day) -> None:
        super().prepare_day(day)
        for index, home in enumerate(self.homes):
            home.wishes[day.date] = draw_wishes(index, day, self.choices.seed)
            self._send(home, day.date)

    def before_slot(self, start: datetime) -> None:
        self.chargers.unplug_departed(start)
        today, slot = self.today, self._slot(start)
        for index, home in enumerate(self.homes):
            car = home.wishes[today.date].get("ev")
            if home.charger and car and car["arrival"] <= slot < car["departure"] and self._once(index):
                wish = {
                    "charger_id": home.charger["id"],
                    "energy_kwh": round(car["target_kwh"] - car["level_kwh"], 3),
                    "departure": stamp(instant(int(today.edges[car["departure"]]))),
                }
                self.chargers.plug_in(home.member, wish)
        if epoch(start) >= today.at(LATE_WISH_HOUR) and self._once(None):
            dryer = {"power_kw": 2.5, "slots": 6, "earliest": slot, "latest": len(today.price)}
            self.homes[LATE_WISHER].wishes[today.date]["appliances"].append(dryer)
            self._send(self.homes[LATE_WISHER], today.date)

    def after_slot(self, start: datetime, slot: Json) -> None:
        super().after_slot(start, slot)
        readings = []
        for index, home in enumerate(self.homes):
            if schedule := self._schedule(home, slot.get("plan")):
                readings += self._readings(home, start, self._live(index, schedule, start))
        if readings:
            self.market.attempt("POST", "/readings", {"items": readings})

    def summarise(self) -> Summary:
        path = f"/days/{self.day.date}"
        for home in self.homes:
            wait_for(partial(self._is_read, home), "the homes' readings were not billed")
        day = wait_for(lambda: (found := self.market.get(path))["cost"] and found, "the day was not billed")
        bills, sessions = self.market.items(f"{path}/bills"), self.market.items("/sessions")
        slots = self.market.items("/slots", date=str(self.day.date))
        extra = [Decimal(each["posted"]) + Decimal(each["wear"]) - Decimal(each["bill"]) for each in bills]
        cost, alone, currency = Decimal(day["cost"]), Decimal(day["cost_alone"]), self.day.currency
        figures = {
            "members": len(bills),
            "cost": day["cost"],
            "cost_alone": day["cost_alone"],
            "community_kwh": round(sum(slot["community_kwh"] for slot in slots), 3),
            "peak_kw": max(slot["peak_kw"] for slot in slots),
            "plans": len(day["plans"]),
            "sessions": len(sessions),
            "bills": bills,
        }
        best, last = (pick(bills, key=lambda bill: bill["rank"]) for pick in (max, min))
        lines = [
            (
                "Homes",
                f"{len(bills)} homes planned together, and passed {figures['community_kwh']:.0f} kWh among them.",
            ),
            ("Bills", f"{cost:.2f} {currency} in all, against {alone:.2f} for each home alone."),
            *((label, _beside_alone(bill)) for label, bill in (("Top rank", best), ("Last rank", last))),
            ("Limit", f"The highest import was {figures['peak_kw']:.1f} kW of {slots[0]['limit_kw']:g} kW."),
            (
                "Cars",
                f"{len(sessions)} sessions got {sum(each['delivered_kwh'] for each in sessions):.0f} kWh.",
            ),
            (
                "Re-plans",
                f"{len(day['plans']) - 1}. The home that added a dryer paid {extra[LATE_WISHER]:.2f} more than its "
                f"bill, and the one that cooked unannounced {extra[COOK]:.2f}. No other home is further than "
                f"{max(map(abs, extra[2:]), default=0):.2f} from its bill.",
            ),
        ]
        return Summary(figures, lines, _failures(bills, sessions, slots))

    def guests(self) -> dict[str, str]:
        return {
            "A home": self.homes[LATE_WISHER].member["token"],
            "A neighbour": self.homes[-1].member["token"],
        }

    def _send(self, home: Home, day: date) -> None:
        self.market.attempt(
            "PUT", f"/days/{day}/members/{home.member['id']}/wishes", home.wishes[day], by=home.member
        )

    def _once(self, what: int | None) -> bool:
        key = self.today.date, what
        new = key not in self._done
        self._done.add(key)
        return new

    def _slot(self, start: datetime) -> int:
        return int(np.searchsorted(self.today.edges, epoch(start)))

    def _schedule(self, home: Home, plan: int | None) -> Json | None:
        """A home fetches its schedule again only when there is a new plan."""
        if plan and home.follows != (self.today.date, plan):
            path = f"/days/{self.today.date}/members/{home.member['id']}/schedule"
            home.schedule = self.market.attempt("GET", path, by=home.member)
            home.follows = self.today.date, plan
        return home.schedule if plan else None

    def _live(self, index: int, schedule: Json, start: datetime) -> float:
        """The power at a home's meter, worked out from its own loads and its schedule."""
        wishes, slot = self.homes[index].wishes[self.today.date], self._slot(start)
        running = zip(wishes["appliances"], schedule["appliances"], strict=False)
        power_kw: float = wishes["load_kw"][slot] - wishes["generation_kw"][slot]
        power_kw += sum(appliance["power_kw"] for appliance, slots in running if slot in slots)
        power_kw += schedule["storage_kw"][slot] + schedule["curtailed_kw"][slot]
        if not self.homes[index].charger:
            power_kw += schedule["ev_kw"][slot]
        begin, end = map(self.today.at, COOKING_HOURS)
        return float(power_kw + (COOKING_KW if index == COOK and begin <= epoch(start) < end else 0))

    def _readings(self, home: Home, start: datetime, power_kw: float) -> list[Json]:
        readings = []
        for direction, sign in (("import", 1), ("export", -1)):
            before_kwh = home.register_kwh[direction]
            home.register_kwh[direction] = round(before_kwh + max(sign * power_kw, 0) * SLOT_HOURS, 3)
            meter = {"member_id": home.member["id"], "direction": direction}
            readings += [
                meter | {"at": stamp(start), "register_kwh": before_kwh},
                meter | {"at": stamp(start + self.slot), "register_kwh": home.register_kwh[direction]},
            ]
        return readings

    def _is_read(self, home: Home) -> bool:
        query: Json = {"direction": "import", "from": stamp(instant(self.day.at(23)))}
        readings = self.market.items(f"/members/{home.member['id']}/readings", **query)
        return all(reading["status"] != "pending" for reading in readings)


def _line(index: int) -> str:
    return f"street-{index // HOMES_A_LINE + 1}"


def _beside_alone(bill: Json) -> str:
    return (
        f"Rank {bill['rank']}, with {bill['fairness']['generation_kwh']:.0f} kWh of solar: a bill of "
        f"{Decimal(bill['bill']):.2f}, against {Decimal(bill['bill_alone']):.2f} alone."
    )


def _failures(bills: list[Json], sessions: list[Json], slots: list[Json]) -> list[str]:
    broken = [each for each in sessions if each["delivered_kwh"] < each["promised_kwh"] - 0.001]
    # A home's own load may pass a limit that is set too low. A car that was told to charge may not.
    over = [slot for slot in slots if slot["cars_kwh"] and slot["peak_kw"] > slot["limit_kw"] + 0.001]
    return [
        *(f"Session {each['id']} got less than its promise." for each in broken),
        *(f"Cars passed the limit at {slot['start']}." for slot in over),
        *(f"Member {bill['member_id']} has no bill." for bill in bills if bill["bill"] is None),
    ]


DEMO = CommunityDemo
