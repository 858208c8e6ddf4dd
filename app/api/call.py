"""One signed-in request. A handler's first parameter says who may make it, such as `call: Operator`."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Annotated

from fastapi import Depends, Request
from sqlalchemy import Connection

from app.api.backend import Backend
from app.clock import Clock
from app.errors import BadInput, Conflict, Forbidden, NotFound
from app.services.idempotency import KeyedRequest
from app.services.jobs import Job
from app.services.market import Market
from app.services.tokens import Principal, Role


@dataclass
class Call:
    backend: Backend
    principal: Principal
    token: str = field(repr=False)
    market: Market = field(init=False)
    """As it stood when the caller signed in. Set on every route that names a market."""
    db: Connection = field(init=False)
    """The request's one transaction, which commits once the handler has returned. Not set in an async handler."""
    body: bytes = b""
    keyed: KeyedRequest | None = None
    jobs: list[Job] = field(default_factory=list)
    """The worker is woken for these after the commit."""

    @property
    def clock(self) -> Clock:
        return self.backend.clock

    @property
    def now(self) -> datetime:
        """The market's time."""
        return self.market.now(self.clock)

    @property
    def own_member_id(self) -> int | None:
        """The member whose things alone the caller may see; None for those who may see all."""
        return self.principal.subject_id if self.principal.role == "member" else None

    def own(self, role: Role, subject_id: int | None) -> None:
        """Refuse a member or charger that reaches for another's things."""
        if self.principal.role not in ("admin", "operator") and self.principal != Principal(
            role, self.market.id, subject_id
        ):
            raise Forbidden(f"this belongs to another {role}")

    def acting_member(self, member_id: int | None) -> int:
        """The member that a request is for: the caller, or the one that an operator names."""
        if member_id is None and (member_id := self.own_member_id) is None:
            raise BadInput("is needed when the operator acts for a member", field="member_id")
        self.own("member", member_id)
        return member_id


@dataclass(frozen=True)
class Allow:
    """The roles that a route takes. The admin may do all, and an operator all within its market."""

    roles: tuple[Role, ...]

    async def __call__(self, request: Request) -> Call:
        call: Call = request.state.call
        return call

    def check(self, principal: Principal) -> None:
        if principal.role not in self.roles:
            raise Forbidden(
                f"this needs the token of: {', '.join(self.roles)}; yours is a {principal.role}'s"
            )


def enter_market(call: Call, market_id: str, market: Market | None, mechanism: str | None) -> None:
    if call.principal.market_id not in (None, market_id):
        raise Forbidden("this token belongs to another market")
    if market is None:
        raise NotFound(f"there is no market {market_id}")
    if mechanism not in (None, market.settings.mechanism):
        raise Conflict(
            f"this route is for {mechanism} markets, and {market.id} runs {market.settings.mechanism}"
        )
    call.market = market


Admin = Annotated[Call, Depends(Allow(("admin",)))]
Operator = Annotated[Call, Depends(Allow(("admin", "operator")))]
Member = Annotated[Call, Depends(Allow(("admin", "operator", "member")))]
Charger = Annotated[Call, Depends(Allow(("admin", "operator", "charger")))]
Anyone = Annotated[Call, Depends(Allow(("admin", "operator", "member", "charger")))]
