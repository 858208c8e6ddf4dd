"""Routing cars among micro-grids, live. Every change to a hold or a load is made under the market's lock."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row

from app.mechanisms.routing.round import RULES_VERSION
from app.services.market import Market
from app.services.mechanism import Bill, Cleared, Mechanism, Turn
from app.services.power_limit import refuse_to_lift_limit
from app.services.promises import CutCause
from app.services.routing import audit, charging, clearing, promising
from app.services.routing.options import RoutingOptions


class Routing(Mechanism):
    rules_version = RULES_VERSION
    options = RoutingOptions
    needs_prices = False

    def configure(self, db: Connection, market: Market, changed: set[str]) -> None:
        refuse_to_lift_limit(db, market, changed)

    def clear(self, db: Connection, market: Market, turn: Turn) -> Cleared:
        return clearing.clear(db, market, turn)

    def bill(self, db: Connection, market: Market, slot: Row[Any], member_ids: Sequence[int] | None) -> Bill:
        # A driver's meter changes a micro-grid's bill too, so the bill is always the whole slot's.
        return Bill(charging.lines_of(db, market, slot.start))

    def audit(self, db: Connection, market: Market, slot: Row[Any], packed_inputs: bytes) -> Iterator[str]:
        return audit.differences(db, market, slot, packed_inputs)

    def audit_state(self, db: Connection, market: Market) -> Iterator[str]:
        return audit.broken_holds(db, market)

    def review_promises(
        self,
        db: Connection,
        market: Market,
        now: datetime,
        cause: CutCause | None,
        secure_wh: Mapping[int, int] | None = None,
    ) -> None:
        charging.take_up_holds(db, market, now)
        promising.review(db, market, market.next_slot, cause, secure_wh)


MECHANISM = Routing()
