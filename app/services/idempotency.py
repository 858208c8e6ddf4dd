"""Remembers the answer to a request that carried an Idempotency-Key, in the transaction that did the work.

Answers can hold new tokens, so each is encrypted with a key that only the caller's own token gives.
"""

import hashlib
import hmac
import os
from datetime import datetime

from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from sqlalchemy import Connection, delete, func, insert, select

from app.errors import BadInput, Conflict
from app.limits import IDEMPOTENCY_KEPT
from app.store.tables import idempotency_keys

_NONCE_BYTES = 12


class KeyedRequest:
    def __init__(self, token: str, key: str, request: bytes) -> None:
        self._digest = hmac.digest(token.encode(), b"name:" + key.encode(), "sha256")
        self._cipher = AESGCM(hmac.digest(token.encode(), b"seal:" + key.encode(), "sha256"))
        self._fingerprint = hashlib.sha256(request).digest()

    def earlier_answer(self, db: Connection) -> bytes | None:
        """Claim the key for this transaction. Gives the first answer if the request was carried out before."""
        if not db.scalar(
            select(func.pg_try_advisory_xact_lock(int.from_bytes(self._digest[:8], signed=True)))
        ):
            raise Conflict("the first request with this key is still running", field="Idempotency-Key")
        row = db.execute(select(idempotency_keys).filter_by(digest=self._digest)).first()
        if row is None:
            return None
        if row.fingerprint != self._fingerprint:
            raise BadInput("was already used for a different request", field="Idempotency-Key")
        return self._cipher.decrypt(row.sealed_answer[:_NONCE_BYTES], row.sealed_answer[_NONCE_BYTES:], None)

    def remember(self, db: Connection, answer: bytes, now: datetime) -> None:
        nonce = os.urandom(_NONCE_BYTES)
        sealed = nonce + self._cipher.encrypt(nonce, answer, None)
        row = {
            "digest": self._digest,
            "fingerprint": self._fingerprint,
            "sealed_answer": sealed,
            "created_at": now,
        }
        db.execute(insert(idempotency_keys), row)


def forget_old_keys(db: Connection, now: datetime) -> None:
    db.execute(delete(idempotency_keys).where(idempotency_keys.c.created_at < now - IDEMPOTENCY_KEPT))
