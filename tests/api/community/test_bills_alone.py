"""The bills alone are chores: they follow the schedule, and any number of workers share them."""

from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from threading import Barrier

import pytest
from sqlalchemy import text

from app.mechanisms.community.live import day_bills as solver
from app.services import chores
from app.services.community import day_bills
from app.services.jobs import run_job
from tests.api.community.street import DATE, amounts, appliance, by_hour, hour


@pytest.fixture
def step(bench):
    return lambda job, street: run_job(bench.engine, job, street.id, bench.clock, 15)


@pytest.fixture
def solved(monkeypatch):
    """The load at 21:00 of each home that is solved alone."""
    loads_kw, solve = [], solver.solve_alone

    def noting(homes, *prices):
        loads_kw.append(homes.load_kw[0, 1])
        return solve(homes, *prices)

    monkeypatch.setattr(solver, "solve_alone", noting)
    return loads_kw


def homes(street, count):
    """Alone they pay 0.30, 0.60 and so on."""
    return [street.home(load_kw=by_hour({21: load_kw})) for load_kw in range(1, count + 1)]


def bills(street, name="bill_alone"):
    return [bill[name] and Decimal(bill[name]) for bill in street.items(f"/days/{DATE}/bills")]


def test_slots_clear_and_homes_have_their_schedule_before_any_bill_alone_is_known(street, step):
    street = street()
    (home,) = homes(street, 1)
    for slot in range(20, 24):
        street.call("POST", f"/slots/{hour(slot)}/clear")
        assert step("clear", street)
    schedule = street.get(f"/days/{DATE}/members/{home['id']}/schedule")
    assert (schedule["net_kw"][21], schedule["rank"], schedule["bill_alone"]) == (1, 1, None)
    street.work()
    assert bills(street, "bill") == street.paid(home) == amounts("0.30")


def test_workers_take_different_homes_at_the_same_time(street, step, solved, monkeypatch):
    monkeypatch.setattr(day_bills, "HOMES_A_CHORE", 1)
    street = street()
    homes(street, 3)
    step("wake", street)
    all_at_work, solve = Barrier(3, timeout=20), solver.solve_alone
    monkeypatch.setattr(solver, "solve_alone", lambda *problem: (all_at_work.wait(), solve(*problem))[1])
    with ThreadPoolExecutor(3) as workers:
        assert list(workers.map(step, ["chore"] * 3, [street] * 3)) == [True] * 3
    assert sorted(solved) == [1, 2, 3]
    assert bills(street, "bill") == amounts("0.30", "0.60", "0.90")
    assert not step("chore", street)


def test_a_chore_that_runs_out_of_time_keeps_what_it_found_and_goes_on(street, step, solved, monkeypatch):
    monkeypatch.setattr(chores, "STEP_SECONDS", 0)
    street = street()
    homes(street, 2)
    step("wake", street)
    step("chore", street)
    assert (bills(street), bills(street, "bill")) == ([Decimal("0.30"), None], [None, None])
    street.work()
    assert (bills(street), solved) == (amounts("0.30", "0.60"), [1, 2])


def test_a_new_draft_solves_only_the_homes_whose_problem_changed(street, solved):
    street = street()
    _, second, _ = homes(street, 3)
    street.work()
    street.wish(second, load_kw=by_hour({21: 2}), appliances=[appliance(5, 1, 20, 24)])
    street.work()
    assert (bills(street), solved[3:]) == (amounts("0.30", "2.10", "0.90"), [2])
    street.set_prices({21: 0.5})
    street.clear()
    assert bills(street) == amounts("0.50", "2.50", "1.50")


def test_a_new_draft_neither_waits_for_a_worker_nor_takes_its_stale_bill(street, step, bench, monkeypatch):
    street = street()
    (home,) = homes(street, 1)
    step("wake", street)
    solve = solver.solve_alone

    def change_meanwhile(*problem):
        monkeypatch.setattr(solver, "solve_alone", solve)
        street.wish(home, load_kw=by_hour({21: 5}))
        assert step("wake", street)
        return solve(*problem)

    monkeypatch.setattr(solver, "solve_alone", change_meanwhile)
    step("chore", street)
    assert bills(street) == [None]
    street.work()
    assert bills(street) == amounts("1.50")
    with bench.engine.connect() as db:
        assert db.scalar(text("SELECT count(*) FROM chores")) == 0
