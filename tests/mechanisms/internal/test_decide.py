import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest

from app.mechanisms.internal import decide as deciding
from app.mechanisms.internal.check import violations
from app.mechanisms.internal.decide import decide, preview_quote, replay
from app.mechanisms.internal.history import History
from app.mechanisms.internal.outcome import Reason
from app.store.packing import pack, unpack
from tests.mechanisms.internal.builders import car, cleared, energy_wh, home, slot
from tests.mechanisms.internal.random_days import play


def busy_slot(strategy="planner"):
    cars = [car(11, 1, min_kw=4.14, promised=11), car(20, 8, swap_kw=2, member=1), car(20, 8)]
    homes = [home(9, standing=True, reserve=8), home(9, area=1)]
    site = {"limit_kw": 20, "battery": (20, 10, 4, 0.9), "renewables_kw": 3, "area_kwh": (0, 0)}
    return slot(cars, homes, [(2, 2, 0.12)], [(3, 1, 0.28)], strategy=strategy, **site)


def fail(*_):
    raise RuntimeError("out of order")


def test_a_failing_planner_falls_to_the_published_strategy(monkeypatch):
    monkeypatch.setattr(deciding, "make_plan", fail)
    decision = decide(busy_slot(), History())
    assert (decision.method, decision.plan) == ("published", None)
    assert "out of order" in decision.fallback


def test_a_solver_that_hangs_is_not_waited_for(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(deciding, "make_plan", lambda *_: released.wait())
    decision = decide(busy_slot(), History(), solver_seconds=0.01)
    released.set()
    assert decision.method == "published"
    assert "no result within 0.01 s" in decision.fallback


def test_an_outcome_that_fails_the_check_falls_to_floors_from_the_grid(monkeypatch):
    sound = cleared(busy_slot())
    monkeypatch.setattr(
        deciding, "clear_slot", lambda *_: replace(sound, hub=replace(sound.hub, import_wh=1))
    )
    decision = decide(busy_slot(), History())
    assert decision.method == "safe"
    assert "the hub does not balance" in decision.fallback
    assert list(decision.outcome.charges.grid_wh) == list(energy_wh(decision.outcome)) == [2750, 0, 0]
    assert set(decision.outcome.sales.reason) == {Reason.SAFE_RULE}


def test_a_broken_history_costs_neither_this_slot_nor_the_next():
    broken = replace(History(), hour=None)
    decision = decide(busy_slot(), broken)
    assert energy_wh(decision.outcome)[0] == 2750
    assert decide(busy_slot(), decision.history).fallback is None


@pytest.mark.parametrize(
    ("strategy", "best", "method"),
    [
        ("planner", "planner", "planner"),
        ("planner", "published", "published"),
        ("published", "planner", "published"),
        ("planner", "safe", "safe"),
        ("planner", "last_resort", "last_resort"),
    ],
)
def test_a_stored_decision_replays_bit_for_bit(strategy, best, method):
    inputs = busy_slot(strategy)
    decision = decide(inputs, History(), best=best)
    plan = decision.plan and unpack(pack(decision.plan), type(decision.plan))
    assert decision.method == method
    assert pack(replay(unpack(pack(inputs), type(inputs)), method, plan)) == pack(decision.outcome)


def test_the_preview_is_the_published_quote():
    assert preview_quote(busy_slot("published")) == cleared(busy_slot("published")).quote


def test_deciding_does_not_import_cvxpy():
    code = "import sys, app.mechanisms.internal.decide; sys.exit('cvxpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("strategy", ["published", "planner"])
@pytest.mark.parametrize("seed", [20])
def test_every_wh_of_a_day_is_accounted_for(seed, strategy):
    market = play(seed, strategy, slots=25)
    hubs = [outcome.hub for outcome in market.outcomes]
    bought_wh = sum(hub.import_wh - hub.members_wh - hub.export_wh - hub.fed_in_wh for hub in hubs)
    own_wh = sum(hub.renewables_wh - hub.curtailed_wh + hub.discharge_wh - hub.charge_wh for hub in hubs)
    from_homes_wh = market.inputs.state.area_wh.sum() - 1000
    assert sum(market.delivered.values()) == bought_wh + own_wh + from_homes_wh


@pytest.mark.parametrize(
    ("part", "name", "change", "fault"),
    [
        ("charges", "grid_wh", 1, "the hub does not balance"),
        ("charges", "traded_wh", 1, "what is sold is not what is bought"),
        ("charges", "swap_wh", 1, "a member without storage gives energy"),
        ("charges", "floor_wh", 1, "a car gets less than its floor"),
        ("charges", "promised_wh", 1, "a car can no longer get its promise"),
        ("charges", "power_w", 9000, "the setpoints together pass the limit"),
        ("charges", "power_w", -7000, "a setpoint is outside its charger's range"),
        ("charges", "seconds", -60, "a setpoint does not deliver its car's energy"),
        ("charges", "fallback_w", 1, "the fallbacks pass a coming limit"),
        ("charges", "price", 0.2, "a car pays more than it bid"),
        ("sales", "sold_wh", 1, "a home's level does not follow from what it gave"),
        ("hub", "import_wh", 5000, "the import passes the limit"),
        ("hub", "export_wh", 1, "the connection imports and exports at once"),
        ("hub", "fed_in_wh", 1, "the homes' energy is not accounted for"),
        ("hub", "renewables_wh", 1, "the renewables are misstated"),
        ("hub", "charge_wh", 1, "the battery charges and discharges at once"),
        ("hub", "discharge_wh", 1000, "the battery passes its power"),
        ("state", "battery_wh", 1, "the battery's level does not follow from its flows"),
        ("state", "area_wh", 1, "an area's total does not follow from what it gave"),
    ],
)
def test_the_check_finds_a_tampered_outcome(part, name, change, fault):
    inputs = busy_slot("published")
    outcome = cleared(inputs)
    piece = getattr(outcome, part)
    tampered = replace(outcome, **{part: replace(piece, **{name: np.add(getattr(piece, name), change)})})
    assert fault in violations(inputs, tampered)
