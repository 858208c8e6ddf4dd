"""Which process holds each charger's connection, and what the charger has said about itself."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, delete, func, select, text, update
from sqlalchemy.dialects.postgresql import insert

from app.errors import Conflict, NotSignedIn
from app.services.chargers import get_charger
from app.services.market import Market, load_market
from app.services.ocpp import reach
from app.store.ocpp import connectors, gateways, notices, stations
from app.store.tables import chargers, contacts, tokens

LEASE = timedelta(seconds=15)
"""A process that has not renewed its lease for this long is dead, and its chargers are offline."""


class Link(NamedTuple):
    """One connection of a charger. A newer one takes its place."""

    id: str
    gateway_id: str
    market_id: str
    charger_id: int


class Notice(NamedTuple):
    kind: str
    detail: str


@dataclass(frozen=True)
class Visit:
    """One message of a charger, being handled in one transaction."""

    db: Connection
    market: Market
    charger: Row[Any]
    now: datetime
    """On the wall clock."""

    def clock(self) -> datetime:
        return self.now

    @property
    def market_now(self) -> datetime:
        return self.market.now(self.clock)

    def note(self, found: Iterable[Notice]) -> None:
        for kind, detail in sorted(dict(found).items()):
            latest = {"detail": detail[:300], "at": self.now}
            noted = insert(notices).values(charger_id=self.charger.id, kind=kind, **latest)
            again = {**latest, "times": notices.c.times + 1}
            self.db.execute(noted.on_conflict_do_update(index_elements=["charger_id", "kind"], set_=again))


_ADD_CONNECTORS = text("""
    INSERT INTO ocpp_connectors AS k (charger_id, connector, market_id, steady_since)
    SELECT :charger, number, :market, :now FROM generate_series(1, CAST(:count AS int)) AS number
    ON CONFLICT (charger_id, connector) DO UPDATE SET steady_since = :now, revision = k.revision + 1
""")
# A charger that was given more connectors must connect anew to have them set up.
_LIVE_LINKS = text("""
    SELECT st.link_id FROM ocpp_stations st JOIN tokens t ON t.digest = st.token_digest
    JOIN chargers c ON c.id = st.charger_id
    JOIN ocpp_connectors k ON (k.charger_id, k.connector) = (c.id, c.connectors)
    WHERE st.gateway_id = :gateway
""")
_ENTER = (
    select(chargers)
    .join(stations)
    .join(tokens, tokens.c.digest == stations.c.token_digest)
    .with_for_update(of=stations)
)


def is_charger(db: Connection, charger_id: int) -> bool:
    return db.scalar(select(chargers.c.id).filter_by(id=charger_id, retired_at=None)) is not None


def connect(db: Connection, link: Link, token_digest: bytes, version: str, now: datetime) -> Row[Any]:
    """Gives the station, with what earlier connections found out about it."""
    market = load_market(db, link.market_id)
    charger = get_charger(db, market, link.charger_id, active=True)
    lease = insert(gateways).values(id=link.gateway_id, alive_until=func.now() + LEASE)
    db.execute(lease.on_conflict_do_nothing())
    latest = {"gateway_id": link.gateway_id, "link_id": link.id, "token_digest": token_digest}
    values = {**latest, "version": version, "connected_at": now, "disconnected_at": None}
    stored = insert(stations).values(charger_id=charger.id, market_id=market.id, **values)
    stored = stored.on_conflict_do_update(index_elements=["charger_id"], set_=values)
    station = db.execute(stored.returning(stations)).one()
    reach.lock_connectors(db, market)
    place = {"charger": charger.id, "market": market.id, "count": charger.connectors}
    db.execute(_ADD_CONNECTORS, {**place, "now": market.now(lambda: now)})
    reach.publish(db, market, now, [charger.id])
    return station


def disconnect(db: Connection, market_id: str, link_ids: list[str], now: datetime) -> None:
    market = load_market(db, market_id)
    gone = update(stations).where(stations.c.market_id == market_id, stations.c.link_id.in_(link_ids))
    gone = gone.values(gateway_id=None, link_id=None, disconnected_at=now)
    if charger_ids := db.scalars(gone.returning(stations.c.charger_id)).all():
        reach.lock_connectors(db, market)
        reach.publish(db, market, now, charger_ids)


def enter(db: Connection, link: Link, now: datetime) -> Visit:
    """A charger's messages are handled one at a time, and only from its latest connection."""
    mine = _ENTER.where(stations.c.charger_id == link.charger_id, stations.c.link_id == link.id)
    if (charger := db.execute(mine).first()) is None:
        raise NotSignedIn("the token was revoked, or the charger has connected anew")
    return Visit(db, load_market(db, link.market_id), charger, now)


def describe(visit: Visit, facts: Mapping[str, Any]) -> None:
    visit.db.execute(update(stations).filter_by(charger_id=visit.charger.id).values(facts))


def set_status(visit: Visit, connector: int, status: str, error: str | None = None) -> None:
    reach.lock_connectors(visit.db, visit.market)
    this = update(connectors).filter_by(charger_id=visit.charger.id, connector=connector)
    visit.db.execute(this.values(status=status, error=error))


def renew_lease(db: Connection, gateway_id: str) -> None:
    until = {"alive_until": func.now() + LEASE}
    lease = insert(gateways).values(id=gateway_id, **until)
    db.execute(lease.on_conflict_do_update(index_elements=["id"], set_=until))


def end_lease(db: Connection, gateway_id: str) -> None:
    long_dead = gateways.c.alive_until < func.now() - timedelta(days=1)
    db.execute(delete(gateways).where((gateways.c.id == gateway_id) | long_dead))


def live_links(db: Connection, gateway_id: str) -> set[str]:
    """This process's connections that are their charger's latest, and whose token still works."""
    return set(db.scalars(_LIVE_LINKS, {"gateway": gateway_id}))


def find_station(db: Connection, charger_id: int) -> Row[Any] | None:
    query = text(f"SELECT st.*, {reach.ONLINE} AS online FROM ocpp_stations st WHERE charger_id = :charger")
    return db.execute(query, {"charger": charger_id}).first()


def forget(db: Connection, market: Market, charger_id: int) -> None:
    """The charger no longer speaks OCPP, and nothing stays reserved for its last profiles."""
    db.execute(select(stations).filter_by(charger_id=charger_id).with_for_update())
    if (station := find_station(db, charger_id)) is None:
        return
    if station.online:
        raise Conflict(f"charger {charger_id} is connected; disconnect it or revoke its token first")
    reach.lock_connectors(db, market)
    for table in (stations, connectors, notices, contacts):
        db.execute(delete(table).filter_by(charger_id=charger_id))
