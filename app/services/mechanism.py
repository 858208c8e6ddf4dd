"""What the platform asks of a mechanism, and where it finds each one."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import cache
from importlib import import_module
from typing import Any, ClassVar

from sqlalchemy import Connection, Engine, Row

from app.clock import Clock
from app.mechanisms.money import Line
from app.schema import Schema
from app.services.market import Market
from app.services.promises import CutCause, withdraw_claims

# Each name has tables in `app.store.NAME`, a `MECHANISM` in `app.services.NAME` and a `router` in `app.api.NAME`.
MECHANISMS = [
    "internal",
    "community",
    "broker",
    "routing",
]


@dataclass(frozen=True)
class Turn:
    """One slot to clear."""

    start: datetime
    late_s: int
    """How much of the slot has passed. Nothing may be dispatched for that part."""
    attempt: int
    """From 1. A later attempt means that an earlier one failed, hung or was killed: use a simpler rule."""
    solver_seconds: float


@dataclass(frozen=True)
class Cleared:
    """What the platform records of a cleared slot."""

    method: str
    packed_inputs: bytes
    """All that the audit needs to clear the slot again."""
    summary: dict[str, Any] = field(default_factory=dict)
    """Shown with the slot; names that end in `_wh` and `_w` are shown in kWh and kW."""
    fallback: str | None = None
    """Why a simpler rule than the market's own served the slot."""
    grid_price: Decimal | None = None
    feed_in_price: Decimal | None = None
    limit_w: int | None = None
    spare_w: int = 0
    """Room in the connection for cars that plug in during the slot."""


@dataclass(frozen=True)
class Bill:
    lines: list[Line]
    """The members' and the grid's. The ledger adds the operator's side."""
    member_ids: Sequence[int] | None = None
    """The members whose lines these are; None for all. The grid's lines are always whole."""


class NoOptions(Schema):
    """The mechanism has no settings of its own."""


class Mechanism(ABC):
    """Methods run under the market's lock, in a transaction they must not end; `wake`, `do_chore` and audits don't."""

    rules_version: ClassVar[int]
    options: ClassVar[type[Schema]] = NoOptions
    needs_prices: ClassVar[bool] = True
    """Whether the operator should be alerted when the `price` series runs out."""

    @abstractmethod
    def clear(self, db: Connection, market: Market, turn: Turn) -> Cleared:
        """Decide the slot, check the result, and store it with the cars' dispatch and the new state."""

    @abstractmethod
    def bill(
        self, db: Connection, market: Market, slot: Row[Any], member_ids: Sequence[int] | None
    ) -> Bill | None:
        """What the ledger should hold for a cleared or missed slot, from its stored results and the meters.

        With `member_ids`, only those members' meters have changed. None means that the price is not known yet.
        """

    @abstractmethod
    def audit(self, db: Connection, market: Market, slot: Row[Any], packed_inputs: bytes) -> Iterator[str]:
        """Clear the slot again from its inputs, and name each stored result that differs."""

    def audit_state(self, db: Connection, market: Market) -> Iterator[str]:
        """Name whatever in the mechanism's present state does not follow from its slots."""
        return iter(())

    def configure(self, db: Connection, market: Market, changed: set[str]) -> None:
        """The market is new, or the named settings were sent again."""
        return

    def review_promises(
        self,
        db: Connection,
        market: Market,
        now: datetime,
        cause: CutCause | None,
        secure_wh: Mapping[int, int] | None = None,
    ) -> None:
        """Bring `sessions.promised_wh` in line with what can be delivered, and record cuts under `cause`.

        `secure_wh` names sessions whose promise is now only a claim, each with the part still to come that
        already had its room. Those alone may change. Without it, all promises are cut or grown.
        A mechanism that makes no promises leaves them at what was delivered.
        """
        withdraw_claims(db, list(secure_wh or ()))

    def expected_home_wh(
        self, db: Connection, market: Market, register: str, since: Mapping[int, datetime]
    ) -> dict[tuple[int, datetime], int]:
        """What each member's "export" or "import" register should show, by (member, slot), from a slot on."""
        return {}

    def prune(self, db: Connection, market: Market, since: datetime, until: datetime) -> None:
        """Delete what no bill needs of the slots in this span."""
        return

    def wake(self, engine: Engine, market: Market, clock: Clock, solver_seconds: float) -> datetime | None:
        """Work outside the slots, asked for with `app.services.jobs.wake_at`. Gives the time to be woken next.

        It opens its own transactions, one at a time, and must be safe to run twice.
        """
        return None

    def do_chore(self, engine: Engine, market: Market, packed: bytes, clock: Clock, seconds: float) -> bool:
        """Work for about `seconds` on a part given to `app.services.chores.replace_chores`. Says if it is finished.

        Other workers do other parts meanwhile. As with `wake`, it opens its own transactions and may run twice.
        """
        return True


@cache
def mechanism_named(name: str) -> Mechanism:
    mechanism: Mechanism = import_module(f"app.services.{name}").MECHANISM
    return mechanism


def mechanism_of(market: Market) -> Mechanism:
    return mechanism_named(market.settings.mechanism)
