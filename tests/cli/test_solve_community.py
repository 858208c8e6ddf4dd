import json
import os
import subprocess
import sys
from decimal import Decimal

import pytest

from app.cli.main import main
from tests.mechanisms.community.communities import assert_sound


@pytest.fixture
def solve(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["voltfair", "solve", "community", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        return json.loads(printed.out) if stop.value.code == 0 else (stop.value.code, printed.err)

    return run


def test_the_real_homes_are_scheduled_and_each_pays_less_than_alone(solve, real_data):
    month = real_data / "workplace-month"
    files = "--homes", month / "homes.csv", "--prices", month / "prices.csv", "--day", "2019-07-15"
    terms = "--grid-fee", 0.15, "--feed-in-price", 0.03, "--storage-kwh", 6.4
    result = solve(*files, *terms)
    assert_sound(solve(*files, *terms, "--print-problem"), result)
    assert len(result["customers"]) == 17
    assert all(Decimal(home["bill"]) < Decimal(home["bill_alone"]) for home in result["customers"])


@pytest.fixture
def long_day(tmp_path):
    """The 25 hours of 2026-10-25 in Berlin."""
    starts = [
        "2026-10-24T22:00:00Z",
        "2026-10-24T23:00:00Z",
        *(f"2026-10-25T{hour:02}:00:00Z" for hour in range(23)),
    ]
    (tmp_path / "prices.csv").write_text("start,price\n" + "".join(f"{start},0.2\n" for start in starts))
    (tmp_path / "homes.csv").write_text(
        "start,home,load_kw,pv_kw\n" + "".join(f"{start},a,2,0\n" for start in starts)
    )
    return (
        "--homes",
        tmp_path / "homes.csv",
        "--prices",
        tmp_path / "prices.csv",
        "--timezone",
        "Europe/Berlin",
    )


def test_a_day_from_files_follows_the_clock_change(solve, long_day):
    result = solve(*long_day, "--slot-minutes", 15)
    assert (len(result["grid_kw"]), result["cost"]) == (100, "10.00")


def test_a_name_comes_through_whole_in_any_locale(long_day, tmp_path):
    name = "Zoë \u0645\u06cc\u200c\u0631\u0648"
    homes = tmp_path / "homes.csv"
    homes.write_text(homes.read_text().replace(",a,", f",{name},"), encoding="utf-8")
    command = [sys.executable, "-m", "app", "solve", "community", *long_day, "--print-problem"]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert json.loads(printed)["customers"][0]["id"] == name


def test_a_whole_number_may_have_a_point(solve, tmp_path):
    def run(slots):
        washer = {"power_kw": 1, "slots": slots, "earliest": 0.0, "latest": 3.0}
        problem = {"buy_price": [0.3, 0.1, 0.2], "customers": [{"id": 1, "appliances": [washer]}]}
        (tmp_path / "day.json").write_text(json.dumps(problem))
        return solve(tmp_path / "day.json")

    assert run(2.0)["customers"][0]["appliances"] == [[1, 2]]
    for bad in (1.5, True, "2"):
        assert "slots: Input should be a valid integer" in run(bad)[1]


def test_a_day_that_the_files_lack_is_refused_by_name(solve, long_day):
    code, message = solve(*long_day, "--day", "2026-10-26")
    assert code == 2
    assert "prices.csv: no price for 2026-10-26T00:00:00+01:00" in message


CAR = {"arrival": 0, "departure": 3, "capacity_kwh": 9, "level_kwh": 1, "target_kwh": 2, "power_kw": 1}


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"sell_price": [1]}, "sell_price: has 1 values, but buy_price has 2"),
        ({"max_import_kw": [1, -1]}, "max_import_kw: slot 1: Input should be greater than or equal to 0"),
        ({"price_band": [0.8, 0.2]}, "price_band: the lower share must come first"),
        ({"customers": [{"id": "a"}, {"id": "a"}]}, "the id 'a' is used 2 times"),
        ({"customers": [{"id": "a", "load_kw": [1, "2"]}]}, "customers[0].load_kw[1]"),
        (
            {"customers": [{"id": "a", "ev": CAR}]},
            "customers[0].ev.departure: 3 is past the last of the 2 slots",
        ),
        ({"customers": [{"id": "a", "ev": CAR | {"arrival": 4}}]}, "departure 3 is before arrival 4"),
    ],
)
def test_a_bad_problem_is_refused_with_its_file_place_and_cause(solve, tmp_path, change, complaint):
    file = tmp_path / "day.json"
    file.write_text(json.dumps({"buy_price": [1, 1]} | change))
    code, message = solve(file)
    assert code == 2
    assert "day.json" in message
    assert complaint in message
