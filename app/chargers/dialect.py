"""What the gateway asks of an OCPP version."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from datetime import datetime
from typing import Any, ClassVar, NamedTuple

from ocpp.exceptions import ProtocolError

from app.chargers import fields
from app.chargers.fields import Reader
from app.chargers.profiles import Abilities, Profile, Unit
from app.clock import stamp
from app.services.ocpp import stations
from app.services.ocpp.delivery import Running
from app.services.ocpp.stations import Visit

HEARTBEAT_SECONDS = 60

Payload = dict[str, Any]
Handler = Callable[[Visit, Payload, Reader], Payload]
"""Answers one of the charger's calls, inside a database transaction."""


class Request(NamedTuple):
    action: str
    payload: Payload


class Dialect(ABC):
    version: ClassVar[str]
    actions: ClassVar[Collection[str]]
    """All that the version defines."""
    handlers: ClassVar[Mapping[str, Handler]]
    courtesies: ClassVar[Mapping[str, Payload]]
    """Calls of which nothing is kept, with their answers."""
    malformed: ClassVar[str]
    """The error code for a call of the wrong shape."""

    @property
    def subprotocol(self) -> str:
        return f"ocpp{self.version}"

    @abstractmethod
    def ask_abilities(self) -> Request: ...

    @abstractmethod
    def read_abilities(self, answer: Payload) -> Abilities: ...

    @abstractmethod
    def set_profile(self, profile: Profile, unit: Unit, now: datetime) -> Request: ...

    @abstractmethod
    def remote_start(self, command_id: int, connector: int, tag: str) -> Request: ...

    @abstractmethod
    def remote_stop(self, transaction: Running) -> Request: ...


def accept_boot(visit: Visit, **facts: object) -> Payload:
    stations.describe(visit, {name: fields.text(value) for name, value in facts.items()})
    return {"status": "Accepted", "currentTime": stamp(visit.now), "interval": HEARTBEAT_SECONDS}


def take_status(visit: Visit, connector: object, status: object, error: object = None) -> Payload:
    if (number := fields.count(connector)) and (said := fields.text(status)):
        stations.set_status(visit, number, said, fields.text(error))
    return {}


def need_tag(value: object) -> str:
    if (tag := fields.text(value)) is None:
        raise ProtocolError("the call names no tag")
    return tag
