"""The demo's chargers and the cars at them.

`Chargers` is what a demo uses. A subclass says how the chargers talk to the market: `PollingChargers` by REST.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from app.clock import stamp
from app.demo.client import Json, MarketClient, together, wait_for
from app.units import to_kilo, to_w, to_wh


@dataclass
class Car:
    """A car at a charger. It takes what it is offered, until it is full."""

    session: Json
    """As the API last showed it."""
    charger: Json
    """With its token."""
    drawn_wh: int = 0

    @property
    def wanted_wh(self) -> int:
        """What it still takes at the plug."""
        need_wh = math.ceil(to_wh(self.session["energy_kwh"]) / self.session["efficiency"] - 1e-6)
        return max(0, int(need_wh) - self.drawn_wh)

    def draw(self, offered_wh: int) -> int:
        energy_wh = min(offered_wh, self.wanted_wh)
        self.drawn_wh += energy_wh
        return energy_wh


class Chargers(ABC):
    """Follows the market's open sessions, whoever opened them: a demo's driver, or someone at the console."""

    def __init__(self, market: MarketClient) -> None:
        self.market = market
        self.by_id: dict[int, Json] = {}
        self.cars: dict[int, Car] = {}
        """By session."""

    def add(self, chargers: Sequence[Json]) -> list[Json]:
        """Add chargers to the market and switch them on. The answers hold their ids and tokens."""
        added = self.market.batch("POST", "/chargers/batch", chargers)
        self.by_id |= {charger["id"]: charger for charger in added}
        self.switch_on(added)
        return added

    def plug_in(self, member: Json, wish: Json) -> Json | None:
        """A driver opens a session. None if the market is shared and refuses it."""
        session: Json | None = self.market.attempt("POST", "/sessions", wish, by=member)
        if session:
            self._notice(session)
        return session

    def unplug_departed(self, now: datetime) -> None:
        """End every session whose departure has come."""
        own = [car.session for car in self.cars.values()]
        for session in self.market.items("/sessions", open=True) if self.market.shared else own:
            if datetime.fromisoformat(session["departure"]) <= now:
                if session["id"] in self.cars:
                    self.car_left(self.cars.pop(session["id"]), now)
                self.market.attempt("DELETE", f"/sessions/{session['id']}")

    def run_slot(self, start: datetime, end: datetime) -> None:
        """Let the cars charge through a slot that has been cleared."""
        if not self.cars and not self.market.shared:
            return
        sessions = {session["id"]: session for session in self.market.items("/sessions", open=True)}
        for session_id in self.cars.keys() - sessions.keys():
            self.car_left(self.cars.pop(session_id), start)
        for session in sessions.values():
            if datetime.fromisoformat(session["arrival"]) < end:
                self._notice(session)
        self.charge(start, end)

    def wait_until_billed(self) -> None:
        """Return once the worker has judged every reading."""
        together(self._wait_for_readings, self.by_id)

    def dispatched_wh(self, start: datetime) -> dict[int, int]:
        """What each session was given in a slot. It stands in for setpoints that a stepped clock has passed."""
        rows = self.market.items(f"/slots/{stamp(start)}/dispatch")
        return {row["session_id"]: to_wh(row["energy_kwh"]) for row in rows}

    def switch_on(self, chargers: list[Json]) -> None:  # noqa: B027
        """These chargers are new."""

    def car_arrived(self, car: Car, at: datetime) -> None:  # noqa: B027
        """Its session is open."""

    @abstractmethod
    def charge(self, start: datetime, end: datetime) -> None:
        """Get the setpoints of `cars` for a cleared slot, let them draw, and send the meters' readings."""

    def car_left(self, car: Car, at: datetime) -> None:  # noqa: B027
        """Its session is about to end, or was ended from the console."""

    def close(self) -> None:  # noqa: B027
        """The demo is over."""

    def _wait_for_readings(self, charger_id: int) -> None:
        path = f"/chargers/{charger_id}/readings"
        wait_for(
            lambda: all(reading["status"] != "pending" for reading in self.market.items(path)),
            f"the readings of charger {charger_id} were not billed",
        )

    def _notice(self, session: Json) -> None:
        if car := self.cars.get(session["id"]):
            car.session = session
        elif charger := self.by_id.get(session["charger_id"]):
            self.cars[session["id"]] = car = Car(session, charger)
            self.car_arrived(car, datetime.fromisoformat(session["arrival"]))


class PollingChargers(Chargers):
    """Each charger asks for its setpoint with its own token. A metering service sends all readings at once."""

    def __init__(self, market: MarketClient) -> None:
        super().__init__(market)
        self._registers_wh: dict[tuple[int, int], int] = {}

    def charge(self, start: datetime, end: datetime) -> None:
        offers_wh = together(lambda car: self._offered_wh(car, start, end), self.cars.values())
        dispatched_wh = self.dispatched_wh(start) if None in offers_wh else {}
        readings = []
        for (session_id, car), offer_wh in zip(self.cars.items(), offers_wh, strict=True):
            drawn_wh = car.draw(dispatched_wh.get(session_id, 0) if offer_wh is None else offer_wh)
            readings += [self._reading(car, start, 0), self._reading(car, end, drawn_wh)]
        if readings:
            self.market.attempt("POST", "/readings", {"items": readings})

    def _offered_wh(self, car: Car, start: datetime, end: datetime) -> int | None:
        """What the setpoint allows in the slot. None if it is not this slot's, or not this car's."""
        if not car.wanted_wh:
            return 0
        path = f"/chargers/{car.charger['id']}/setpoint"
        query = {"connector": car.session["connector"]}
        setpoint = self.market.attempt("GET", path, by=car.charger, **query)
        if not setpoint or setpoint["session_id"] != car.session["id"]:
            return None
        until = datetime.fromisoformat(setpoint["valid_until"])
        if until > end:
            return None
        return math.ceil(to_w(setpoint["power_kw"]) * (until - start).total_seconds() / 3600)

    def _reading(self, car: Car, at: datetime, more_wh: int) -> Json:
        meter = car.charger["id"], car.session["connector"]
        self._registers_wh[meter] = self._registers_wh.get(meter, 0) + more_wh
        register_kwh = to_kilo(self._registers_wh[meter])
        return {"charger_id": meter[0], "connector": meter[1], "at": stamp(at), "register_kwh": register_kwh}
