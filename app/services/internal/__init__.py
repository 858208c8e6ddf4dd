"""The internal market, live."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, delete, true

from app.mechanisms.internal.decide import RULES_VERSION
from app.services.internal import audit, billing, clearing, hub, promising
from app.services.market import Market
from app.services.mechanism import Bill, Cleared, Mechanism, Turn
from app.services.promises import CutCause
from app.services.retention import in_span
from app.store.internal import bids, offers, sales


class InternalMarket(Mechanism):
    rules_version = RULES_VERSION

    def configure(self, db: Connection, market: Market, changed: set[str]) -> None:
        if "battery" in changed:
            hub.set_battery(db, market)

    def clear(self, db: Connection, market: Market, turn: Turn) -> Cleared:
        return clearing.clear(db, market, turn)

    def bill(
        self, db: Connection, market: Market, slot: Row[Any], member_ids: Sequence[int] | None
    ) -> Bill | None:
        return billing.bill(db, market, slot, member_ids)

    def audit(self, db: Connection, market: Market, slot: Row[Any], packed_inputs: bytes) -> Iterator[str]:
        return audit.differences(db, market, slot, packed_inputs)

    def review_promises(
        self,
        db: Connection,
        market: Market,
        now: datetime,
        cause: CutCause | None,
        secure_wh: Mapping[int, int] | None = None,
    ) -> None:
        promising.review(db, market, now, cause, secure_wh)

    def expected_home_wh(
        self, db: Connection, market: Market, register: str, since: Mapping[int, datetime]
    ) -> dict[tuple[int, datetime], int]:
        return billing.owed_by_homes(db, market, since) if register == "export" else {}

    def prune(self, db: Connection, market: Market, since: datetime, until: datetime) -> None:
        for table, unbilled in ((offers, true()), (bids, true()), (sales, sales.c.sold_wh == 0)):
            db.execute(delete(table).where(in_span(table, market, since, until), unbilled))


MECHANISM = InternalMarket()
