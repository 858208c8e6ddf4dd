import subprocess
import sys

import pytest


@pytest.fixture
def run(tmp_path):
    def run(text, *options):
        (file := tmp_path / "data.csv").write_text(text, encoding="utf-8")
        command = [sys.executable, "-m", "app", "read", str(file), *options]
        return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)

    return run


PRICES = "Zeit;Preis\n01/02/2024 00:00;0,01\n01/02/2024 01:00;-\n01/02/2024 02:00;64,98\n"


def test_read_prints_utc_and_prices_per_kwh_and_says_what_it_understood(run):
    done = run(PRICES, "--timezone", "Europe/Berlin", "--unit", "EUR/MWh", "--date-order", "dmy")
    assert done.stdout == (
        "start,end,value\n2024-01-31T23:00:00Z,2024-02-01T00:00:00Z,0.00001\n"
        "2024-02-01T01:00:00Z,2024-02-01T02:00:00Z,0.06498\n"
    )
    assert "step: 60 min\nunit in the file: EUR/MWh" in done.stderr
    assert "gap: 2024-02-01T00:00:00Z to 2024-02-01T01:00:00Z" in done.stderr
    assert run(done.stdout).stdout == done.stdout


def test_a_refusal_is_one_line_and_exit_code_two(run):
    done = run(PRICES)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "data.csv, line 2" in done.stderr


def test_sessions_are_printed_in_the_plain_format(run):
    done = run("Start_plugin;End_plugout;El_kWh\n21.12.2018 10:20;21.12.2018 11:23;0,3\n")
    assert (
        done.stdout == "arrival,departure,energy_kwh,max_kw\n2018-12-21T09:20:00Z,2018-12-21T10:23:00Z,0.3,\n"
    )


def test_a_homes_name_is_printed_as_text_and_not_as_a_formula(run):
    done = run("start,home,load_kw\n2024-01-01T00:00Z,=1+1,2\n2024-01-01T01:00Z,=1+1,3\n")
    assert done.stdout.splitlines()[:2] == ["start,home,load_kw,pv_kw", "2024-01-01T00:00:00Z,'=1+1,2.0,0.0"]
