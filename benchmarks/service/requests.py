"""Polls, durable bids, quotes and plans a second, and polls while a large slot clears. Needs `wrk`."""

import argparse
import json
import re
import subprocess
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.service.markets import Generated, report, service
from tests.support.site import at

ROUNDS = 3
CONNECTIONS = 64
PREVIEW_CONNECTIONS = 256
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

    def run(self, seconds: int = 5, connections: int = CONNECTIONS) -> tuple[float, float]:
        """Requests a second, and their p99 in ms. Any error fails the benchmark."""
        command = ["wrk", f"-d{seconds}s", f"-c{connections}", *self._arguments]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        rate, p99_ms, errors = map(float, re.search(r"RESULT (\S+) (\S+) (\S+)", printed).groups())
        assert not errors, printed
        return rate, p99_ms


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
                ("PUT", f"{site.path}/slots/{at(30)}/bid", driver["token"], body)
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

        _, idle_ms = loads["polls"].run(seconds=3, connections=16)
        site.call("POST", f"/slots/{at(15)}/clear")
        _, busy_ms = loads["polls"].run(seconds=3, connections=16)
        still = site.get(f"/slots/{at(15)}")["status"]
        site.cleared(at(15), seconds=300)
        measured = f"{busy_ms:.1f} ms, {idle_ms:.1f} ms; slot {still} at the end"
        report("p99 of polls while clearing against idle", measured, busy_ms / idle_ms, "3")


if __name__ == "__main__":
    main()
