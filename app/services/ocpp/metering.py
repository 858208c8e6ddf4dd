"""Turns a connector's meter values into the same readings that the REST routes take."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import Row, Select, select, update

from app.limits import CLOCK_SKEW
from app.mechanisms.metering import Reading, judge
from app.services.ocpp.stamps import Moment
from app.services.ocpp.stations import Visit
from app.services.readings import Meter, NewReading, ask_for_correction, take_readings
from app.store.tables import meters, readings

TICK = timedelta(microseconds=1)


class Value(NamedTuple):
    moment: Moment
    register_wh: int


def readings_of(visit: Visit, connector: int) -> Select[*tuple[Any, ...]]:
    return select(readings).join(meters).filter_by(**_meter(visit, connector)._asdict())


def latest_reading(visit: Visit, connector: int, until: datetime) -> Row[Any] | None:
    """The latest that is not flagged."""
    good = readings_of(visit, connector).where(readings.c.at <= until, readings.c.flag.is_(None))
    return visit.db.execute(good.order_by(readings.c.at.desc()).limit(1)).first()


def take_start(visit: Visit, connector: int, at: datetime, register_wh: int, arrival: datetime) -> datetime:
    """Store a transaction's first register, and give the time that it went under.

    Nothing flows before a transaction, so the register is also stored for the session's arrival.
    """
    last = latest_reading(visit, connector, at)
    since, new_meter = min(arrival, at), False
    if last is not None:
        since = at if last.at > since else since
        pair = [Reading(last.at.timestamp(), last.register_wh), Reading(since.timestamp(), register_wh)]
        collides = last.at == since and last.register_wh != register_wh
        # Some chargers count each transaction from zero.
        new_meter = collides or judge(pair, visit.charger.max_w)[0][1] is not None
        since += TICK * collides
    at = max(at, since)
    meter = _meter(visit, connector)
    given = {at: NewReading(meter, at, register_wh), since: NewReading(meter, since, register_wh, new_meter)}
    stored = _stored(visit, connector, list(given))
    if new := [reading for reading in given.values() if reading.at not in stored]:
        take_readings(visit.db, visit.market, new, visit.clock)
    return at


def take_values(visit: Visit, connector: int, values: Sequence[Value], opened: datetime | None) -> None:
    """Where two values fall on one moment the higher counts, but the register at `opened` stays as it is."""
    wanted: dict[datetime, int] = {}
    for moment, register_wh in values:
        if not (moment.moved and _is_repeat(visit, connector, register_wh)):
            wanted[moment.at] = max(register_wh, wanted.get(moment.at, 0))
    if not wanted:
        return
    meter, stored = _meter(visit, connector), _stored(visit, connector, list(wanted))
    if new := [NewReading(meter, at, value_wh) for at, value_wh in wanted.items() if at not in stored]:
        take_readings(visit.db, visit.market, new, visit.clock)
    for at, row in stored.items():
        if opened is not None and at > opened and wanted[at] > row.register_wh:
            ask_for_correction(visit.db, visit.market, meter, at)
            this = update(readings).filter_by(meter_id=row.meter_id, at=at)
            visit.db.execute(this.values(register_wh=wanted[at]))


def _is_repeat(visit: Visit, connector: int, register_wh: int) -> bool:
    """On the wall clock a moved value lands elsewhere each time, so a repeat is known by its register."""
    if visit.market.on_test_clock:
        return False
    same = readings_of(visit, connector).where(
        readings.c.at > visit.now - CLOCK_SKEW, readings.c.register_wh == register_wh
    )
    return visit.db.execute(same.limit(1)).first() is not None


def _stored(visit: Visit, connector: int, moments: list[datetime]) -> dict[datetime, Row[Any]]:
    found = visit.db.execute(readings_of(visit, connector).where(readings.c.at.in_(moments)))
    return {row.at: row for row in found}


def _meter(visit: Visit, connector: int) -> Meter:
    return Meter("charger", visit.charger.id, connector)
