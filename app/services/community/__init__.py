"""Community scheduling, live."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Engine, Row

from app.clock import Clock
from app.services.community import audit, billing, cars, clearing, day_bills, plans, waking
from app.services.community.days import date_of
from app.services.community.options import CommunityOptions
from app.services.jobs import wake_at
from app.services.market import Market
from app.services.mechanism import Bill, Cleared, Mechanism, Turn
from app.services.promises import CutCause


class Community(Mechanism):
    rules_version = 1
    options = CommunityOptions

    def configure(self, db: Connection, market: Market, changed: set[str]) -> None:
        if "options" in changed:
            cars.rebook(db, market, market.next_slot, "limit_lowered")
        wake_at(db, market, market.first_slot)

    def clear(self, db: Connection, market: Market, turn: Turn) -> Cleared:
        return clearing.clear(db, market, turn)

    def bill(
        self, db: Connection, market: Market, slot: Row[Any], member_ids: Sequence[int] | None
    ) -> Bill | None:
        return billing.bill(db, market, slot)

    def audit(self, db: Connection, market: Market, slot: Row[Any], packed_inputs: bytes) -> Iterator[str]:
        return audit.slot_findings(db, market, slot, packed_inputs)

    def audit_state(self, db: Connection, market: Market) -> Iterator[str]:
        return audit.plan_findings(db, market)

    def review_promises(
        self,
        db: Connection,
        market: Market,
        now: datetime,
        cause: CutCause | None,
        secure_wh: Mapping[int, int] | None = None,
    ) -> None:
        if cause == "service_down":
            billing.bill_missed_slots(db, market, now)
        elif market.next_slot < now:
            cause = cause or (None if secure_wh else "service_down")
        cars.rebook(db, market, max(market.next_slot, now), cause, claims=list(secure_wh or ()))
        if cause == "limit_lowered":
            wake_at(db, market, now)

    def expected_home_wh(
        self, db: Connection, market: Market, register: str, since: Mapping[int, datetime]
    ) -> dict[tuple[int, datetime], int]:
        return billing.expected_wh(db, market, register, since)

    def prune(self, db: Connection, market: Market, since: datetime, until: datetime) -> None:
        plans.forget_solving(db, market, date_of(market, since), date_of(market, until))

    def wake(self, engine: Engine, market: Market, clock: Clock, solver_seconds: float) -> datetime | None:
        return waking.wake(engine, market, clock, solver_seconds)

    def do_chore(self, engine: Engine, market: Market, packed: bytes, clock: Clock, seconds: float) -> bool:
        return day_bills.bill_homes_alone(engine, market, packed, clock, seconds)


MECHANISM = Community()
