"""The off-grid broker, live."""

from collections.abc import Iterator, Sequence
from typing import Any

from sqlalchemy import Connection, Row

from app.mechanisms.broker.slot import RULES_VERSION
from app.services.broker import audit, billing, clearing
from app.services.broker.options import BrokerOptions
from app.services.market import Market
from app.services.mechanism import Bill, Cleared, Mechanism, Turn


class Broker(Mechanism):
    rules_version = RULES_VERSION
    options = BrokerOptions
    needs_prices = False

    def clear(self, db: Connection, market: Market, turn: Turn) -> Cleared:
        return clearing.clear(db, market, turn)

    def bill(self, db: Connection, market: Market, slot: Row[Any], member_ids: Sequence[int] | None) -> Bill:
        # Sellers share whatever was drawn, so one car's meter changes everyone's bill.
        return Bill(billing.lines_of(db, market, slot.start))

    def audit(self, db: Connection, market: Market, slot: Row[Any], packed_inputs: bytes) -> Iterator[str]:
        return audit.differences(db, market, slot, packed_inputs)

    def audit_state(self, db: Connection, market: Market) -> Iterator[str]:
        return audit.stock_differences(db, market)


MECHANISM = Broker()
