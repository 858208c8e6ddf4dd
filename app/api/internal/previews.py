"""What lies ahead: a slot's quote, a session's plan, and how good the forecasts have been."""

from datetime import datetime
from decimal import Decimal
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row

from app.api.call import Call, Member, Operator
from app.api.route import api_router
from app.api.sessions import own_session
from app.api.slots import need_slot
from app.api.views import Money, PathId, SlotStart, View, example
from app.errors import Refusal
from app.mechanisms.internal.history import forecast_errors
from app.services.internal.hub import load_history
from app.services.internal.previews import Previews
from app.services.statements import session_total
from app.units import cost_of, known_price

router = api_router("Plans", mechanism="internal")


class Quote(View):
    model_config = example(base_energy_kwh=1.8, base_price=0.13, grid_price=0.26, feed_in_price=0.08)

    base_energy_kwh: float
    """E_base: the supply per car, kWh."""
    base_price: float | None
    """B: a bid at this price can buy `base_energy_kwh`."""
    grid_price: float | None
    """k. Null while no price is known."""
    feed_in_price: float | None
    """u."""


class PlannedSlot(View):
    start: datetime
    power_kw: float
    energy_kwh: float
    price: float | None
    """Expected, per kWh: k, less the market's recent saving on it and the car's free swaps."""


class SessionPlan(View):
    """An expectation from the first uncleared slot on. Only the promise is certain."""

    slots: list[PlannedSlot]
    """The slots in which the car is expected to charge."""
    energy_kwh: float
    """Their sum, at the plug."""
    cost_so_far: Money
    """What the session has been billed."""
    expected_cost: Money | None
    """An estimate for the whole session: `cost_so_far` plus `slots`. Null while one of those has no price."""
    expected_finish: datetime | None
    """The end of the last of `slots`."""


class ForecastErrors(View):
    errors: dict[str, float | None]
    """The error of each built-in forecast. Each name carries its unit; null until there is history."""


@router.get("/slots/{start}/quote")
async def read_quote(call: Member, start: SlotStart) -> Quote:
    """The base energy and price (Algorithm 2): as things stand for an open slot, and as used for a cleared one."""
    need_slot(call, start)
    return await call.backend.read(_quotes, (call, start), lane=call.market.id)


@router.get("/sessions/{session_id}/plan")
async def read_session_plan(call: Member, session_id: PathId) -> SessionPlan:
    """When the car is expected to charge, and at what cost."""
    return await call.backend.read(_session_plans, (call, session_id), lane=call.market.id)


@router.get("/forecasts")
def read_forecast_errors(call: Operator) -> ForecastErrors:
    """How far off the planner's built-in forecasts have been."""
    return ForecastErrors(errors=forecast_errors(load_history(call.db, call.market)))


def _quotes(db: Connection, asked: list[tuple[Call, datetime]]) -> list[Quote]:
    previews = Previews(db, asked[0][0].market.id)
    return [Quote.of(previews.quote(start)) for _, start in asked]


def _session_plans(db: Connection, asked: list[tuple[Call, int]]) -> list[SessionPlan | Refusal]:
    previews = Previews(db, asked[0][0].market.id)
    answers: list[SessionPlan | Refusal] = []
    for call, session_id in asked:
        call.db = db
        try:
            answers.append(_session_plan(db, previews, own_session(call, session_id)))
        except Refusal as refusal:
            answers.append(refusal)
    return answers


def _session_plan(db: Connection, previews: Previews, session: Row[Any]) -> SessionPlan:
    market, plan = previews.market, previews.session_plan(session.id)
    planned = [
        (market.next_slot + index * market.slot, int(plan.energy_wh[index]), known_price(plan.price[index]))
        for index in np.flatnonzero(plan.energy_wh).tolist()
    ]
    so_far = -session_total(db, session)
    costs = [cost_of(energy_wh, price) for _, energy_wh, price in planned if price is not None]
    return SessionPlan.of(
        {
            "slots": [
                PlannedSlot.of(
                    {"start": start, "energy_wh": energy_wh, "price": price},
                    power_w=energy_wh * 3600 / market.slot_seconds,
                )
                for start, energy_wh, price in planned
            ],
            "energy_wh": int(plan.energy_wh.sum()),
            "cost_so_far": so_far,
            "expected_cost": so_far + sum(costs, Decimal(0)) if len(costs) == len(planned) else None,
            "expected_finish": planned[-1][0] + market.slot if planned else None,
        }
    )
