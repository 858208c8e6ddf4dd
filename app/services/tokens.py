"""Bearer tokens: random, shown once, and stored only as a hash."""

import hashlib
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import Connection, delete, insert, select, text

from app.services.market import Market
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
    SELECT t.role, t.market_id, t.subject_id, m.*
    FROM (SELECT) AS one LEFT JOIN tokens t ON t.digest = :digest LEFT JOIN markets m ON m.id = :market
""")


def digest_of(token: str) -> bytes:
    # 256 random bits need no slow hash.
    return hashlib.sha256(token.encode()).digest()


def issue(db: Connection, holders: Sequence[Principal]) -> list[str]:
    issued = [f"vf{holder.role[0]}_{secrets.token_urlsafe(32)}" for holder in holders]
    rows = [
        {"digest": digest_of(token), **vars(holder)} for token, holder in zip(issued, holders, strict=True)
    ]
    db.execute(insert(tokens), rows)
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


def identify(db: Connection, token: str, market_id: str | None) -> tuple[Principal | None, Market | None]:
    """Who holds a token, and the market that they ask about, in one statement."""
    row = db.execute(_IDENTIFY, {"digest": digest_of(token), "market": market_id}).one()
    principal = Principal(row.role, row.market_id, row.subject_id) if row.role else None
    return principal, Market.from_row(row) if row.id else None
