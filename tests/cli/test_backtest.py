import csv
import json
import sys

import pytest

from app.cli.main import main

PRICES = "start,price\n" + "".join(
    f"2026-03-02T{hour:02}:00:00+01:00,{0.1 if hour == 5 else 0.3}\n" for hour in range(8)
)
SESSIONS = """arrival,departure,energy_kwh,max_kw
2025-01-01T00:00:00+01:00,2025-01-01T06:00:00+01:00,9,11
2026-03-02T00:10:00+01:00,2026-03-02T07:00:00+01:00,5.5,11
"""


@pytest.fixture
def backtest(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "prices.csv").write_text(PRICES)
    (tmp_path / "sessions.csv").write_text(SESSIONS)

    def run(arguments):
        monkeypatch.setattr(sys, "argv", ["voltfair", "backtest", *arguments.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


def test_json_and_dispatch_need_only_prices_sessions_and_a_limit(backtest, tmp_path):
    code, out, err = backtest(
        "--prices prices.csv --sessions sessions.csv --import-limit-kw 20 --json --dispatch out.csv"
    )
    strategies = json.loads(out)["strategies"]
    assert code == 0
    assert list(strategies) == ["uncontrolled", "published", "planner", "hindsight"]
    assert [strategies[name]["outside_cost"] for name in ("uncontrolled", "planner")] == [1.65, 0.55]
    assert strategies["planner"]["saving_of_hindsight"] == 1
    assert "outside the span of the prices, left out: 1" in err
    assert (tmp_path / "out.csv").read_text().splitlines() == [
        "start,session,energy_kwh",
        "2026-03-02T05:00:00+01:00,1,2.75",
        "2026-03-02T05:15:00+01:00,1,2.75",
    ]


def test_flags_overrule_the_toml_file(backtest, tmp_path):
    (tmp_path / "site.toml").write_text("import_limit_kw = 20\ngrid_fee = 1\nprice-factor = 2", "utf-8-sig")
    code, out, _ = backtest(". --config site.toml --grid-fee 0.1 --strategy uncontrolled --csv totals.csv")
    (row,) = csv.DictReader((tmp_path / "totals.csv").read_text().splitlines())
    assert (code, float(row["outside_cost"])) == (0, pytest.approx(5.5 * 0.7))
    assert "3.85" in out


def test_the_report_stands_alone_and_keeps_file_names_as_text(backtest, tmp_path):
    (tmp_path / "prices.csv").rename(tmp_path / "<script>.csv")
    code, _, _ = backtest(". --prices <script>.csv --import-limit-kw 20 --battery-kwh 5 --html report.html")
    page = (tmp_path / "report.html").read_text()
    assert (code, page.count("<svg")) == (0, 6)
    assert "&lt;script&gt;.csv" in page
    assert not any(mark in page for mark in ("<script", "src=", "href=", "url("))


@pytest.mark.parametrize(
    ("arguments", "toml", "message"),
    [
        (".", "", "--import-limit-kw: is required"),
        (". --import-limit-kw nan", "", "--import-limit-kw: Input should be a finite number"),
        (". --import-limit-kw 9 --strategy best", "", "--strategy: 'best' is none of"),
        (". --import-limit-kw 9 --battery-kw 5", "", "--battery-kw: has no effect without --battery-kwh"),
        (". --import-limit-kw 9 --areas 3", "", "--areas: has no effect without --homes"),
        (". --import-limit-kw 9 --battery-efficiency 0.9", "", "has no effect without --battery-kwh"),
        (". --import-limit-kw 9 --timezone Mars/X", "", "--timezone: 'Mars/X' is not a time zone"),
        (". --import-limit-kw 9 --prices sessions.csv", "", "choose with --price-select from"),
        (". --import-limit-kw 9 --dispatch prices.csv", "", "prices.csv: is already an input"),
        (". --import-limit-kw 9 --html no/such.html", "", "such.html: is not a file in a folder that exists"),
        (". --import-limit-kw 9 --solar-kw 5", "", "renewables.csv: there is no such file"),
        (". --config site.toml", "import_limit = 9", "site.toml: import_limit: unknown field"),
        (". --config site.toml", "import_limit_kw = ", "site.toml: not TOML"),
        (". --config site.toml", 'import_limit_kw = 9\nprices_known_at = "1pm"', "must be a time of day"),
    ],
)
def test_bad_input_is_refused_with_its_place_and_cause(backtest, tmp_path, arguments, toml, message):
    (tmp_path / "site.toml").write_text(toml)
    code, out, err = backtest(arguments)
    assert (code, out) == (2, "")
    assert message in err


def test_a_note_names_the_backtests_own_flag(backtest, tmp_path):
    (tmp_path / "prices.csv").write_text(PRICES.replace(",0.", ",8"))
    _, _, err = backtest(". --import-limit-kw 9 --strategy uncontrolled")
    assert "say so with --price-unit." in err


def test_homes_without_solar_power_are_pointed_out(backtest, tmp_path):
    rows = "".join(f"2026-03-02T{hour:02}:00:00+01:00,a,0.5\n" for hour in range(8))
    (tmp_path / "homes.csv").write_text("start,home,load_kw\n" + rows)
    code, _, err = backtest(". --import-limit-kw 9 --homes homes.csv --strategy uncontrolled")
    assert (code, "none has anything to sell" in err) == (0, True)


def test_a_battery_can_be_switched_off_for_one_run(backtest, tmp_path):
    (tmp_path / "site.toml").write_text("import_limit_kw = 20\nbattery_kwh = 10\nbattery_kw = 5")
    assert backtest(". --config site.toml --battery-kwh 0 --strategy uncontrolled")[0] == 0


def test_sessions_from_other_days_than_the_prices_are_refused(backtest, tmp_path):
    (tmp_path / "sessions.csv").write_text(SESSIONS.replace("2026", "2024"))
    code, _, err = backtest(". --import-limit-kw 9")
    assert code == 2
    assert "sessions.csv: its sessions (2024-03-01 to 2025-01-01) lie outside the prices" in err
