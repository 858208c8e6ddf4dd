"""A charger for tests. It sends literal frames, and checks all that it gets against the official schemas."""

import base64
import json
import queue
import threading
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import count

from ocpp.messages import MessageType, get_validator
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from tests.support.site import eventually

VERSIONS = ["1.6", "2.0.1"]
_NAMES = count(1)


def real_now(seconds=0):
    return (datetime.now(UTC) + timedelta(seconds=seconds)).isoformat(timespec="milliseconds")


def basic(user, password):
    password = password if isinstance(password, bytes) else password.encode()
    return {"Authorization": "Basic " + base64.b64encode(f"{user}:".encode() + password).decode()}


def dial(url, identity, headers, subprotocols=("ocpp1.6",)):
    address = f"ws{str(url).rstrip('/').removeprefix('http')}/ocpp/{identity}"
    opened = connect(address, additional_headers=headers, subprotocols=subprotocols or None, proxy=None)
    return opened.__enter__()


class Peer:
    """`on_profile` gives the status to answer a profile with, or None for no answer."""

    def __init__(self, url, charger, version="1.6", *, unit="W", periods=None, offer=True, on_profile=None):
        self.charger, self.version, self.unit, self.periods = charger, version, unit, periods
        self.on_profile = on_profile or (lambda profile: "Accepted")
        self.calls, self.accepted, self.invalid, self.held = [], [], [], {}
        self.remote_status = "Accepted"
        self._answers = queue.Queue()
        offered = [f"ocpp{version}"] if offer else None
        self.socket = dial(url, charger["id"], basic(charger["id"], charger["token"]), offered)
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def send(self, frame):
        """The whole answer to a frame; None if the connection closes instead."""
        self.socket.send(frame)
        return self._answers.get(timeout=30)

    def call(self, action, payload):
        call_id = str(next(_NAMES))
        kind, answered, *answer = self.send(json.dumps([2, call_id, action, payload]))
        assert (kind, answered) == (3, call_id), answer
        self._check(MessageType.CallResult, action, answer[0])
        return answer[0]

    def close(self):
        self.socket.close()
        self._thread.join()

    def closed_with(self):
        self._thread.join(30)
        return self.socket.close_code

    def boot(self):
        if self.version == "1.6":
            self.call("BootNotification", {"chargePointVendor": "Acme", "chargePointModel": "One"})
        else:
            station = {"vendorName": "Acme", "model": "One"}
            self.call("BootNotification", {"reason": "PowerUp", "chargingStation": station})
        return self

    def authorize(self, tag):
        if self.version == "1.6":
            return self.call("Authorize", {"idTag": tag})["idTagInfo"]["status"]
        return self.call("Authorize", {"idToken": {"idToken": tag, "type": "ISO14443"}})["idTokenInfo"][
            "status"
        ]

    def start(self, stamp, register_wh=0, *, tag="ANY", connector=1):
        """The status. The transaction's id is then in `transaction`."""
        if self.version == "1.6":
            said = {"connectorId": connector, "idTag": tag, "meterStart": register_wh, "timestamp": stamp}
            answer = self.call("StartTransaction", said)
            self.transaction = answer["transactionId"]
            return answer["idTagInfo"]["status"]
        self.transaction = f"{connector}-{tag}-{register_wh}-{stamp}"[-36:]
        more = {"idToken": {"idToken": tag, "type": "ISO14443"}, "evse": {"id": connector}}
        return self.event("Started", stamp, register_wh, **more)["idTokenInfo"]["status"]

    def meter(self, stamp, register_wh, connector=1):
        if self.version != "1.6":
            return self.event("Updated", stamp, register_wh)
        return self.sampled(stamp, [{"value": str(register_wh)}], connector)

    def sampled(self, stamp, values, connector=1):
        meter_value = [{"timestamp": stamp, "sampledValue": values}]
        if self.version != "1.6":
            return self.event("Updated", stamp, meterValue=meter_value)
        place = {"connectorId": connector, "transactionId": self.transaction}
        return self.call("MeterValues", {**place, "meterValue": meter_value})

    def stop(self, stamp, register_wh):
        if self.version != "1.6":
            return self.event("Ended", stamp, register_wh)
        said = {"transactionId": self.transaction, "meterStop": register_wh, "timestamp": stamp}
        return self.call("StopTransaction", said)

    def event(self, kind, stamp, register_wh=None, **more):
        event = {"eventType": kind, "timestamp": stamp, "triggerReason": "Trigger", "seqNo": 0}
        if register_wh is not None:
            event["meterValue"] = [{"timestamp": stamp, "sampledValue": [{"value": register_wh}]}]
        return self.call(
            "TransactionEvent", {**event, "transactionInfo": {"transactionId": self.transaction}, **more}
        )

    def limit(self, moment=None, connector=1, purposes=("TxProfile", "TxDefaultProfile")):
        """What the accepted profiles allow, by the rules of OCPP. None is no limit."""
        for purpose in purposes:
            if schedule := self.held.get((connector, purpose), {}).get("schedule"):
                passed = (moment or datetime.now(UTC)) - datetime.fromisoformat(schedule["startSchedule"])
                if 0 <= passed.total_seconds() < schedule.get("duration", 10**12):
                    periods = schedule["chargingSchedulePeriod"]
                    return [p["limit"] for p in periods if p["startPeriod"] <= passed.total_seconds()][-1]
        return None

    def reaches(self, limit, moment=None, **options):
        try:
            eventually(lambda: self.limit(moment, **options) == limit, 15)
        except AssertionError:
            raise AssertionError(f"no limit of {limit} in {self.held}") from None

    def got(self, action):
        return [payload for name, payload in self.calls if name == action]

    def _listen(self):
        try:
            for frame in self.socket:
                message = json.loads(frame)
                if message[0] != 2:
                    self._answers.put(message)
                    continue
                _, call_id, action, payload = message
                self._check(MessageType.Call, action, json.loads(frame, parse_float=Decimal)[3])
                self.calls.append((action, payload))
                if answer := self._answer(action, payload):
                    self.socket.send(json.dumps([answer[0], call_id, *answer[1:]]))
        except ConnectionClosed:
            pass
        self._answers.put(None)

    def _answer(self, action, payload):
        if action == "SetChargingProfile":
            return self._take_profile(payload)
        if action not in ("GetConfiguration", "GetVariables"):
            return 3, {"status": self.remote_status}
        if self.unit is None:
            return 4, "NotSupported", "", {}
        names = ["RateUnit", "PeriodsPerSchedule"]
        if action == "GetConfiguration":
            names = ["ChargingScheduleAllowedChargingRateUnit", "ChargingScheduleMaxPeriods"]
        known = [
            (name, str(value)) for name, value in zip(names, (self.unit, self.periods), strict=True) if value
        ]
        if action == "GetConfiguration":
            return 3, {"configurationKey": [{"key": k, "readonly": True, "value": v} for k, v in known]}
        found = {"attributeStatus": "Accepted", "component": {"name": "SmartChargingCtrlr"}}
        return 3, {
            "getVariableResult": [found | {"variable": {"name": k}, "attributeValue": v} for k, v in known]
        }

    def _take_profile(self, payload):
        if self.version == "1.6":
            profile = payload["csChargingProfiles"] | {"connector": payload["connectorId"]}
            profile["schedule"] = profile["chargingSchedule"]
        else:
            profile = payload["chargingProfile"] | {"connector": payload["evseId"]}
            (profile["schedule"],) = profile["chargingSchedule"]
        profile["limit"] = profile["schedule"]["chargingSchedulePeriod"][0]["limit"]
        if (status := self.on_profile(profile)) == "Accepted":
            self.held[profile["connector"], profile["chargingProfilePurpose"]] = profile
            self.accepted.append(profile)
        return status and (3, {"status": status})

    def _check(self, kind, action, payload):
        validator = get_validator(kind, action, self.version, parse_float=Decimal)
        self.invalid += [f"{action}: {error.message}" for error in validator.iter_errors(payload)]
