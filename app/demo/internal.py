"""The paper's members in the internal market.

Most homes leave a standing offer and most cars bid automatically. Every fifth of each has an app of its own,
which places an offer or a bid for each slot with the member's token.
"""

from collections import deque
from datetime import datetime

from app.clock import epoch, instant, stamp
from app.demo import Choices, Demo, Summary
from app.demo.chargers import Car
from app.demo.client import Json, together
from app.demo.internal_summary import summarise
from app.studies.internal import population
from app.studies.internal.day import QUARTER_SECONDS, Day
from app.studies.internal.population import Member, Visit
from app.units import to_kilo

MEMBERS = 100
GRID_FEE = 0.25
EVERY_NTH_HAS_AN_APP = 5
HOME_RESERVE_KWH = 2.0
HOME_MAX_KW = 5.0
APP_ASK_SHARE = 0.2
APP_BID_SHARE = 0.6
"""Where the apps ask and bid, between the feed-in price (0) and the grid price (1)."""
SLOT_HOURS = QUARTER_SECONDS / 3600


class InternalDemo(Demo):
    busy_hour = 16.0
    unused_settings = ()

    def __init__(self, day: Day, choices: Choices) -> None:
        super().__init__(day, choices)
        self.people = population.draw_members(choices.members or MEMBERS, choices.seed)
        self.hub = population.hub_for(len(self.people))
        self.members: list[Json] = []
        """As enrolled, in the order of `people`."""
        self.manual_orders = {"offers": 0, "bids": 0}
        self._bays: dict[int, Json] = {}
        self._expected: deque[Visit] = deque()

    def settings(self) -> Json:
        hub = self.hub
        return {
            "import_limit_kw": hub.import_limit_kw,
            "delivery": "buffered",  # As in the paper, whose hub is large enough to undercut every home otherwise.
            "grid_fee": GRID_FEE,
            "feed_in_price": population.FEED_IN_PRICE,
            "battery": {"capacity_kwh": hub.battery_kwh, "level_kwh": 0, "power_kw": hub.battery_kw},
        }

    def set_up(self) -> None:
        enrolments = [_enrolment(number, person) for number, person in enumerate(self.people, 1)]
        self.members = self.market.batch("POST", "/members/batch", enrolments)
        drivers = [index for index, person in enumerate(self.people) if person.has_car]
        # Each driver has a bay. The one left over is for whoever plugs in from the console.
        bays = [{"name": f"Bay {n + 1}", "max_kw": population.CAR_MAX_KW} for n in range(len(drivers) + 1)]
        self._bays = dict(zip(drivers, self.chargers.add(bays), strict=False))
        standing = {"reserve_kwh": HOME_RESERVE_KWH, "max_kw": HOME_MAX_KW}
        for index, (person, member) in enumerate(zip(self.people, self.members, strict=True)):
            if not person.has_car and not _has_app(index):
                self.market.call("PUT", f"/members/{member['id']}/standing-offer", standing, by=member)

    def prepare_day(self, day: Day) -> None:
        super().prepare_day(day)
        self.market.put_series("renewables_kw", day.series(self.hub.renewables_kw(day).round(3)))

    def start_day(self, day: Day) -> None:
        self._expected += population.draw_visits(self.people, day, self.choices.seed)

    def before_slot(self, start: datetime) -> None:
        self.chargers.unplug_departed(start)
        while self._expected and self._expected[0].arrival <= epoch(start):
            self._arrive(self._expected.popleft(), start)
        if any(car.wanted_wh for car in self.chargers.cars.values()):
            self._run_apps(start)

    def after_slot(self, start: datetime, slot: Json) -> None:
        super().after_slot(start, slot)
        sun, _ = self.weather(start)
        if sun > 0:
            self._store_sunshine(sun)

    def summarise(self) -> Summary:
        return summarise(self.market, self.day, self.people, self.members, self.manual_orders)

    def guests(self) -> dict[str, str]:
        """The driver who stays longest of those without an app, and a seller on a standing offer."""
        by_hand = [index for index in range(len(self.people)) if not _has_app(index)]
        leaving = {car.session["member_id"]: car.session["departure"] for car in self.chargers.cars.values()}
        drivers = [self.members[index] for index in by_hand if self.people[index].has_car]
        sellers = [self.members[index] for index in by_hand if not self.people[index].has_car]
        driver = max(drivers, key=lambda member: leaving.get(member["id"], ""))
        return {"A driver": driver["token"], "A seller": sellers[0]["token"]}

    def _arrive(self, visit: Visit, now: datetime) -> None:
        if visit.departure <= epoch(now):
            return  # The clock was stepped past the whole stay.
        wish = {
            "charger_id": self._bays[visit.member]["id"],
            "energy_kwh": visit.energy_kwh,
            "departure": stamp(instant(visit.departure)),
            "efficiency": population.CAR_EFFICIENCY,
            "swap_kw": population.SWAP_KW if self.people[visit.member].has_home else 0,
        }
        self.chargers.plug_in(self.members[visit.member], wish)

    def _run_apps(self, start: datetime) -> None:
        path = f"/slots/{stamp(start)}"
        quote = self.market.get(f"{path}/quote")
        if quote["grid_price"] is None:
            return
        storage = self._storage()
        cars = {car.session["member_id"]: car for car in self.chargers.cars.values()}
        orders: list[tuple[str, Json, Json]] = []
        for index in filter(_has_app, range(len(self.people))):
            member = self.members[index]
            level_kwh = storage[member["id"]]["level_kwh"] if member["id"] in storage else 0
            if not self.people[index].has_car and level_kwh > HOME_RESERVE_KWH:
                orders.append(("offer", _offer(level_kwh, quote), member))
            elif (car := cars.get(member["id"])) and car.wanted_wh:
                orders.append(("bid", _bid(car, level_kwh, quote, start), member))

        def place(order: tuple[str, Json, Json]) -> str | None:
            kind, body, member = order
            return kind if self.market.attempt("PUT", f"{path}/{kind}", body, by=member) else None

        placed = together(place, orders)
        self.manual_orders["offers"] += placed.count("offer")
        self.manual_orders["bids"] += placed.count("bid")

    def _store_sunshine(self, sun: float) -> None:
        """The homes' storage takes a slot of their panels' output, and they report the new levels."""
        homes = self._storage()
        levels = []
        for person, member in zip(self.people, self.members, strict=True):
            if (storage := homes.get(member["id"])) and storage["level_kwh"] < storage["capacity_kwh"]:
                level_kwh = storage["level_kwh"] + person.solar_kw * sun * SLOT_HOURS
                levels.append(
                    {"member_id": member["id"], "level_kwh": min(level_kwh, storage["capacity_kwh"])}
                )
        self.market.batch("PUT", "/storage-levels", levels)

    def _storage(self) -> dict[int, Json]:
        """That of each home which is still a member."""
        members = self.market.items("/members")
        return {each["id"]: each["storage"] for each in members if each["storage"] and not each["retired_at"]}


def _offer(level_kwh: float, quote: Json) -> Json:
    energy_kwh = min(level_kwh - HOME_RESERVE_KWH, HOME_MAX_KW * SLOT_HOURS)
    return {"energy_kwh": energy_kwh, "price": _price(quote, APP_ASK_SHARE)}


def _bid(car: Car, level_kwh: float, quote: Json, start: datetime) -> Json:
    """An even share of what the car still needs, and a swap from its driver's own storage."""
    stay = datetime.fromisoformat(car.session["departure"]) - start
    return {
        "session_id": car.session["id"],
        "energy_kwh": to_kilo(car.wanted_wh) / max(1, stay.total_seconds() // QUARTER_SECONDS),
        "price": _price(quote, APP_BID_SHARE),
        "swap_kwh": min(level_kwh, car.session["swap_kw"] * SLOT_HOURS),
    }


def _price(quote: Json, share: float) -> float:
    return float(quote["feed_in_price"] + share * max(0, quote["grid_price"] - quote["feed_in_price"]))


def _has_app(index: int) -> bool:
    return index % EVERY_NTH_HAS_AN_APP == 2


def _enrolment(number: int, person: Member) -> Json:
    role = {1: "Seller", 2: "Driver", 3: "Driver with storage"}[person.type]
    storage = {"capacity_kwh": population.STORAGE_KWH, "level_kwh": 0} if person.has_home else None
    return {"name": f"{role} {number}", "area": person.area, "storage": storage}


DEMO = InternalDemo
