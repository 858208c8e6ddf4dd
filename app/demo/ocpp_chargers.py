"""The demo's chargers over OCPP: half speak 1.6J and half 2.0.1, and each draws what its profiles allow."""

import asyncio
import math
import threading
from collections.abc import Coroutine
from datetime import datetime
from typing import Any, TypeVar

from websockets.exceptions import WebSocketException

from app.chargers.calls import Unanswered
from app.chargers.endpoint import allow_many_sockets
from app.chargers.simulated import SimulatedCharger, simulated_charger
from app.clock import stamp, wall_clock
from app.demo.chargers import Car, Chargers
from app.demo.client import Json, MarketClient, wait_for
from app.errors import Unavailable
from app.units import to_w, to_wh

TAG = "DEMO"
"""Any tag joins the session that the driver has opened."""

Result = TypeVar("Result")


class OcppChargers(Chargers):
    def __init__(self, market: MarketClient) -> None:
        super().__init__(market)
        allow_many_sockets()
        self._devices: dict[int, SimulatedCharger] = {}
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="chargers", daemon=True)
        self._thread.start()

    def switch_on(self, chargers: list[Json]) -> None:
        for charger in chargers:
            device = simulated_charger(self.market.url, charger["id"], charger["token"])
            self._do(device.switch_on())
            self._devices[charger["id"]] = device
        # Until its first profile, a charger is unlimited.
        for charger in chargers:
            wait_for(
                self._devices[charger["id"]].got_profile.is_set, f"charger {charger['id']} got no profile"
            )

    def car_arrived(self, car: Car, at: datetime) -> None:
        if device := self._device(car):
            self._report(device, device.start(car.session["connector"], TAG, at))

    def charge(self, start: datetime, end: datetime) -> None:
        given = {row["session_id"]: row for row in self.market.items(f"/slots/{stamp(start)}/dispatch")}
        for session_id, car in self.cars.items():
            device, connector = self._device(car), car.session["connector"]
            if device is None or connector not in device.transactions:
                continue
            row = given.get(session_id, {"power_kw": 0, "energy_kwh": 0})
            if self._gets_limit(device, car, to_w(row["power_kw"]), end):
                limit_w = device.limit_w(connector, wall_clock())
                offered_wh = math.ceil(limit_w * (end - start).total_seconds() / 3600)
            else:
                offered_wh = to_wh(row["energy_kwh"])
            self._report(device, device.draw(connector, car.draw(offered_wh), end))

    def car_left(self, car: Car, at: datetime) -> None:
        if (device := self._device(car)) and car.session["connector"] in device.transactions:
            self._report(device, device.stop(car.session["connector"], at))

    def close(self) -> None:
        for device in self._devices.values():
            self._do(device.switch_off())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _gets_limit(self, device: SimulatedCharger, car: Car, setpoint_w: int, end: datetime) -> bool:
        """Waits for the slot's profile. It never comes if someone has stepped the clock or ended the session."""

        def outcome() -> str | None:
            if device.limit_w(car.session["connector"], wall_clock()) == setpoint_w:
                return "told"
            passed = self.market.shared and (
                self.market.open_slot() > end
                or not device.is_connected
                or self.market.get(f"/sessions/{car.session['id']}")["ended_at"]
            )
            return "passed" if passed else None

        return wait_for(outcome, f"charger {car.charger['id']} got no profile") == "told"

    def _device(self, car: Car) -> SimulatedCharger | None:
        """None once its token has been revoked from the console."""
        device = self._devices[car.charger["id"]]
        return device if device.is_connected else None

    def _report(self, device: SimulatedCharger, report: Coroutine[Any, Any, object]) -> None:
        try:
            self._do(report)
        except Unavailable:
            if device.is_connected or not self.market.shared:  # Else it was shut out while it spoke.
                raise

    def _do(self, work: Coroutine[Any, Any, Result]) -> Result:
        try:
            return asyncio.run_coroutine_threadsafe(work, self._loop).result()
        except (Unanswered, WebSocketException, OSError) as error:
            raise Unavailable(f"a simulated charger lost its connection ({error!r})") from None
