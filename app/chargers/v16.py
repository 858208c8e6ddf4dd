"""OCPP 1.6J."""

import hashlib
from datetime import datetime
from types import MappingProxyType

import orjson
from ocpp.v16.enums import Action

from app.chargers import fields
from app.chargers.dialect import Dialect, Payload, Request, accept_boot, need_tag, take_status
from app.chargers.fields import Measured, Reader
from app.chargers.profiles import Abilities, Profile, Unit, read_abilities
from app.services.ocpp.delivery import Running
from app.services.ocpp.joining import may_charge
from app.services.ocpp.stations import Visit
from app.services.ocpp.transactions import Report, Sample, take_report

UNITS = "ChargingScheduleAllowedChargingRateUnit"
PERIODS = "ChargingScheduleMaxPeriods"


def boot(visit: Visit, payload: Payload, _: Reader) -> Payload:
    return accept_boot(
        visit,
        vendor=payload.get("chargePointVendor"),
        model=payload.get("chargePointModel"),
        firmware=payload.get("firmwareVersion"),
    )


def status(visit: Visit, payload: Payload, _: Reader) -> Payload:
    error = None if payload.get("errorCode") == "NoError" else payload.get("errorCode")
    return take_status(visit, payload.get("connectorId"), payload.get("status"), error)


def authorize(visit: Visit, payload: Payload, _: Reader) -> Payload:
    return _verdict(may_charge(visit, need_tag(payload.get("idTag"))))


def start(visit: Visit, payload: Payload, read: Reader) -> Payload:
    # The charger has no name for the transaction yet, so a repeat is known by saying the same.
    said = [fields.text(payload.get(name)) for name in ("connectorId", "idTag", "meterStart", "timestamp")]
    report = Report(
        "start",
        key=hashlib.sha256(orjson.dumps(said)).hexdigest()[:36],
        connector=fields.count(payload.get("connectorId")),
        tag=fields.text(payload.get("idTag")) or "",
        stamp=read.stamp(payload.get("timestamp")),
        register_wh=read.amount(payload.get("meterStart")),
    )
    verdict = take_report(visit, report)
    return {"transactionId": verdict.number, **_verdict(verdict.accepted)}


def meter_values(visit: Visit, payload: Payload, read: Reader) -> Payload:
    connector = fields.count(payload.get("connectorId"))
    if connector != 0:  # That is the whole charger's meter, which counts its own use too.
        number, samples = (
            fields.count(payload.get("transactionId")),
            _samples(payload.get("meterValue"), read),
        )
        take_report(visit, Report("update", number=number, connector=connector, samples=samples))
    return {}


def stop(visit: Visit, payload: Payload, read: Reader) -> Payload:
    report = Report(
        "stop",
        number=fields.count(payload.get("transactionId")),
        stamp=read.stamp(payload.get("timestamp")),
        register_wh=read.amount(payload.get("meterStop")),
        samples=_samples(payload.get("transactionData"), read),
    )
    take_report(visit, report)
    return _verdict(True) if "idTag" in payload else {}


def _verdict(accepted: bool) -> Payload:
    return {"idTagInfo": {"status": "Accepted" if accepted else "Invalid"}}


def _samples(meter_values: object, read: Reader) -> list[Sample]:
    found = [
        read.sample(
            entry.get("timestamp"),
            (
                Measured(
                    v.get("value"), v.get("measurand"), v.get("unit"), 0, v.get("phase"), v.get("location")
                )
                for v in fields.parts(entry.get("sampledValue"))
                if v.get("format") != "SignedData"
            ),
        )
        for entry in fields.parts(meter_values)
    ]
    return [sample for sample in found if sample]


class Ocpp16(Dialect):
    version = "1.6"
    actions = frozenset(action.value for action in Action)
    malformed = "FormationViolation"
    handlers = MappingProxyType(
        {
            "BootNotification": boot,
            "StatusNotification": status,
            "Authorize": authorize,
            "StartTransaction": start,
            "MeterValues": meter_values,
            "StopTransaction": stop,
        }
    )
    courtesies = MappingProxyType(
        {
            "DataTransfer": {"status": "UnknownVendorId"},
            "DiagnosticsStatusNotification": {},
            "FirmwareStatusNotification": {},
            "LogStatusNotification": {},
            "SecurityEventNotification": {},
            "SignedFirmwareStatusNotification": {},
        }
    )

    def ask_abilities(self) -> Request:
        return Request("GetConfiguration", {"key": [UNITS, PERIODS]})

    def read_abilities(self, answer: Payload) -> Abilities:
        entries = fields.parts(answer.get("configurationKey"))
        values = {str(entry.get("key")).lower(): entry.get("value") for entry in entries}
        return read_abilities(values.get(UNITS.lower()), fields.count(values.get(PERIODS.lower())))

    def set_profile(self, profile: Profile, unit: Unit, now: datetime) -> Request:
        body = {
            "chargingProfileId": profile.id,
            **({"transactionId": profile.transaction.number} if profile.transaction else {}),
            **profile.header(),
            "chargingSchedule": profile.timetable(unit, now),
        }
        return Request("SetChargingProfile", {"connectorId": profile.connector, "csChargingProfiles": body})

    def remote_start(self, command_id: int, connector: int, tag: str) -> Request:
        return Request("RemoteStartTransaction", {"connectorId": connector, "idTag": tag})

    def remote_stop(self, transaction: Running) -> Request:
        return Request("RemoteStopTransaction", {"transactionId": transaction.number})
