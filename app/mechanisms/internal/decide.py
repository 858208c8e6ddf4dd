"""The entry points: decide a slot, decide it again for an audit, and quote it beforehand."""

from dataclasses import dataclass
from functools import partial
from typing import Literal, get_args

import numpy as np

from app.mechanisms.internal.check import violations
from app.mechanisms.internal.fleet import Fleet
from app.mechanisms.internal.floors import Floors
from app.mechanisms.internal.history import History, remember
from app.mechanisms.internal.last_resort import clear_as_last_resort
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
from app.mechanisms.internal.time_limit import STEP_SECONDS, Runner, directly, within
from app.mechanisms.internal.values import SlotInputs

RULES_VERSION = 1
"""Raised whenever the same inputs and plan would clear differently."""

Method = Literal["planner", "published", "safe", "last_resort"]
"""From the best to the simplest."""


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
    inputs: SlotInputs,
    history: History,
    *,
    solver_seconds: float = 15,
    best: Method = "planner",
    watchdog: bool = True,
) -> Decision:
    """Clear a slot by the market's strategy, or by the best simpler method whose result passes the check.

    `watchdog` gives up on a step that hangs. It costs a thread for each step, which a simulation can save.
    """
    run = within if watchdog else directly
    methods: tuple[Method, ...] = get_args(Method)
    *proving, _ = methods[max(methods.index(best), methods.index(inputs.rules.strategy)) :]
    causes: list[str] = []
    cleared = _keeping_promises(inputs, history, proving, solver_seconds, run, causes) if proving else None
    method, outcome, plan = cleared or ("last_resort", _checked(inputs, clear_as_last_resort(inputs)), None)
    try:
        history = remember(history, inputs, outcome)
    except Exception as error:
        # Forecasts can be learnt again; a sound slot must not be lost to them.
        history = History()
        causes.append(_cause("history", error))
    return Decision(outcome, method, plan, history, "; ".join(causes) or None)


def replay(inputs: SlotInputs, method: Method, plan: Plan | None) -> Outcome:
    """The outcome that `decide` reached with this method and plan. No solver runs."""
    if method == "last_resort":
        return clear_as_last_resort(inputs)
    return _clear(inputs, renewed_fleet(inputs), method, plan)


def preview_quote(inputs: SlotInputs) -> Quote:
    """The quote on the orders so far. Under the planner the hub's offer is only settled at the gate."""
    fleet = Fleet.of(inputs.cars, inputs.outlook, inputs.rules)
    no_floors = Floors(np.zeros_like(fleet.owed_wh), fleet.max_now_wh, final=True)
    setting = Setting.of(inputs, None, fleet, no_floors)
    swaps = serve_swaps(setting, np.ones(len(inputs.cars), bool))
    return make_quote(setting, member_offers(setting, swaps.home_wh), hub_offers(setting), swaps.car_wh)


def _keeping_promises(
    inputs: SlotInputs,
    history: History,
    methods: list[Method],
    solver_seconds: float,
    run: Runner,
    causes: list[str],
) -> tuple[Method, Outcome, Plan | None] | None:
    """The result of the first of these methods that works. Each failure is added to `causes`."""
    try:
        fleet = run(STEP_SECONDS, partial(renewed_fleet, inputs))
    except Exception as error:
        causes.append(_cause("promises", error))
        return None
    for method in methods:
        try:
            plan = _plan(inputs, fleet, history, solver_seconds, run) if method == "planner" else None
            outcome = run(STEP_SECONDS, partial(_clear, inputs, fleet, method, plan))
            return method, _checked(inputs, outcome), plan
        except Exception as error:
            causes.append(_cause(method, error))
    return None


def _plan(inputs: SlotInputs, fleet: Fleet, history: History, seconds: float, run: Runner) -> Plan:
    if not needs_solver(inputs):
        return idle_plan(inputs)
    # A solver can hang past its own time limit.
    return run(seconds, partial(make_plan, inputs, fleet, history, seconds), interrupt=False)


def _clear(inputs: SlotInputs, fleet: Fleet, method: Method, plan: Plan | None) -> Outcome:
    return clear_safely(inputs, fleet) if method == "safe" else clear_slot(inputs, fleet, plan)


def _checked(inputs: SlotInputs, outcome: Outcome) -> Outcome:
    if faults := violations(inputs, outcome):
        raise UnsoundOutcome(", ".join(faults))
    return outcome


def _cause(step: str, error: Exception) -> str:
    return f"{step}: {type(error).__name__}: {error}"
