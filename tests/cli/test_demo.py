import json
import re
import signal
import subprocess
import sys
from datetime import datetime
from decimal import Decimal

import httpx
import pytest

from app.cli.main import main
from app.studies.internal.day import generated_day
from tests.embedded.support import alive, command, environment, family_of
from tests.studies.internal.test_day import hourly_file
from tests.support.site import bearer, eventually


@pytest.mark.slow
def test_a_short_day_is_played_whole_and_apart_from_the_environments_deployment(tmp_path):
    prices = hourly_file(tmp_path / "spring.csv", "2027-03-28", 23).path
    (scratch := tmp_path / "scratch").mkdir()
    # Nothing listens there, so any use of these would fail the run.
    deployment = environment(
        database_url=f"postgresql:///d?host={tmp_path}", redis_url=f"unix://{tmp_path}/r"
    )
    run = subprocess.run(
        command("demo", "--json", "--prices", prices, "--members", 8, "--currency", "eur", "--grid-fee", 0.2),
        env=deployment | {"TMPDIR": str(scratch)},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    day = json.loads(run.stdout)
    assert day["slots_cleared"] == day["audit"]["recleared"] == 92
    assert (day["currency"], day["lowest_grid_price"], day["highest_grid_price"]) == ("EUR", 0.2, 0.42)
    assert day["promises_kept"] == 4
    assert day["peak_kw"] <= day["import_limit_kw"] == 12.8
    assert day["charged_kwh"] * 0.95 == pytest.approx(day["delivered_kwh"], abs=0.01)
    assert day["manual_offers"] > 0 and day["manual_bids"] > 0
    assert Decimal(day["sellers_earned"]) > Decimal(day["sellers_earned_without_market"]) > 0
    assert Decimal(day["drivers_paid"]) < Decimal(day["drivers_paid_without_market"])
    assert "92/92" in run.stderr
    assert list(scratch.iterdir()) == []


@pytest.mark.slow
def test_a_living_market_prints_links_that_sign_in_goes_on_and_leaves_nothing_behind(tmp_path):
    arguments = command(
        "demo", "--serve", "--port", 0, "--members", 4, "--slot-seconds", 0.2, "--from-hour", 1
    )
    env = environment() | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(arguments, env=env, stdout=subprocess.PIPE, text=True) as demo:
        try:
            printed = "".join(iter(lambda: (line := demo.stdout.readline()) * ("API docs" not in line), ""))
            links = re.findall(r"(http://\S+)/#token=(\S+)", printed)
            with httpx.Client(base_url=links[0][0], trust_env=False) as http:
                roles = [http.get("/v1/me", headers=bearer(token)).json()["role"] for _, token in links]

                def now():
                    return http.get("/v1/markets/demo", headers=bearer(links[0][1])).json()["now"]

                first = now()
                assert datetime.fromisoformat(first).astimezone(generated_day(1).zone).hour >= 1
                eventually(lambda: now() > first)
            family = family_of(demo.pid)
        finally:
            demo.send_signal(signal.SIGINT)
    assert roles == ["operator", "member", "member"]
    assert "generated" in printed and "grid_fee 0.25" in printed
    assert demo.returncode == 0
    assert family and alive(family) == []
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--prices missing.csv", "missing.csv: there is no such file"),
        ("--renewables .", "this is a folder"),
        ("--mechanism auction", "--mechanism: there is no 'auction'"),
        ("--mechanism broker --strategy planner", "--strategy: plays no part"),
        ("--grid-fee nan", "--grid-fee: "),
        ("--price-factor -1", "--price-factor: "),
        ("--currency euros", "--currency: "),
        ("--timezone Mars/Olympus", "is not a time zone"),
        ("--date 1200-01-01", "--date: "),
        ("--slot-seconds nan", "--slot-seconds: "),
    ],
)
def test_bad_input_is_refused_before_any_server_starts(arguments, message, monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["voltfair", "demo", *arguments.split()])
    with pytest.raises(SystemExit, match="2"):
        main()
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
