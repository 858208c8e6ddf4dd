"""Polls, durable bids, quotes and plans a second, and polls while a large slot clears. Needs `wrk`."""

import argparse
import json
import re
import signal
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median, median_high

from benchmarks.service.markets import Generated, report, service
from tests.support.site import at

ROUNDS = 3
CONNECTIONS = 64
PREVIEW_CONNECTIONS = 256
P99_CONNECTIONS = 16
CLEARING_SECONDS = 300
# Goes round the requests in a file of tab-separated method, path, token and body.
SCRIPT = """
local requests, turn = {}, 0
function init(args)
  for line in io.lines(args[1]) do
    local method, path, token, body = line:match("([^\\t]*)\\t([^\\t]*)\\t([^\\t]*)\\t(.*)")
    requests[#requests + 1] = wrk.format(method, path, {Authorization = "Bearer " .. token}, body ~= "" and body or nil)
  end
end
function request() turn = turn % #requests + 1; return requests[turn] end
function done(summary, latency)
  local e = summary.errors
  print(string.format("RESULT %f %f %d", summary.requests / summary.duration * 1e6, latency:percentile(99) / 1000,
                      e.connect + e.read + e.write + e.status + e.timeout))
end
"""


class Load:
    def __init__(self, folder: Path, name: str, url: str, requests: list[tuple[str, str, str, str]]) -> None:
        (folder / "load.lua").write_text(SCRIPT)
        (folder / name).write_text("".join("\t".join(request) + "\n" for request in requests))
        self._arguments = ["--timeout=10s", "-t1", "-s", folder / "load.lua", url, "--", folder / name]

    def run(
        self, seconds: int = 5, connections: int = CONNECTIONS, until: Callable[[], object] | None = None
    ) -> tuple[float, float]:
        """Requests a second, and their p99 in ms. Any error fails the benchmark.

        With `until`, the load lasts just as long as that call does.
        """
        command = ["wrk", f"-d{seconds}s", f"-c{connections}", *self._arguments]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as wrk:
            if until:
                try:
                    until()
                    assert wrk.poll() is None, "the load ended before the work did"
                finally:
                    wrk.send_signal(signal.SIGINT)
            printed = wrk.communicate()[0]
        assert not wrk.returncode, printed
        rate, p99_ms, errors = map(float, re.search(r"RESULT (\S+) (\S+) (\S+)", printed).groups())
        assert not errors, printed
        return rate, p99_ms


def report_polls_while_clearing(site: Generated, polls: Load) -> None:
    """Each round polls the idle service, and then all through one slot, from its gate to its commit."""

    def clear(start: str) -> None:
        site.call("POST", f"/slots/{start}/clear")
        site.cleared(start, seconds=CLEARING_SECONDS)

    rounds = []
    for number in range(1, ROUNDS + 1):
        start = at(15 * number)
        site.offer_all(start)
        _, idle_ms = polls.run(connections=P99_CONNECTIONS)
        _, busy_ms = polls.run(CLEARING_SECONDS, P99_CONNECTIONS, until=partial(clear, start))
        rounds.append((busy_ms / idle_ms, busy_ms, idle_ms))
    for name, (ratio, busy_ms, idle_ms) in (("median", median_high(rounds)), ("worst", max(rounds))):
        report(
            f"p99 of polls, clearing against idle: {name}", f"{busy_ms:.1f} ms, {idle_ms:.1f} ms", ratio, "3"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=100_000)
    with service() as (running, http), tempfile.TemporaryDirectory() as scratch:
        site = Generated(http, parser.parse_args().members)
        cars = site.plug_in_all()
        site.offer_all(at(0))
        site.call("POST", f"/slots/{at(0)}/clear")
        site.cleared(at(0), seconds=300)
        bodies = [json.dumps({"session_id": car["id"], "energy_kwh": 1, "price": 0.2}) for car in cars]
        requests = {
            "healthz": [("GET", "/healthz", "none", "")],
            "polls": [
                ("GET", f"{site.path}/chargers/{bay['id']}/setpoint", bay["token"], "")
                for bay in site.chargers
            ],
            "bids": [
                ("PUT", f"{site.path}/slots/{at(15 * (ROUNDS + 1))}/bid", driver["token"], body)
                for driver, body in zip(site.drivers, bodies, strict=True)
            ],
        }
        loads = {name: Load(Path(scratch), name, running.url, listed) for name, listed in requests.items()}
        rounds = [{name: load.run()[0] for name, load in loads.items()} for _ in range(ROUNDS)]
        rates = {name: median(rates[name] for rates in rounds) for name in loads}
        for name, target in (("polls", "0.33 or more"), ("bids", "0.17 or more")):
            measured = f"{rates[name]:,.0f} a second, {rates['healthz']:,.0f}"
            report(f"{name} against /healthz", measured, rates[name] / rates["healthz"], target)

        site.offer_all(at(15))
        previews = {
            "quotes": [f"/slots/{at(15)}/quote"] * len(cars),
            "plans": [f"/sessions/{car['id']}/plan" for car in cars],
        }
        for name, paths in previews.items():
            asked = [
                ("GET", site.path + path, who["token"], "")
                for path, who in zip(paths, site.drivers, strict=True)
            ]
            load = Load(Path(scratch), name, running.url, asked)
            alone, together = (load.run(20, connections)[0] for connections in (1, PREVIEW_CONNECTIONS))
            report(
                f"{name}: many at once against one",
                f"{together:,.0f} a second, {alone:.1f}",
                together / alone,
                "none",
            )
            site.get(paths[0])  # Waits behind those that are still being answered.

        report_polls_while_clearing(site, loads["polls"])


if __name__ == "__main__":
    main()
