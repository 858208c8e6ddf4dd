import json
import sys

import pytest

from app.cli.main import main

OFFERS = [{"id": name, "energy_kwh": 1, "price": 0.1, "area": "north"} for name in "abc"]
BIDS = [{"id": "car", "energy_kwh": 1, "price": 0.3}]


@pytest.fixture
def solve(tmp_path, monkeypatch, capsys):
    def run(problem, *options):
        (tmp_path / "match.json").write_text(json.dumps(problem))
        monkeypatch.setattr(
            sys, "argv", ["voltfair", "solve", "match", str(tmp_path / "match.json"), *options]
        )
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        return json.loads(out) if ended.value.code == 0 else (ended.value.code, err)

    return run


@pytest.mark.parametrize("solver", ["exact", "cvxpy"])
def test_the_objective_counts_an_area_that_offers_nothing(solve, solver):
    problem = {"offers": OFFERS, "bids": BIDS, "area_energy_kwh": {"north": 2, "south": 4}}
    result = solve(problem, "--solver", solver)
    assert result["bids"] == [{"id": "car", "accepted_kwh": 1}]
    assert result["objective"] == pytest.approx(0.1 - 0.3 + 0.01 * 5)


def test_the_odd_wh_goes_to_the_same_offer_in_any_order(solve):
    forwards, backwards = (
        solve({"offers": offers, "bids": BIDS})["offers"] for offers in (OFFERS, OFFERS[::-1])
    )
    assert [offer["accepted_kwh"] for offer in forwards] == [0.334, 0.333, 0.333]
    assert backwards == forwards[::-1]


def test_nothing_is_rounded_up_past_an_order(solve):
    result = solve({"offers": [{"id": 1, "energy_kwh": 0.0019, "price": 0}], "bids": BIDS})
    assert result["offers"] == [{"id": 1, "accepted_kwh": 0.001}]


def test_an_empty_book_costs_nothing(solve):
    assert solve({"offers": [], "bids": []})["objective"] == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"offers": OFFERS * 2}, "offers: the id 'a' is used again at index 3"),
        ({"bids": [{**BIDS[0], "energy_kwh": -1}]}, "bids[0].energy_kwh"),
        ({"balance_weight": -1}, "balance_weight"),
        ({"volume": 1}, "volume: unknown field"),
    ],
)
def test_a_bad_problem_is_refused_with_its_place(solve, change, message):
    code, err = solve({"offers": OFFERS, "bids": BIDS, **change})
    assert code == 2
    assert message in err


def test_a_wrong_id_is_named_by_its_place_in_the_file(solve):
    code, message = solve({"offers": OFFERS, "bids": [BIDS[0] | {"id": None}]})
    assert (code, message.split(": ")[2]) == (2, "bids[0].id")
