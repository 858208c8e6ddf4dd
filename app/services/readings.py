"""Takes meter readings, in any order and any number of times."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection, Row, func, select, text
from sqlalchemy.dialects.postgresql import insert

from app.clock import Clock, stamp
from app.errors import BadInput, Conflict
from app.limits import CLOCK_SKEW, HORIZON
from app.services.chargers import get_chargers, need_connector
from app.services.market import Market
from app.services.members import get_members
from app.store.tables import meters, readings
from app.units import to_kilo


class Meter(NamedTuple):
    register: Literal["charger", "export", "import"]
    owner_id: int
    """The charger, or the member whose home it is."""
    connector: int = 1


class NewReading(NamedTuple):
    meter: Meter
    at: datetime
    register_wh: int
    exchange: bool = False


_GIVEN = """
    unnest(CAST(:meter AS bigint[]), CAST(:at AS timestamptz[]), CAST(:register_wh AS bigint[]),
           CAST(:exchange AS boolean[])) AS given (meter_id, at, register_wh, exchange)
"""
# Sending a stored reading again with `exchange` declares the exchange after the fact.
_STORE = text(f"""
    INSERT INTO readings (meter_id, at, register_wh, exchange)
    SELECT DISTINCT ON (meter_id, at) * FROM {_GIVEN} ORDER BY meter_id, at, exchange DESC
    ON CONFLICT (meter_id, at) DO UPDATE SET exchange = true WHERE excluded.exchange AND NOT readings.exchange
""")
_CONTRADICTED = text(f"""
    SELECT r.at, r.register_wh FROM {_GIVEN} JOIN readings r USING (meter_id, at)
    WHERE r.register_wh <> given.register_wh LIMIT 1
""")


def take_readings(db: Connection, market: Market, given: Sequence[NewReading], clock: Clock) -> None:
    """Store all or none."""
    latest = market.now(clock) + (HORIZON if market.on_test_clock else CLOCK_SKEW)
    earliest: dict[Meter, datetime] = {}
    for reading in given:
        if reading.at > latest:
            raise BadInput(f"{stamp(reading.at)} lies ahead of the market's time", field="at")
        earliest[reading.meter] = min(reading.at, earliest.get(reading.meter, reading.at))
    _need_meters(db, market, earliest.keys())
    meter_ids = _mark_changed(db, market, earliest)
    columns = {
        "meter": [meter_ids[reading.meter] for reading in given],
        "at": [reading.at for reading in given],
        "register_wh": [reading.register_wh for reading in given],
        "exchange": [reading.exchange for reading in given],
    }
    db.execute(_STORE, columns)
    if other := db.execute(_CONTRADICTED, columns).first():
        cause = f"this meter already read {to_kilo(other.register_wh)} kWh at {stamp(other.at)}"
        raise Conflict(cause, field="register_kwh")


def ask_for_correction(db: Connection, market: Market, meter: Meter, since: datetime) -> None:
    _mark_changed(db, market, {meter: since})


def list_readings(db: Connection, meter: Meter, after: datetime, limit: int) -> Sequence[Row[Any]]:
    query = select(readings, meters.c.changed_from).join(meters).filter_by(**meter._asdict())
    return db.execute(query.where(readings.c.at > after).order_by(readings.c.at).limit(limit)).all()


def _need_meters(db: Connection, market: Market, named: Collection[Meter]) -> None:
    if of_chargers := [meter for meter in named if meter.register == "charger"]:
        chargers = get_chargers(db, market, {meter.owner_id for meter in of_chargers})
        for meter in of_chargers:
            need_connector(chargers[meter.owner_id], meter.connector)
    if of_homes := {meter.owner_id for meter in named if meter.register != "charger"}:
        get_members(db, market, of_homes)


def _mark_changed(db: Connection, market: Market, since: Mapping[Meter, datetime]) -> dict[Meter, int]:
    """Queue the meters for the worker, and give their ids. Their rows stay locked, in one order, to the commit."""
    marked = insert(meters)
    marked = marked.on_conflict_do_update(
        index_elements=["owner_id", "register", "connector"],
        set_={name: func.least(meters.c[name], marked.excluded[name]) for name in ("changed_from", "due_at")},
    )
    rows = [
        {**meter._asdict(), "market_id": market.id, "changed_from": at, "due_at": at}
        for meter, at in sorted(since.items())
    ]
    stored = db.execute(marked.returning(meters), rows)
    return {Meter(row.register, row.owner_id, row.connector): row.id for row in stored}
