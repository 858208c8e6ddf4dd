import json

import pytest

from app.cli.main import main

BROKER = {
    "grid_price": 0.37,
    "min_price": 0.185,
    "dr_incentive": 0.1,
    "commission": 0.05,
    "sellers": [{"id": "roof", "energy_kwh": 400}],
    "facilities": [{"id": "depot", "demand_kwh": 80, "soc": [0.5] * 9}],
}
GRID = {"id": "mill", "x_km": 0, "y_km": 0, "excess_kwh": 100, "base_price": 0, "cost_price": 0.8}
CAR = {"id": "van", "x_km": 3, "y_km": 4, "capacity_kwh": 50, "level_kwh": 10}
ROUTING = {"microgrids": [GRID], "vehicles": [CAR]}


@pytest.fixture
def solve(tmp_path, monkeypatch, capsys):
    def run(name, problem, *flags):
        (tmp_path / "problem.json").write_text(json.dumps(problem))
        monkeypatch.setattr("sys.argv", ["voltfair", "solve", name, str(tmp_path / "problem.json"), *flags])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, capsys.readouterr()

    return run


@pytest.mark.parametrize(("flags", "price"), [([], 0.27 / 1.05), (["--scheme", "published"], 0.37)])
def test_the_brokers_scheme_is_net_unless_asked(solve, flags, price):
    code, output = solve("broker", BROKER, *flags)
    assert (code, json.loads(output.out)["price"]) == (0, pytest.approx(price))


@pytest.mark.parametrize(("flags", "energy_kwh"), [([], 15), (["--scheme", "nearest"], 40)])
def test_the_routing_scheme_is_the_equilibrium_unless_asked(solve, flags, energy_kwh):
    code, output = solve("routing", ROUTING, *flags)
    assert (code, json.loads(output.out)["vehicles"][0]["energy_kwh"]) == (0, pytest.approx(energy_kwh))


@pytest.mark.parametrize(
    ("name", "problem", "message"),
    [
        ("broker", BROKER | {"min_price": 0.4}, "min_price must not be above grid_price"),
        ("broker", BROKER | {"commission": 1}, "commission: "),
        ("broker", BROKER | {"sellers": BROKER["sellers"] * 2}, "sellers: items 0 and 1 have the same id"),
        (
            "broker",
            BROKER | {"facilities": [{"id": "a", "demand_kwh": 1, "soc": [40]}]},
            "facilities[0].soc[0]: ",
        ),
        ("broker", BROKER | {"facilities": [{"id": "a", "demand_kwh": 1, "soc": []}]}, "at least one car"),
        ("routing", ROUTING | {"vehicles": [CAR | {"level_kwh": 51}]}, "vehicles[0]: level_kwh must not"),
        ("routing", ROUTING | {"vehicles": [CAR | {"latitude": 5}]}, "vehicles[0]: give either"),
        (
            "routing",
            ROUTING | {"vehicles": [CAR | {"x_km": None, "y_km": None, "latitude": 5, "longitude": 5}]},
            "mix km",
        ),
        ("routing", ROUTING | {"microgrids": [GRID | {"excess_kwh": -1}]}, "microgrids[0].excess_kwh: "),
    ],
)
def test_a_bad_problem_is_refused_with_its_file_place_and_cause(solve, name, problem, message):
    code, output = solve(name, problem)
    assert (code, output.out) == (2, "")
    assert "problem.json" in output.err
    assert message in output.err
