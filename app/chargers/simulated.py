"""A small simulated charger that obeys its profiles, for the demo and for load tests."""

import asyncio
import base64
import secrets
from abc import ABC, abstractmethod
from collections import defaultdict
from contextlib import suppress
from datetime import datetime, timedelta

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed
from websockets.protocol import State
from websockets.typing import Subprotocol

from app.chargers import v16, v201
from app.chargers.calls import Calls
from app.chargers.dialect import Payload, Request
from app.clock import stamp

PATIENCE_SECONDS = 60.0


class SimulatedCharger(ABC):
    """Takes limits in watts. A subclass speaks one OCPP version."""

    subprotocol: str

    def __init__(self, url: str, charger_id: int, token: str) -> None:
        """`url` is the server's HTTP address."""
        self.registers_wh: dict[int, int] = defaultdict(int)
        self.transactions: dict[int, int | str] = {}
        self.got_profile = asyncio.Event()
        self._url = f"ws{url.removeprefix('http')}/ocpp/{charger_id}"
        self._credentials = base64.b64encode(f"{charger_id}:{token}".encode()).decode()
        self._schedules: dict[tuple[int, str], Payload] = {}
        self._socket: ClientConnection
        self._calls: Calls
        self._listening: asyncio.Task[None]

    async def switch_on(self) -> None:
        self._socket = await connect(
            self._url,
            subprotocols=[Subprotocol(self.subprotocol)],
            additional_headers={"Authorization": f"Basic {self._credentials}"},
            proxy=None,
            open_timeout=PATIENCE_SECONDS,
        )
        self._calls = Calls(self._socket.send)
        self._listening = asyncio.create_task(self._listen())
        self._listening.add_done_callback(lambda _: self._calls.hang_up())
        await self._call(self._boot())

    async def switch_off(self) -> None:
        await self._socket.close()
        await self._listening

    @property
    def is_connected(self) -> bool:
        return self._socket.state is State.OPEN

    def limit_w(self, connector: int, now: datetime) -> float:
        """Without a profile there is no limit."""
        for purpose in ("TxProfile", "TxDefaultProfile"):
            if schedule := self._schedules.get((connector, purpose)):
                seconds = (now - datetime.fromisoformat(schedule["startSchedule"])) / timedelta(seconds=1)
                if 0 <= seconds < schedule.get("duration", float("inf")):
                    begun = [
                        each for each in schedule["chargingSchedulePeriod"] if each["startPeriod"] <= seconds
                    ]
                    return float(begun[-1]["limit"])
        return float("inf")

    @abstractmethod
    async def start(self, connector: int, tag: str, at: datetime) -> bool:
        """Says whether the tag was accepted."""

    async def draw(self, connector: int, energy_wh: int, at: datetime) -> None:
        self.registers_wh[connector] += energy_wh
        await self._call(self._meter_value(connector, at))

    async def stop(self, connector: int, at: datetime) -> None:
        request = self._stop(connector, at)
        del self.transactions[connector]
        self._schedules.pop((connector, "TxProfile"), None)
        await self._call(request)

    async def _call(self, request: Request) -> Payload:
        return await self._calls.call(request, PATIENCE_SECONDS)

    async def _listen(self) -> None:
        with suppress(ConnectionClosed):
            async for frame in self._socket:
                if (call := self._calls.receive(frame)) is None:
                    continue
                if (answer := self._answer(call.action, call.payload)) is None:
                    await self._calls.refuse(call.unique_id, "NotSupported", "this charger is simulated")
                else:
                    await self._calls.answer(call.unique_id, answer)

    def _keep(self, connector: int, profile: Payload, schedule: Payload) -> Payload:
        purpose = profile["chargingProfilePurpose"]
        if schedule["chargingRateUnit"] != "W" or (
            purpose == "TxProfile" and connector not in self.transactions
        ):
            return {"status": "Rejected"}
        self._schedules[connector, purpose] = schedule
        self.got_profile.set()
        return {"status": "Accepted"}

    @abstractmethod
    def _boot(self) -> Request: ...

    @abstractmethod
    def _meter_value(self, connector: int, at: datetime) -> Request: ...

    @abstractmethod
    def _stop(self, connector: int, at: datetime) -> Request: ...

    @abstractmethod
    def _answer(self, action: str, payload: Payload) -> Payload | None: ...


class Simulated16(SimulatedCharger):
    subprotocol = "ocpp1.6"

    async def start(self, connector: int, tag: str, at: datetime) -> bool:
        self.transactions[connector] = -1  # Until the server has named it.
        said = {"connectorId": connector, "idTag": tag, "meterStart": self.registers_wh[connector]}
        answer = await self._call(Request("StartTransaction", {**said, "timestamp": stamp(at)}))
        self.transactions[connector] = answer["transactionId"]
        return bool(answer["idTagInfo"]["status"] == "Accepted")

    def _boot(self) -> Request:
        return Request("BootNotification", {"chargePointVendor": "Voltfair", "chargePointModel": "Simulated"})

    def _meter_value(self, connector: int, at: datetime) -> Request:
        value = {"timestamp": stamp(at), "sampledValue": [{"value": str(self.registers_wh[connector])}]}
        place = {"connectorId": connector, "transactionId": self.transactions[connector]}
        return Request("MeterValues", {**place, "meterValue": [value]})

    def _stop(self, connector: int, at: datetime) -> Request:
        said = {"transactionId": self.transactions[connector], "meterStop": self.registers_wh[connector]}
        return Request("StopTransaction", {**said, "timestamp": stamp(at)})

    def _answer(self, action: str, payload: Payload) -> Payload | None:
        if action == "SetChargingProfile":
            profile = payload["csChargingProfiles"]
            return self._keep(payload["connectorId"], profile, profile["chargingSchedule"])
        if action == "GetConfiguration":
            return {"configurationKey": [{"key": v16.UNITS, "readonly": True, "value": "Power"}]}
        return None


class Simulated201(SimulatedCharger):
    subprotocol = "ocpp2.0.1"
    _events = 0

    async def start(self, connector: int, tag: str, at: datetime) -> bool:
        self.transactions[connector] = secrets.token_hex(8)
        action, event = self._event("Started", "Authorized", connector, at)
        answer = await self._call(Request(action, {**event, "idToken": {"idToken": tag, "type": "Local"}}))
        return bool(answer["idTokenInfo"]["status"] == "Accepted")

    def _boot(self) -> Request:
        station = {"vendorName": "Voltfair", "model": "Simulated"}
        return Request("BootNotification", {"reason": "PowerUp", "chargingStation": station})

    def _meter_value(self, connector: int, at: datetime) -> Request:
        return self._event("Updated", "MeterValuePeriodic", connector, at)

    def _stop(self, connector: int, at: datetime) -> Request:
        return self._event("Ended", "EVDeparted", connector, at)

    def _event(self, kind: str, reason: str, connector: int, at: datetime) -> Request:
        self._events += 1
        event = {
            "eventType": kind,
            "triggerReason": reason,
            "timestamp": stamp(at),
            "seqNo": self._events,
            "transactionInfo": {"transactionId": self.transactions[connector]},
            "evse": {"id": connector},
            "meterValue": [
                {"timestamp": stamp(at), "sampledValue": [{"value": self.registers_wh[connector]}]}
            ],
        }
        return Request("TransactionEvent", event)

    def _answer(self, action: str, payload: Payload) -> Payload | None:
        if action == "SetChargingProfile":
            profile = payload["chargingProfile"]
            return self._keep(payload["evseId"], profile, profile["chargingSchedule"][0])
        if action == "GetVariables":
            known = {"attributeStatus": "Accepted", "attributeValue": "W"}
            results = [
                asked
                | (
                    known
                    if asked["variable"]["name"] == v201.UNITS
                    else {"attributeStatus": "UnknownVariable"}
                )
                for asked in payload["getVariableData"]
            ]
            return {"getVariableResult": results}
        return None


def simulated_charger(url: str, charger_id: int, token: str) -> SimulatedCharger:
    """Odd ids speak OCPP 1.6, and even ones 2.0.1."""
    return (Simulated16 if charger_id % 2 else Simulated201)(url, charger_id, token)
