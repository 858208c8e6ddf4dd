"""A charger's transactions. Any message may come late, out of order or twice, and counts once."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple

from sqlalchemy import Row, insert, select, update

from app.limits import CLOCK_SKEW
from app.services.market import lock_market
from app.services.ocpp import joining, metering, obedience, stamps, stations
from app.services.ocpp.metering import Value
from app.services.ocpp.stamps import Moment
from app.services.ocpp.stations import Notice, Visit
from app.services.sessions import end_session
from app.store.ocpp import transactions
from app.store.tables import sessions

JUST_NOW = timedelta(seconds=2)
"""Stamps are cut to whole seconds, so a stop this fresh happened on arrival."""


class Sample(NamedTuple):
    stamp: datetime | None
    register_wh: int | None
    power_w: int | None = None


@dataclass(frozen=True)
class Report:
    """What a message says about a transaction, or only about a meter."""

    event: Literal["start", "update", "stop"]
    key: str | None = None
    """The transaction, by a name that the charger gave or that follows from its start..."""
    number: int | None = None
    """...or by the number that it was given here."""
    connector: int | None = None
    tag: str | None = None
    stamp: datetime | None = None
    register_wh: int | None = None
    """At the start or the stop."""
    samples: Sequence[Sample] = ()


class Verdict(NamedTuple):
    number: int | None
    accepted: bool


def take_report(visit: Visit, report: Report) -> Verdict:
    transaction = _find(visit, report)
    if transaction is None and report.key is not None:
        transaction = _begin(visit, report)
    elif transaction is not None and transaction.stopped_at is None and transaction.session_id is None:
        transaction = _join_later(visit, transaction, report)
    if transaction is None:
        _take_loose(visit, report)
        return Verdict(None, accepted=False)
    if report.event == "stop" and transaction.stopped_at is None:
        transaction = _stop(visit, transaction, report)
    _take_samples(visit, transaction, report.samples)
    if transaction.connector is None and report.connector is None and transaction.tag:
        # The tag came before the cable. Its session opens once the connector is known.
        return Verdict(transaction.id, accepted=joining.may_charge(visit, transaction.tag))
    return Verdict(transaction.id, accepted=transaction.session_id is not None)


def _find(visit: Visit, report: Report) -> Row[Any] | None:
    ours = select(transactions).filter_by(charger_id=visit.charger.id)
    if report.key is not None:
        return visit.db.execute(ours.filter_by(key=report.key)).first()
    if report.number and (named := visit.db.execute(ours.filter_by(id=report.number)).first()):
        return named
    if report.event == "update" and report.connector:
        return visit.db.execute(ours.filter_by(connector=report.connector, running=True)).first()
    return None


def _begin(visit: Visit, report: Report) -> Row[Any]:
    """Also for a transaction whose start was lost. One that is first heard of at its stop gets no session."""
    new = {"charger_id": visit.charger.id, "key": report.key, "connector": _connector(visit, report)}
    begun = insert(transactions).values(**new, started_at=stamps.place(visit, report.stamp).at)
    transaction = visit.db.execute(begun.returning(transactions)).one()
    return transaction if report.event == "stop" else _join(visit, transaction, report)


def _join_later(visit: Visit, transaction: Row[Any], report: Report) -> Row[Any]:
    """OCPP 2.0.1 may name the tag and the connector in separate events, and a refused start may be tried again."""
    news = report.tag is not None or (transaction.connector is None and report.connector is not None)
    return _join(visit, transaction, report) if news and report.event != "stop" else transaction


def _join(visit: Visit, transaction: Row[Any], report: Report) -> Row[Any]:
    connector, tag = transaction.connector or _connector(visit, report), report.tag or transaction.tag
    if connector is None:
        return _change(visit, transaction, tag=tag)
    moment = stamps.place(visit, report.stamp)
    session = joining.join(visit, connector, tag, None if moment.moved else moment.at)
    changes: dict[str, Any] = {"connector": connector, "tag": tag, "session_id": session and session.id}
    if refused := session is None and tag is not None:
        visit.note([Notice("tag_refused", f"tag {tag} is unknown, and no session was open")])
    if report.event == "start":
        changes["started_at"] = at = _start_time(visit, moment, session)
        if report.register_wh is not None:
            arrival = session.arrival if session else at
            changes["started_at"] = metering.take_start(visit, connector, at, report.register_wh, arrival)
    others = update(transactions).filter_by(charger_id=visit.charger.id, connector=connector, running=True)
    visit.db.execute(others.values(running=False))
    stations.set_status(visit, connector, "Occupied")
    return _change(visit, transaction, running=not refused, **changes)


def _start_time(visit: Visit, moment: Moment, session: Row[Any] | None) -> datetime:
    if not (visit.market.on_test_clock and moment.moved and session):
        return moment.at
    # What the car draws from here on belongs to the slot whose setpoint is in force.
    return max(moment.at - visit.market.slot, session.arrival)


def _stop(visit: Visit, transaction: Row[Any], report: Report) -> Row[Any]:
    lock_market(visit.db, visit.market)
    at, moved = stamps.place(visit, report.stamp)
    if moved or (not visit.market.on_test_clock and at > visit.now - JUST_NOW):
        at = visit.market_now
    at = max(at, transaction.started_at)
    connector = transaction.connector or _connector(visit, report)
    if connector is not None:
        if report.register_wh is not None:
            last = [Value(Moment(at, moved=False), report.register_wh)]
            metering.take_values(visit, connector, last, transaction.started_at)
        _end_session(visit, transaction, at)
        if transaction.running:
            obedience.set_ignoring(visit, connector, ignores=False)
    stopped = {"stopped_at": at, "stop_wh": report.register_wh}
    return _change(visit, transaction, connector=connector, running=False, **stopped)


def _end_session(visit: Visit, transaction: Row[Any], at: datetime) -> None:
    session = visit.db.execute(select(sessions).filter_by(id=transaction.session_id)).first()
    went_on = select(transactions.c.id).filter_by(session_id=transaction.session_id, running=True)
    if session is None or visit.db.scalar(went_on.where(transactions.c.id != transaction.id)):
        return
    # A transaction that was over before the session began was another car's, and only reported late.
    if at >= session.arrival - CLOCK_SKEW:
        end_session(visit.db, visit.market, session.id, visit.clock, left_at=max(at, session.arrival))
    else:
        _change(visit, transaction, session_id=None)


def _take_samples(visit: Visit, transaction: Row[Any], samples: Sequence[Sample]) -> None:
    if transaction.connector is None or not samples:
        return
    placed = [(stamps.place(visit, sample.stamp), sample) for sample in samples]
    placed = [(moment, sample) for moment, sample in placed if moment.at >= transaction.started_at]
    values = [
        Value(moment, sample.register_wh) for moment, sample in placed if sample.register_wh is not None
    ]
    if transaction.stopped_at is not None:
        values = _up_to_the_stop(transaction, values)
    metering.take_values(visit, transaction.connector, values, transaction.started_at)
    if transaction.running and placed:
        moment, sample = max(reversed(placed), key=lambda pair: pair[0].at)
        obedience.watch(visit, transaction, moment.at, sample.register_wh, sample.power_w)


def _up_to_the_stop(transaction: Row[Any], values: list[Value]) -> list[Value]:
    """The stop's register is final. Where the stop had none, a value that follows it takes its place."""
    end = transaction.stopped_at
    if transaction.stop_wh is None:
        return [Value(Moment(min(moment.at, end), moment.moved), value_wh) for moment, value_wh in values]
    return [value for value in values if value.moment.at < end and value.register_wh <= transaction.stop_wh]


def _take_loose(visit: Visit, report: Report) -> None:
    """Meter values outside any known transaction."""
    if report.event == "stop":
        visit.note(
            [Notice("unknown_transaction", f"stopped transaction {report.number}, which never started")]
        )
    elif (connector := _connector(visit, report)) is not None:
        here = select(sessions.c.arrival).filter_by(charger_id=visit.charger.id, connector=connector)
        values = [
            Value(stamps.place(visit, sample.stamp), sample.register_wh)
            for sample in report.samples
            if sample.register_wh is not None
        ]
        metering.take_values(visit, connector, values, visit.db.scalar(here.filter_by(ended_at=None)))


def _connector(visit: Visit, report: Report) -> int | None:
    """None for connector 0, which is the charger as a whole."""
    if report.connector is None:
        return 1 if visit.charger.connectors == 1 else None
    if report.connector > visit.charger.connectors:
        detail = f"used connector {report.connector}, and is set up with {visit.charger.connectors}"
        visit.note([Notice("unknown_connector", detail)])
        return None
    return report.connector or None


def _change(visit: Visit, transaction: Row[Any], **changes: Any) -> Row[Any]:
    changed = update(transactions).filter_by(id=transaction.id).values(changes)
    return visit.db.execute(changed.returning(transactions)).one()
