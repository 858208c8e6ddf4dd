"""Markets, their operators' tokens, and what needs the operator's attention."""

from datetime import datetime
from typing import Annotated, Any

from pydantic import Field, create_model, model_validator

from app.api.call import Admin, Anyone, Call, Operator
from app.api.route import api_router
from app.api.views import UNCHANGED, Changes, Page, Paging, Token, View, example
from app.services import health, markets, tokens
from app.services.gate import first_open_slot
from app.services.market import Market
from app.services.market_settings import ChangeableSettings, MarketSettings

router = api_router("Markets", "/v1")


class MarketView(MarketSettings):
    now: datetime
    """The market's time."""
    first_slot: datetime
    """The slot with which the market began."""
    next_slot: datetime
    """The first slot that has not been cleared."""
    open_slot: datetime
    """The first slot that still takes orders."""
    retired_at: datetime | None


class NewMarket(MarketView):
    operator_token: str
    """Shown only this once."""


class Me(View):
    role: tokens.Role
    market_id: str | None
    member_id: int | None
    charger_id: int | None


class Alert(View):
    kind: health.AlertKind
    detail: str
    at: datetime | None
    session_id: int | None
    charger_id: int | None
    member_id: int | None


class _SettingsChanges(Changes):
    @model_validator(mode="before")
    @classmethod
    def _none_is_fixed(cls, given: object) -> object:
        fixed = MarketSettings.model_fields.keys() - ChangeableSettings.model_fields.keys()
        if isinstance(given, dict) and (named := fixed & given.keys()):
            raise ValueError(f"{', '.join(sorted(named))} cannot be changed once a market is open")
        return given


def _optional(name: str) -> Any:
    field = ChangeableSettings.model_fields[name]
    return Annotated[field.annotation, *field.metadata, Field(description=field.description)], UNCHANGED


MarketChanges = create_model(
    "MarketChanges",
    __base__=_SettingsChanges,
    __cls_kwargs__=dict(example(import_limit_kw=60)),
    __doc__="The settings to change. `options` is merged into those stored.",
    **{name: _optional(name) for name in ChangeableSettings.model_fields},
)


@router.get("/me")
def who_am_i(call: Anyone) -> Me:
    """Whose token this is."""
    role, subject_id = call.principal.role, call.principal.subject_id
    charger_id = subject_id if role == "charger" else None
    return Me(
        role=role, market_id=call.principal.market_id, member_id=call.own_member_id, charger_id=charger_id
    )


@router.post("/markets", status_code=201)
def create_market(call: Admin, settings: MarketSettings) -> NewMarket:
    """Open a market. The answer holds its operator's token."""
    market, token = markets.open_market(call.db, settings, call.clock)
    return NewMarket(**_shown(call, market), operator_token=token)


@router.get("/markets")
def list_markets(call: Anyone, paging: Paging) -> Page[MarketView]:
    """All markets for the admin; for anyone else, their own."""
    found = markets.list_markets(
        call.db, call.principal.market_id, min(paging.after_id, 2**31 - 1), paging.limit + 1
    )
    return paging.page(found, lambda market: [market.key], lambda market: MarketView(**_shown(call, market)))


@router.get("/markets/{market_id}")
def read_market(call: Anyone) -> MarketView:
    """The settings and the market's time. The battery's present level is in the last cleared slot."""
    return MarketView(**_shown(call, call.market))


@router.patch("/markets/{market_id}")
def change_market(call: Operator, changes: MarketChanges) -> MarketView:
    """New settings hold from the first uncleared slot. A lower limit cuts the promises that no longer fit."""
    given = {name: getattr(changes, name) for name in changes.model_fields_set}
    return MarketView(**_shown(call, markets.change_market(call.db, call.market, given, call.clock)))


@router.delete("/markets/{market_id}", status_code=204)
def retire_market(call: Admin) -> None:
    """Stop clearing, for good. Statements stay readable. Refused while a session is open."""
    markets.retire_market(call.db, call.market, call.clock)


@router.post("/markets/{market_id}/token", status_code=201)
def rotate_operator_token(call: Operator) -> Token:
    """A new operator token. The earlier one stops working."""
    return Token(token=tokens.rotate(call.db, tokens.Principal("operator", call.market.id)))


@router.delete("/markets/{market_id}/token", status_code=204)
def revoke_operator_token(call: Operator) -> None:
    """The operator's token stops working. The admin can make a new one."""
    tokens.revoke(call.db, tokens.Principal("operator", call.market.id))


@router.get("/markets/{market_id}/alerts")
def list_alerts(call: Operator) -> Page[Alert]:
    """What needs attention now, the most pressing first. At most 20 of a kind, on one page."""
    return Page(items=[Alert.of(alert._asdict()) for alert in health.alerts(call.db, call.market, call.now)])


def _shown(call: Call, market: Market) -> dict[str, Any]:
    return {
        **dict(market.settings),
        "now": market.now(call.clock),
        "first_slot": market.first_slot,
        "next_slot": market.next_slot,
        "open_slot": first_open_slot(call.db, market, call.clock),
        "retired_at": market.retired_at,
    }
