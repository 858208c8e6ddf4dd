"""OCPP 2.0.1. What it calls an EVSE is a connector here: the place where one car charges."""

from datetime import datetime, timedelta
from types import MappingProxyType
from typing import Literal

from ocpp.v201.enums import Action

from app.chargers import fields
from app.chargers.dialect import Dialect, Payload, Request, accept_boot, need_tag, take_status
from app.chargers.fields import Measured, Reader, part, parts
from app.chargers.profiles import Abilities, Profile, Unit, read_abilities
from app.services.ocpp.delivery import Running
from app.services.ocpp.joining import may_charge
from app.services.ocpp.stations import Notice, Visit
from app.services.ocpp.transactions import Report, Sample, take_report

UNITS = "RateUnit"
PERIODS = "PeriodsPerSchedule"
SAME_MOMENT = timedelta(seconds=10)
_EVENTS: dict[str, Literal["start", "update", "stop"]] = {"Started": "start", "Ended": "stop"}


def boot(visit: Visit, payload: Payload, _: Reader) -> Payload:
    station = part(payload.get("chargingStation"))
    return accept_boot(
        visit,
        vendor=station.get("vendorName"),
        model=station.get("model"),
        firmware=station.get("firmwareVersion"),
    )


def status(visit: Visit, payload: Payload, _: Reader) -> Payload:
    return take_status(visit, payload.get("evseId"), payload.get("connectorStatus"))


def authorize(visit: Visit, payload: Payload, _: Reader) -> Payload:
    return _verdict(may_charge(visit, need_tag(part(payload.get("idToken")).get("idToken"))))


def transaction_event(visit: Visit, payload: Payload, read: Reader) -> Payload:
    event = _EVENTS.get(str(payload.get("eventType")), "update")
    stamp, samples = read.stamp(payload.get("timestamp")), _samples(payload.get("meterValue"), read)
    key = fields.text(part(payload.get("transactionInfo")).get("transactionId"))
    if key is None:
        read.notices.append(Notice("malformed", "sent a TransactionEvent without a transaction id"))
    registers = [each.register_wh for each in samples if each.register_wh is not None and _at(each, stamp)]
    report = Report(
        event if key else "update",
        key=key,
        connector=fields.count(part(payload.get("evse")).get("id")),
        tag=fields.text(part(payload.get("idToken")).get("idToken")),
        stamp=stamp,
        register_wh=(min if event == "start" else max)(registers, default=None),
        samples=samples,
    )
    verdict = take_report(visit, report)
    return _verdict(verdict.accepted or event == "stop") if "idToken" in payload else {}


def meter_values(visit: Visit, payload: Payload, read: Reader) -> Payload:
    if (connector := fields.count(payload.get("evseId"))) != 0:
        samples = _samples(payload.get("meterValue"), read)
        take_report(visit, Report("update", connector=connector, samples=samples))
    return {}


def _verdict(accepted: bool) -> Payload:
    return {"idTokenInfo": {"status": "Accepted" if accepted else "Invalid"}}


def _at(sample: Sample, stamp: datetime | None) -> bool:
    """A start or a stop may bring older samples along, which say nothing of its own register."""
    if sample.stamp is None or stamp is None or bool(sample.stamp.tzinfo) != bool(stamp.tzinfo):
        return True
    return abs(sample.stamp - stamp) <= SAME_MOMENT


def _samples(meter_values: object, read: Reader) -> list[Sample]:
    found = [
        read.sample(entry.get("timestamp"), map(_measured, parts(entry.get("sampledValue"))))
        for entry in parts(meter_values)
    ]
    return [sample for sample in found if sample]


def _measured(sampled: Payload) -> Measured:
    unit = part(sampled.get("unitOfMeasure"))
    return Measured(
        value=sampled.get("value"),
        measurand=sampled.get("measurand"),
        unit=unit.get("unit"),
        multiplier=unit.get("multiplier"),
        phase=sampled.get("phase"),
        location=sampled.get("location"),
    )


class Ocpp201(Dialect):
    version = "2.0.1"
    actions = frozenset(action.value for action in Action)
    malformed = "FormatViolation"
    handlers = MappingProxyType(
        {
            "BootNotification": boot,
            "StatusNotification": status,
            "Authorize": authorize,
            "TransactionEvent": transaction_event,
            "MeterValues": meter_values,
        }
    )
    courtesies = MappingProxyType(
        {
            "ClearedChargingLimit": {},
            "DataTransfer": {"status": "UnknownVendorId"},
            "FirmwareStatusNotification": {},
            "LogStatusNotification": {},
            "NotifyChargingLimit": {},
            "NotifyEVChargingNeeds": {"status": "Rejected"},
            "NotifyEVChargingSchedule": {"status": "Accepted"},
            "NotifyEvent": {},
            "NotifyMonitoringReport": {},
            "NotifyReport": {},
            "ReportChargingProfiles": {},
            "ReservationStatusUpdate": {},
            "SecurityEventNotification": {},
        }
    )

    def ask_abilities(self) -> Request:
        component = {"name": "SmartChargingCtrlr"}
        wanted = [{"component": component, "variable": {"name": name}} for name in (UNITS, PERIODS)]
        return Request("GetVariables", {"getVariableData": wanted})

    def read_abilities(self, answer: Payload) -> Abilities:
        values = {
            str(part(result.get("variable")).get("name")).lower(): result.get("attributeValue")
            for result in parts(answer.get("getVariableResult"))
        }
        return read_abilities(values.get(UNITS.lower()), fields.count(values.get(PERIODS.lower())))

    def set_profile(self, profile: Profile, unit: Unit, now: datetime) -> Request:
        body = {
            "id": profile.id,
            **({"transactionId": profile.transaction.key} if profile.transaction else {}),
            **profile.header(),
            "chargingSchedule": [{"id": profile.id, **profile.timetable(unit, now)}],
        }
        return Request("SetChargingProfile", {"evseId": profile.connector, "chargingProfile": body})

    def remote_start(self, command_id: int, connector: int, tag: str) -> Request:
        token = {"idToken": tag, "type": "Central"}
        return Request(
            "RequestStartTransaction", {"evseId": connector, "remoteStartId": command_id, "idToken": token}
        )

    def remote_stop(self, transaction: Running) -> Request:
        return Request("RequestStopTransaction", {"transactionId": transaction.key})
