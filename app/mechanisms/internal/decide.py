"""The entry points: decide a slot, decide it again for an audit, and quote it beforehand."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from app.mechanisms.internal.check import violations
from app.mechanisms.internal.fleet import Fleet
from app.mechanisms.internal.floors import Floors
from app.mechanisms.internal.history import History, remember
from app.mechanisms.internal.offers import hub_offers, member_offers
from app.mechanisms.internal.outcome import Outcome, Quote
from app.mechanisms.internal.plan import Plan
from app.mechanisms.internal.planner import idle_plan, make_plan, needs_solver
from app.mechanisms.internal.promises import renewed_fleet
from app.mechanisms.internal.quote import make_quote
from app.mechanisms.internal.safe import clear_safely
from app.mechanisms.internal.setting import Setting
from app.mechanisms.internal.slot import clear_slot
from app.mechanisms.internal.swaps import serve_swaps
from app.mechanisms.internal.values import SlotInputs

RULES_VERSION = 1
"""Raised whenever the same inputs and plan would clear differently."""

Method = Literal["planner", "published", "safe"]
_METHODS: tuple[Method, ...] = ("planner", "published", "safe")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Decision:
    outcome: Outcome
    method: Method
    plan: Plan | None
    history: History
    fallback: str | None
    """Why a better method did not serve the slot."""


class UnsoundOutcome(Exception):
    """An outcome failed the arithmetic check."""


def decide(
    inputs: SlotInputs, history: History, *, solver_seconds: float = 15, best: Method = "planner"
) -> Decision:
    """Clear a slot by the market's strategy, or by the best simpler method whose result passes the check."""
    causes: list[str] = []
    for method in _METHODS[max(_METHODS.index(best), _METHODS.index(inputs.rules.strategy)) :]:
        try:
            outcome, plan = _clear(inputs, history, method, solver_seconds)
            if faults := violations(inputs, outcome):
                raise UnsoundOutcome(", ".join(faults))
            break
        except Exception as error:
            if method == "safe":
                raise
            causes.append(f"{method}: {type(error).__name__}: {error}")
    try:
        history = remember(history, inputs, outcome)
    except Exception as error:
        # Forecasts can be learnt again; a sound slot must not be lost to them.
        history = History()
        causes.append(f"history: {type(error).__name__}: {error}")
    return Decision(outcome, method, plan, history, "; ".join(causes) or None)


def replay(inputs: SlotInputs, method: Method, plan: Plan | None) -> Outcome:
    """The outcome that `decide` reached with this method and plan. No solver runs."""
    if method == "safe":
        return clear_safely(inputs)
    return clear_slot(inputs, renewed_fleet(inputs), plan if method == "planner" else None)


def preview_quote(inputs: SlotInputs, history: History) -> Quote:
    """The quote on the orders so far. Under the planner the hub's offer is only settled at the gate."""
    fleet = Fleet.of(inputs.cars, inputs.outlook, inputs.rules)
    setting = Setting.of(inputs, None, fleet, Floors(np.zeros_like(fleet.owed_wh), fleet.max_now_wh, True))
    swaps = serve_swaps(setting, np.ones(len(inputs.cars), bool))
    return make_quote(setting, member_offers(setting, swaps.home_wh), hub_offers(setting), swaps.car_wh)


def _clear(
    inputs: SlotInputs, history: History, method: Method, seconds: float
) -> tuple[Outcome, Plan | None]:
    if method != "planner":
        return replay(inputs, method, None), None
    fleet = renewed_fleet(inputs)
    if needs_solver(inputs):
        plan = _within(seconds, lambda: make_plan(inputs, fleet, history, seconds))
    else:
        plan = idle_plan(inputs)
    return clear_slot(inputs, fleet, plan), plan


def _within(seconds: float, work: Callable[[], Result]) -> Result:
    """Run on a daemon thread and stop waiting after `seconds`: a solver can hang past its own time limit."""
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="planner", daemon=True).start()
    try:
        return future.result(seconds)
    except TimeoutError:
        raise TimeoutError(f"no result within {seconds:g} s") from None
