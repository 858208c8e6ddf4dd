"""What a charger should do now, and which chargers can no longer be told."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, exists, func, select, text

from app.clock import epoch
from app.errors import NotFound
from app.services.market import Market
from app.store.arrays import literal
from app.store.tables import contacts, sessions

SILENT_AFTER_SLOTS = 2
ASK_AGAIN = timedelta(seconds=10)
"""How long an answer holds while the running slot has not been cleared."""


class Setpoint(NamedTuple):
    power_w: int
    valid_until: datetime
    fallback_w: int
    session_id: int | None


class Poll(NamedTuple):
    market: Market
    charger_id: int
    connector: int
    now: datetime
    by_charger: bool = False
    """The charger itself asks, and so is heard from."""


_LATEST = text("""
    SELECT c.id IS NOT NULL, s.id, s.delivered_wh < s.need_wh, d.start, d.power_w, d.until_s, d.fallback_w,
           (SELECT status FROM slots WHERE market_id = poll.market_id AND start = to_timestamp(poll.start_s)),
           (SELECT possible_w FROM contacts WHERE charger_id = c.id AND connector = poll.connector
            AND seen_at >= to_timestamp(poll.start_s) AND fault IS NULL)
    FROM unnest(CAST(:markets AS text[]), CAST(:chargers AS bigint[]), CAST(:connectors AS bigint[]),
                CAST(:starts AS bigint[])) WITH ORDINALITY AS poll (market_id, charger_id, connector, start_s, place)
    LEFT JOIN LATERAL (SELECT * FROM chargers WHERE id = poll.charger_id LIMIT 1) c
         ON c.market_id = poll.market_id AND c.connectors >= poll.connector
    LEFT JOIN LATERAL (
        SELECT * FROM sessions WHERE charger_id = c.id AND connector = poll.connector AND ended_at IS NULL LIMIT 1
    ) s ON true
    LEFT JOIN LATERAL (
        SELECT * FROM dispatch WHERE session_id = s.id AND start <= to_timestamp(poll.start_s) AND origin <> 'meter'
        ORDER BY start DESC LIMIT 1
    ) d ON true
    ORDER BY poll.place
""")
# A poll does not lift a fault that the OCPP gateway found.
_HEARD = text("""
    INSERT INTO contacts (charger_id, connector, market_id, seen_at, possible_w)
    SELECT DISTINCT ON (1, 2) charger_id, connector, market_id, to_timestamp(now_s), possible_w
    FROM unnest(CAST(:markets AS text[]), CAST(:chargers AS bigint[]), CAST(:connectors AS bigint[]),
                CAST(:nows AS bigint[]), CAST(:possible_w AS bigint[]))
         AS heard (market_id, charger_id, connector, now_s, possible_w)
    ORDER BY 1, 2, now_s DESC
    ON CONFLICT (charger_id, connector)
    DO UPDATE SET seen_at = excluded.seen_at, possible_w = excluded.possible_w WHERE contacts.fault IS NULL
""")


class _Latest(NamedTuple):
    """A connector's car, and the last thing that it was told."""

    exists: bool
    session_id: int | None
    wants: bool | None
    start: datetime | None
    power_w: int
    until_s: int
    fallback_w: int
    slot_status: str | None
    noted_w: int | None
    """The possible draw on record, if the connector has been heard from in this slot."""


def answer_polls(db: Connection, polls: Sequence[Poll]) -> list[Setpoint | NotFound]:
    """Each connector's setpoint. A charger's contact is written once a slot, or when its fallback changes."""
    # A test clock stands at the end of the slot that it shows.
    moments = [
        poll.market.next_slot - poll.market.slot if poll.market.on_test_clock else poll.now for poll in polls
    ]
    starts = [poll.market.slot_at(moment) for poll, moment in zip(polls, moments, strict=True)]
    rows = db.execute(_LATEST, {**_connectors(polls), "starts": literal(map(epoch, starts))})
    answers: list[Setpoint | NotFound] = []
    heard = []
    for poll, moment, start, latest in zip(polls, moments, starts, map(_Latest._make, rows), strict=True):
        if not latest.exists:
            answers.append(
                NotFound(f"this market has no charger {poll.charger_id} with a connector {poll.connector}")
            )
            continue
        answers.append(setpoint := _setpoint(latest, poll.market, start, moment))
        if poll.by_charger and latest.noted_w != setpoint.fallback_w:
            heard.append((poll, setpoint.fallback_w))
    if heard:
        callers = [poll for poll, _ in heard]
        times = literal(epoch(poll.now) for poll in callers)
        db.execute(
            _HEARD, {**_connectors(callers), "nows": times, "possible_w": literal(w for _, w in heard)}
        )
    return answers


def out_of_reach(market: Market) -> ColumnElement[bool]:
    """The condition on `contacts` for connectors that are silent or do not follow their setpoints."""
    lost: ColumnElement[bool] = contacts.c.fault.is_not(None)
    if not market.on_test_clock:
        lost |= contacts.c.seen_at < market.gate_of(market.next_slot) - SILENT_AFTER_SLOTS * market.slot
    return (contacts.c.market_id == market.id) & lost


def car_out_of_reach(market: Market) -> ColumnElement[bool]:
    """The same condition on `sessions`."""
    car, contact = sessions.c, contacts.c
    return exists().where(
        out_of_reach(market), contact.charger_id == car.charger_id, contact.connector == car.connector
    )


def reserved_w(db: Connection, market: Market) -> int:
    """What the connectors that are out of reach may be drawing."""
    return int(db.scalar(select(func.sum(contacts.c.possible_w)).where(out_of_reach(market))) or 0)


def _connectors(polls: Sequence[Poll]) -> dict[str, str]:
    return {
        "markets": "{" + ",".join(f'"{poll.market.id}"' for poll in polls) + "}",  # A slug needs no escaping.
        "chargers": literal(poll.charger_id for poll in polls),
        "connectors": literal(poll.connector for poll in polls),
    }


def _setpoint(latest: _Latest, market: Market, start: datetime, now: datetime) -> Setpoint:
    end = start + market.slot
    if latest.start == start:
        until = start + timedelta(seconds=latest.until_s)
        if now < until:
            return Setpoint(latest.power_w, until, latest.fallback_w, latest.session_id)
        return Setpoint(0, end, latest.fallback_w, latest.session_id)
    if latest.slot_status == "cleared" or market.on_test_clock:
        return Setpoint(0, end, 0, latest.session_id)
    fallback_w = latest.fallback_w if latest.start and latest.wants else 0
    return Setpoint(fallback_w, min(end, now + ASK_AGAIN), fallback_w, latest.session_id)
