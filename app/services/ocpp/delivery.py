"""One turn of getting a market's setpoints to its chargers: note their answers, and decide what to send next.

Every process takes its turns under one lock per market, and records a higher limit before it sends it. So the
sum of what the chargers may draw stays within the site's limit, whichever process holds which charger.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import orjson
from sqlalchemy import Connection, Row, text

from app.services.market import load_market
from app.services.ocpp import reach
from app.services.ocpp.schedules import Levels, Schedule
from app.services.ocpp.sharing import Claim, share_out
from app.services.ocpp.targets import Targets, load_targets

PATIENCE = timedelta(seconds=2)
"""For this long after a clearing, higher limits wait for all lower ones even where there is room."""


class Running(NamedTuple):
    """A transaction, by the name that each OCPP version uses."""

    number: int
    key: str


@dataclass(frozen=True)
class Grant:
    """What one connector may be told."""

    link_id: str
    charger_id: int
    connector: int
    phases: int
    voltage: float
    transaction: Running | None
    slot: datetime | None
    """The latest cleared slot, where the connector has a session."""
    start: datetime | None
    """The slot of the first level; None on a test clock."""
    levels: Levels
    schedule: Schedule
    news: bool
    """The database must hear the answer, even if the charger has these profiles already."""


class Answer(NamedTuple):
    grant: Grant
    trouble: reach.Trouble | None


class Turn(NamedTuple):
    grants: list[Grant]
    waiting: bool
    """Some connector is held back until others have come down."""
    back_in_reach: bool
    """Some connector is, and `resuming.resume` has yet to run."""


_CONNECTORS = text(f"""
    SELECT k.charger_id, k.connector, k.status, k.start, k.first_w, k.second_w, k.fallback_w, k.accepted_at,
        k.steady_since, k.trouble, k.lost_at, st.link_id, {reach.ONLINE} AS online,
        c.max_w, c.min_w, c.phases, c.voltage, s.id AS session_id, s.delivered_wh < s.need_wh AS wants,
        t.id AS transaction_id, t.key, t.session_id AS charged_session_id
    FROM ocpp_connectors k JOIN ocpp_stations st USING (charger_id) JOIN chargers c ON c.id = k.charger_id
    LEFT JOIN LATERAL (SELECT * FROM sessions
        WHERE (charger_id, connector) = (k.charger_id, k.connector) AND ended_at IS NULL LIMIT 1) s ON true
    LEFT JOIN LATERAL (SELECT * FROM ocpp_transactions
        WHERE (charger_id, connector) = (k.charger_id, k.connector) AND running LIMIT 1) t ON true
    WHERE k.market_id = :market AND k.connector <= c.connectors AND c.retired_at IS NULL
    ORDER BY k.charger_id, k.connector
""")
_STORE = text("""
    UPDATE ocpp_connectors k
    SET (start, first_w, second_w, fallback_w, accepted_at, steady_since, trouble, revision) =
        (new.start, new.first_w, new.second_w, new.fallback_w, new.accepted_at, new.steady_since, new.trouble,
         k.revision + 1)
    FROM json_populate_recordset(CAST(NULL AS ocpp_connectors), CAST(:rows AS json)) AS new
    WHERE (k.charger_id, k.connector) = (new.charger_id, new.connector)
""")
# A row that is locked belongs to a message being handled, which may be waiting for the connectors' lock.
_ADOPT = text("""
    UPDATE ocpp_transactions t SET session_id = new.session_id
    FROM unnest(CAST(:ids AS bigint[]), CAST(:sessions AS bigint[])) AS new (id, session_id)
    WHERE t.id = new.id
        AND t.id IN (SELECT id FROM ocpp_transactions WHERE id = ANY(:ids) AND running FOR UPDATE SKIP LOCKED)
""")
_LAPSE = text("""
    UPDATE ocpp_transactions SET running = false
    WHERE id IN (SELECT id FROM ocpp_transactions WHERE id = ANY(:ids) FOR UPDATE SKIP LOCKED)
""")
_PULSES = text("""
    SELECT m.id, m.next_slot, CASE WHEN NOT m.on_test_clock THEN date_trunc('minute', CAST(:now AS timestamptz)) END,
        (SELECT ARRAY[count(*), sum(id)] FROM sessions WHERE market_id = m.id AND ended_at IS NULL),
        (SELECT sum(revision) FROM ocpp_connectors WHERE market_id = m.id)
    FROM markets m WHERE m.id = ANY(:markets)
""")


class _Connector:
    """A connector's row, and what this turn changes in it."""

    def __init__(self, row: Row[Any], targets: Targets) -> None:
        self.row = row
        self.targets = targets
        stored = Levels(row.first_w, row.second_w, row.fallback_w)
        self.held = None if row.first_w is None else self._today(stored, row.start)
        self.trouble: reach.Trouble | None = row.trouble
        self.accepted_at, self.steady_since = row.accepted_at, row.steady_since
        self.transaction = Running(row.transaction_id, row.key) if row.transaction_id else None
        self.changed = False

    @property
    def possible(self) -> Levels:
        if self.held is None or self.trouble in reach.UNBOUND:
            return Levels(*[self.row.max_w] * 3)
        return self.held

    @property
    def in_reach(self) -> bool:
        return bool(self.row.online) and self.trouble is None

    @property
    def joins(self) -> bool:
        """The driver plugged in first and opened the session afterwards, or opened a second without unplugging."""
        row = self.row
        if self.transaction is None or row.session_id in (None, row.charged_session_id):
            return False
        return row.charged_session_id is None or self.targets.levels(row.session_id, wants=True).first_w > 0

    def hear(self, answer: Answer, now: datetime) -> None:
        market = self.targets.market
        self.changed = True
        if answer.trouble is None:
            levels = self._today(answer.grant.levels, answer.grant.start)
            came_down_late = not market.on_test_clock and levels.first_w < self.possible.first_w
            if came_down_late or self.trouble not in (None, reach.IGNORES):
                self.steady_since = market.now(lambda: now)
            self.held, self.accepted_at = levels, now
        elif answer.grant.transaction != self.transaction:
            return  # The car left while its profile was on the way.
        elif answer.trouble == reach.REJECTS and self.transaction and self.row.status == "Available":
            self.transaction = None  # The charger lost the transaction, and its stop may never come.
            return
        if self.trouble != reach.IGNORES and (self.trouble, answer.trouble) != (reach.REJECTS, reach.SILENT):
            self.trouble = answer.trouble

    def grant(self, levels: Levels) -> Grant:
        """From here on, the connector counts as if it may draw this much."""
        row, targets, news = self.row, self.targets, levels != self.held
        if self.held is not None and (raised := Levels(*map(max, self.held, levels))) != self.held:
            self.held, self.changed = raised, True
        return Grant(
            link_id=row.link_id,
            charger_id=row.charger_id,
            connector=row.connector,
            phases=row.phases,
            voltage=row.voltage,
            transaction=self.transaction,
            slot=targets.last.start if targets.last and row.session_id else None,
            start=self._start,
            levels=levels,
            schedule=targets.schedule(row.session_id, levels),
            news=news,
        )

    def stored(self) -> dict[str, Any]:
        return {
            "charger_id": self.row.charger_id,
            "connector": self.row.connector,
            "start": self._start,
            **(self.held._asdict() if self.held else {}),
            "accepted_at": self.accepted_at,
            "steady_since": self.steady_since,
            "trouble": self.trouble,
        }

    @property
    def _start(self) -> datetime | None:
        return None if self.targets.market.on_test_clock else self.targets.start

    def _today(self, levels: Levels, start: datetime | None) -> Levels:
        return levels.after((self.targets.start - start) // self.targets.market.slot) if start else levels


def take_turn(
    db: Connection, market_id: str, answers: Sequence[Answer], ready: Collection[str], now: datetime
) -> Turn:
    """`ready` names the links on which this process can send now. Commit before sending."""
    reach.lock_connectors(db, load_market(db, market_id))
    market = load_market(db, market_id)
    targets = load_targets(db, market, now)
    connectors = [_Connector(row, targets) for row in db.execute(_CONNECTORS, {"market": market.id})]
    by_place = {(each.row.link_id, each.row.connector): each for each in connectors}
    for answer in answers:
        if connector := by_place.get((answer.grant.link_id, answer.grant.connector)):
            connector.hear(answer, now)
    grants, waiting = _grant(connectors, targets, ready, now)
    _store(db, connectors)
    reach.publish(db, market, now)
    return Turn(grants, waiting, any(each.row.lost_at and each.in_reach for each in connectors))


def pulses(db: Connection, market_ids: Collection[str], now: datetime) -> Mapping[str, object]:
    """For each market, a value that changes when a turn may have something to do."""
    return {row.id: tuple(row) for row in db.execute(_PULSES, {"markets": list(market_ids), "now": now})}


def _grant(
    connectors: list[_Connector], targets: Targets, ready: Collection[str], now: datetime
) -> tuple[list[Grant], bool]:
    patient = targets.last is not None and now < targets.last.cleared_at + PATIENCE
    budgets = targets.budgets({each.row.session_id for each in connectors})
    claims: list[list[Claim]] = [[] for _ in budgets]
    for each in connectors:
        wanted = targets.levels(each.row.session_id, wants=each.row.wants)
        facts = (each.row.min_w, each.in_reach, each.row.link_id in ready)
        for stretch, target_w, possible_w in zip(claims, wanted, each.possible, strict=True):
            stretch.append(Claim(target_w, possible_w, *facts))
    shares = [share_out(*stretch, patient=patient) for stretch in zip(claims, budgets, strict=True)]
    grants, waiting = [], False
    for each, *own in zip(connectors, *shares, strict=True):
        if each.row.link_id not in ready:
            continue
        levels, waits = Levels(*(share.limit_w for share in own)), any(share.waits for share in own)
        waiting |= waits
        # Half a change is worth a message only if it makes room for others.
        if not (waits and patient and levels == each.held):
            grants.append(each.grant(levels))
    return grants, waiting


def _store(db: Connection, connectors: list[_Connector]) -> None:
    if changed := [each.stored() for each in connectors if each.changed]:
        db.execute(_STORE, {"rows": orjson.dumps(changed).decode()})
    if lapsed := [each.row.transaction_id for each in connectors if each.row.key and not each.transaction]:
        db.execute(_LAPSE, {"ids": lapsed})
    if joining := [each.row for each in connectors if each.joins]:
        ids, sessions = [row.transaction_id for row in joining], [row.session_id for row in joining]
        db.execute(_ADOPT, {"ids": ids, "sessions": sessions})
