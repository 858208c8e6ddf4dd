"""The off-grid broker, live."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, delete

from app.mechanisms.broker.slot import RULES_VERSION
from app.services.broker import audit, billing, clearing, stocks
from app.services.broker.options import BrokerOptions
from app.services.market import Market
from app.services.mechanism import Bill, Cleared, Mechanism, Turn
from app.services.power_limit import refuse_to_lift_limit
from app.services.retention import in_span
from app.store.broker import broker_demands


class Broker(Mechanism):
    rules_version = RULES_VERSION
    options = BrokerOptions
    needs_prices = False

    def configure(self, db: Connection, market: Market, changed: set[str]) -> None:
        refuse_to_lift_limit(db, market, changed)

    def clear(self, db: Connection, market: Market, turn: Turn) -> Cleared:
        return clearing.clear(db, market, turn)

    def bill(self, db: Connection, market: Market, slot: Row[Any], member_ids: Sequence[int] | None) -> Bill:
        # Sellers share whatever was drawn, so one meter changes everyone's bill.
        return Bill(billing.lines_of(db, market, slot.start))

    def audit(self, db: Connection, market: Market, slot: Row[Any], packed_inputs: bytes) -> Iterator[str]:
        return audit.differences(db, market, slot, packed_inputs)

    def audit_state(self, db: Connection, market: Market) -> Iterator[str]:
        return audit.stock_differences(db, market)

    def expected_home_wh(
        self, db: Connection, market: Market, register: str, since: Mapping[int, datetime]
    ) -> dict[tuple[int, datetime], int]:
        return billing.sold_wh(db, market, since) if register == "export" else {}

    def prune(self, db: Connection, market: Market, since: datetime, until: datetime) -> None:
        db.execute(delete(broker_demands).where(in_span(broker_demands, market, since, until)))
        stocks.forget_reports(db, market, until)


MECHANISM = Broker()
