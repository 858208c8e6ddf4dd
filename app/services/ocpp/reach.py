"""Tells the clearing which OCPP connectors are out of reach, and what each of them may draw."""

from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Literal

from sqlalchemy import Connection, text

from app.services.market import Market, load_market
from app.store import locks

Trouble = Literal["rejects its profile", "does not answer", "ignores its profile"]
REJECTS: Trouble = "rejects its profile"
SILENT: Trouble = "does not answer"
IGNORES: Trouble = "ignores its profile"
UNBOUND = (REJECTS, IGNORES)
"""Such a connector may draw all that it is rated for."""
OFFLINE = "is offline"
SEEN_EVERY = timedelta(seconds=15)

ONLINE = "EXISTS (SELECT FROM ocpp_gateways g WHERE g.id = st.gateway_id AND g.alive_until > now())"
"""The condition on `ocpp_stations st`."""

_PUBLISH = text(f"""
    WITH state AS (
        SELECT k.charger_id, k.connector, CASE WHEN {ONLINE} THEN k.trouble ELSE :offline END AS fault,
            CASE WHEN k.first_w IS NULL OR k.trouble = ANY(:unbound) THEN c.max_w ELSE greatest(k.fallback_w,
                CASE WHEN k.start IS NULL OR k.start >= :next_slot THEN k.first_w END,
                CASE WHEN k.start + :slot >= :next_slot THEN k.second_w END) END AS possible_w
        FROM ocpp_connectors k JOIN ocpp_stations st USING (charger_id) JOIN chargers c ON c.id = k.charger_id
        WHERE k.market_id = :market AND k.connector <= c.connectors AND c.retired_at IS NULL
            AND (CAST(:chargers AS bigint[]) IS NULL OR k.charger_id = ANY(:chargers))
    ), changed AS (
        SELECT state.* FROM state LEFT JOIN LATERAL (
            SELECT * FROM contacts WHERE (charger_id, connector) = (state.charger_id, state.connector) LIMIT 1
        ) t ON true
        WHERE (t.fault, t.possible_w) IS DISTINCT FROM (state.fault, state.possible_w)
            OR state.fault IS DISTINCT FROM :offline AND t.seen_at < :stale
    ), lost AS (
        UPDATE ocpp_connectors k
        SET lost_at = coalesce(k.lost_at, :now), reserved_w = changed.possible_w, revision = k.revision + 1
        FROM changed WHERE (k.charger_id, k.connector) = (changed.charger_id, changed.connector)
            AND changed.fault IS NOT NULL
    )
    INSERT INTO contacts AS t (charger_id, connector, market_id, seen_at, possible_w, fault)
    SELECT charger_id, connector, :market, :market_now, possible_w, fault FROM changed
    ON CONFLICT (charger_id, connector) DO UPDATE SET possible_w = excluded.possible_w, fault = excluded.fault,
        seen_at = CASE WHEN excluded.fault = :offline THEN t.seen_at ELSE excluded.seen_at END
""")
# Chargers whose process died without a word, and those whose last schedule may have run out.
_UNATTENDED = text(f"""
    SELECT DISTINCT k.market_id
    FROM ocpp_stations st JOIN ocpp_connectors k USING (charger_id) JOIN contacts t USING (charger_id, connector)
    WHERE NOT {ONLINE} AND (t.fault IS DISTINCT FROM :offline OR k.start IS NOT NULL
        AND t.possible_w > k.fallback_w AND (k.trouble IS NULL OR k.trouble <> ALL(:unbound)))
""")


def lock_connectors(db: Connection, market: Market) -> None:
    """Take it last: after the market's lock, and after any meter's row."""
    locks.take(db, locks.Lock.PROFILES, market.key)


def publish(
    db: Connection, market: Market, now: datetime, charger_ids: Collection[int] | None = None
) -> None:
    """Bring `contacts` in line with the connectors, whose lock the caller holds."""
    market_now = market.now(lambda: now)
    scope = {"market": market.id, "chargers": None if charger_ids is None else list(charger_ids)}
    times = {"now": now, "market_now": market_now, "stale": market_now - SEEN_EVERY}
    slots = {"next_slot": market.next_slot, "slot": market.slot}
    db.execute(_PUBLISH, {**scope, **times, **slots, "offline": OFFLINE, "unbound": list(UNBOUND)})


def publish_unattended(db: Connection, now: datetime) -> None:
    for market_id in db.scalars(_UNATTENDED, {"offline": OFFLINE, "unbound": list(UNBOUND)}).all():
        market = load_market(db, market_id)
        if locks.try_take(db, locks.Lock.PROFILES, market.key):
            publish(db, market, now)
