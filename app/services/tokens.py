"""Bearer tokens: random, shown once, and stored only as a hash."""

import hashlib
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import Connection, delete, select, text

from app.services.market import Market
from app.store.database import copy_rows
from app.store.tables import tokens

Role = Literal["admin", "operator", "member", "charger"]


@dataclass(frozen=True)
class Principal:
    role: Role
    market_id: str | None = None
    subject_id: int | None = None
    """The member or the charger."""


ADMIN = Principal("admin")

_IDENTIFY = text("""
    SELECT t.role, t.market_id, t.subject_id,
           m.id, m.key, CAST(m.settings AS text) AS settings, m.first_slot, m.next_slot, m.retired_at
    FROM unnest(CAST(:digests AS bytea[]), CAST(:markets AS text[])) WITH ORDINALITY AS asked (digest, market_id, place)
    LEFT JOIN LATERAL (SELECT * FROM tokens WHERE digest = asked.digest LIMIT 1) t ON true
    LEFT JOIN LATERAL (SELECT * FROM markets WHERE id = asked.market_id LIMIT 1) m ON true
    ORDER BY asked.place
""")


def digest_of(token: str) -> bytes:
    # 216 random bits need no slow hash.
    return hashlib.sha256(token.encode()).digest()


def issue(db: Connection, holders: Sequence[Principal]) -> list[str]:
    # 40 characters, the longest password that an OCPP 2.0.1 charger holds.
    issued = [f"vf{holder.role[0]}_{secrets.token_urlsafe(27)}" for holder in holders]
    rows = ((digest_of(token), *vars(holder).values()) for token, holder in zip(issued, holders, strict=True))
    copy_rows(db, tokens, ["digest", "role", "market_id", "subject_id"], rows)
    return issued


def revoke(db: Connection, holder: Principal) -> None:
    db.execute(delete(tokens).filter_by(**vars(holder)))


def rotate(db: Connection, holder: Principal) -> str:
    """A new token. The holder's earlier ones stop working, also those of a rotation that runs at the same time."""
    db.execute(text("SELECT pg_advisory_xact_lock(hashtextextended(:holder, 0))"), {"holder": repr(holder)})
    revoke(db, holder)
    return issue(db, [holder])[0]


def first_admin_token(db: Connection) -> str | None:
    """A new admin token, unless one is stored already."""
    return None if db.execute(select(tokens).filter_by(role="admin")).first() else rotate(db, ADMIN)


def identify(
    db: Connection, asked: Sequence[tuple[bytes, str | None]]
) -> list[tuple[Principal | None, Market | None]]:
    """For each token's digest and market id: who holds the token, and that market."""
    digests, market_ids = map(list, zip(*asked, strict=True))
    rows = db.execute(_IDENTIFY, {"digests": digests, "markets": market_ids}).all()
    markets = {
        market_id: Market.from_row(row) for market_id, row in {row.id: row for row in rows if row.id}.items()
    }
    return [(Principal(*row[:3]) if row[0] else None, markets.get(row[3])) for row in rows]
