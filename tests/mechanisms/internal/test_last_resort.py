import subprocess
import sys
import threading

import numpy as np
import pytest

from app.mechanisms.internal import decide as deciding
from app.mechanisms.internal.check import violations
from app.mechanisms.internal.decide import decide
from app.mechanisms.internal.flow import Flow
from app.mechanisms.internal.history import History
from app.mechanisms.internal.last_resort import clear_as_last_resort
from tests.mechanisms.internal.builders import Market, car, home, slot
from tests.mechanisms.internal.random_days import random_car, random_limit


def tight_slot():
    return slot([car(20, 8), car(5.5, 0.5, min_kw=4.14, promised=5.5)], limit_kw=16, strategy="planner")


@pytest.mark.parametrize("part", ["shortage", "floors"])
def test_cars_are_served_within_the_limit_when_the_promise_code_fails(monkeypatch, part):
    monkeypatch.setattr(Flow, part, lambda _: 1 / 0)
    inputs = slot([car(20, 8), car(5.5, 0.5, promised=5.5)], limit_kw=16, strategy="planner")
    decision = decide(inputs, History())
    assert (decision.method, list(decision.outcome.charges.power_w)) == ("last_resort", [5000, 11000])
    assert "ZeroDivisionError" in decision.fallback


def test_promise_code_that_spins_is_given_up_and_stopped(monkeypatch):
    spinning = []

    def spin(_):
        spinning.append(threading.current_thread())
        while True:
            pass

    monkeypatch.setattr(Flow, "shortage", spin)
    monkeypatch.setattr(deciding, "STEP_SECONDS", 0.2)
    decision = decide(tight_slot(), History())
    assert decision.fallback == "promises: TimeoutError: no result within 0.2 s"
    assert list(decision.outcome.charges.power_w) == [5000, 11000]
    spinning[0].join(10)
    assert not spinning[0].is_alive()


def test_the_last_resort_shares_no_code_with_the_other_methods():
    code = "import sys, app.mechanisms.internal.last_resort; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    ours = {name.split(".")[-1] for name in loaded if name.startswith("app.mechanisms.")}
    assert ours == {"internal", "last_resort", "outcome", "values"}


def test_a_fully_booked_site_gets_all_its_promises_by_turns():
    market = Market(slot(limit_kw=11))
    assert [market.plug_in(car(5.5, hours, min_kw=4.14)) for hours in (1.5, 0.5, 1.5)] == [5500] * 3
    for _ in range(6):
        market.step(best="last_resort")
    assert list(market.delivered.values()) == [5500] * 3


def test_the_last_resort_passes_the_check_on_any_slot():
    for seed in range(300):
        rng = np.random.default_rng(seed)
        minutes = int(rng.choice([1, 5, 15, 60]))
        rows = [random_car(rng, minutes) for _ in range(rng.integers(8))]
        rows = [(kwh, kwh * rng.choice([0, 0.5, 1]), hours - 0.1, *rest) for kwh, _, hours, *rest in rows]
        inputs = slot(
            rows,
            [home(5)],
            [(1, 2, 0.2)],
            [(1, 1, 0.5)] * bool(rows),
            limit_kw=random_limit(rng, 30),
            price=rng.choice([0.3, -0.1, np.nan]),
            feed_in=rng.choice([0.1, -0.02]),
            renewables_kw=rng.choice([0, np.nan, 3.333, 90]),
            battery=[None, (20, 9, 7, 0.93)][seed % 2],
            seconds_now=int(rng.choice([11, 59, minutes * 60])),
            slots=30,
            slot_minutes=minutes,
        )
        assert violations(inputs, clear_as_last_resort(inputs)) == [], seed
