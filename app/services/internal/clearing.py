"""Clears one slot of the internal market and stores what it decided."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from sqlalchemy import Connection, select, text

from app.mechanisms.internal.decide import Method, decide
from app.mechanisms.internal.outcome import Outcome
from app.mechanisms.internal.plan import Plan
from app.mechanisms.internal.values import SlotInputs
from app.services.dispatching import store_dispatch
from app.services.internal.hub import load_history, store_state
from app.services.internal.inputs import load_inputs
from app.services.market import Market
from app.services.mechanism import Cleared, Turn
from app.services.promises import CutCause, store_promises
from app.services.setpoints import reserved_w
from app.store.arrays import copy_columns, literal
from app.store.internal import sales
from app.store.packing import pack
from app.store.tables import slots
from app.units import Ints, known_price

# A worker may die for reasons of its own, so the market's strategy gets two attempts.
BEST_METHOD: dict[int, Method] = {1: "planner", 2: "planner", 3: "published", 4: "safe"}

# Relative, so that a level reported during the clearing is not lost.
_DRAIN = text("""
    UPDATE members m SET level_wh = greatest(0, m.level_wh - given.energy_wh)
    FROM unnest(CAST(:ids AS bigint[]), CAST(:energy_wh AS bigint[])) AS given (id, energy_wh)
    WHERE m.id = given.id AND m.level_wh IS NOT NULL
""")


@dataclass(frozen=True)
class Record:
    """What a slot keeps so that it can be cleared again."""

    inputs: SlotInputs
    areas: list[str]
    method: Method
    plan: Plan | None


def clear(db: Connection, market: Market, turn: Turn) -> Cleared:
    inputs, areas, unreachable = load_inputs(db, market, turn.start, turn.late_s)
    best = BEST_METHOD.get(turn.attempt, "last_resort")
    decision = decide(inputs, load_history(db, market), solver_seconds=turn.solver_seconds, best=best)
    outcome, cars, reserve_w = decision.outcome, inputs.cars, reserved_w(db, market)

    # The promise of a car that cannot be told grows back once its charger is heard from.
    lost_wh = unreachable.promised_wh
    store_promises(db, market, unreachable.session_id, lost_wh, 0 * lost_wh, "charger_silent")
    cause = _cause_of_cuts(db, market, turn, reserve_w, decision.method)
    store_promises(db, market, cars.session_id, cars.promised_wh, outcome.charges.promised_wh, cause)
    store_dispatch(db, market, turn, **dispatch_columns(inputs, outcome))
    copy_columns(db, sales, market_id=market.id, start=turn.start, **sales_columns(inputs, outcome))
    _drain_homes(db, inputs.homes.member_id, inputs.homes.level_wh - outcome.home_level_wh)
    store_state(db, market, turn.start, outcome.state, areas, decision.history)

    causes = [decision.fallback] if decision.fallback else []
    if best not in ("planner", inputs.rules.strategy):
        causes.insert(0, f"{turn.attempt - 1} attempts to clear the slot did not finish")
    room_w = int(inputs.outlook.limit_w[0])
    return Cleared(
        method=decision.method,
        packed_inputs=pack(Record(inputs, areas, decision.method, decision.plan)),
        summary=summary_of(inputs, outcome, areas) | {"reserved_w": reserve_w},
        fallback="; ".join(causes) or None,
        grid_price=known_price(inputs.outlook.grid_price[0]),
        feed_in_price=known_price(inputs.outlook.feed_in_price[0]),
        limit_w=room_w + reserve_w,
        spare_w=max(0, room_w - int(outcome.hub.peak_w)),
    )


def dispatch_columns(inputs: SlotInputs, outcome: Outcome) -> dict[str, Any]:
    charges = outcome.charges
    return {
        "session_id": inputs.cars.session_id,
        "member_id": inputs.cars.member_id,
        "energy_wh": charges.energy_wh,
        **{name: value for name, value in vars(charges).items() if name not in ("promised_wh", "grid_wh")},
    }


def sales_columns(inputs: SlotInputs, outcome: Outcome) -> dict[str, Any]:
    standing = ~np.isin(outcome.sales.member_id, inputs.offers.member_id)
    return vars(outcome.sales) | {"standing": standing}


def summary_of(inputs: SlotInputs, outcome: Outcome, areas: list[str]) -> dict[str, Any]:
    hub, charges = asdict(outcome.hub), outcome.charges
    prices = {"hub_ask": hub.pop("ask"), "base_price": outcome.quote.base_price}
    hub["hub_offered_wh"], hub["hub_sold_wh"] = hub.pop("offered_wh"), hub.pop("sold_wh")
    wholes = hub | {
        "battery_wh": outcome.state.battery_wh,
        "base_energy_wh": outcome.quote.base_energy_wh,
        "cars": len(inputs.cars),
        "traded_wh": charges.traded_wh.sum(),
        "swap_wh": charges.swap_wh.sum(),
        "grid_wh": charges.grid_wh.sum(),
    }
    return {
        **{name: int(value) for name, value in wholes.items()},
        **{name: None if np.isnan(price) else round(float(price), 6) for name, price in prices.items()},
        "area_wh": dict(zip(areas, (outcome.state.area_wh - inputs.state.area_wh).tolist(), strict=True)),
    }


def _drain_homes(db: Connection, member_id: Ints, given_wh: Ints) -> None:
    if (gave := given_wh > 0).any():
        db.execute(_DRAIN, {"ids": literal(member_id[gave]), "energy_wh": literal(given_wh[gave])})


def _cause_of_cuts(db: Connection, market: Market, turn: Turn, reserve_w: int, method: Method) -> CutCause:
    before = select(slots.c.status).filter_by(market_id=market.id, start=turn.start - market.slot)
    if turn.late_s or method == "last_resort" or db.scalar(before) == "missed":
        return "service_down"
    return "charger_silent" if reserve_w else "limit_lowered"
