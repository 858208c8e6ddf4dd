"""Injects seeded faults into a running service, and stops at the first thing that is lost or doubled.

Run it from the repository's root: `python -m benchmarks.faults [--faults 220] [--seed 1]`.
"""

import argparse
import tempfile
import time
from collections import defaultdict
from datetime import UTC, datetime, timedelta
from pathlib import Path

from tests.faults.deployment import RECOVERY_SECONDS, Deployment
from tests.faults.trial import FAULTS, PatientSite, Trial
from tests.support.site import eventually, iso


def inject(deployment: Deployment, count: int, seed: int) -> None:
    """The second half runs beside a second worker and a second scheduler."""
    trial = Trial(deployment, seed)
    plan = [fault for _ in range(0, count, len(FAULTS)) for fault in trial.random.sample(FAULTS, len(FAULTS))]
    seconds = defaultdict(list)
    for number, fault in enumerate(plan[:count]):
        if number == count // 2:
            deployment.start_twins()
            trial.wait_for_workers(2)
        began = time.monotonic()
        trial.play(fault)
        seconds[fault.__name__].append(time.monotonic() - began)
        print(f"{number + 1:4} {fault.__name__} {seconds[fault.__name__][-1]:.1f} s", flush=True)
    deployment.stop_twins()
    print(f"\n{'fault':36}{'times':>6}{'longest slot, s':>17}")
    for name, taken in sorted(seconds.items()):
        print(f"{name:36}{len(taken):6}{max(taken):17.1f}")
    print(
        f"{trial.counts['orders']} orders checked, and {trial.counts['raced bids']} bids raced against the gate."
    )


def stop_for_several_slots(deployment: Deployment) -> None:
    """On the real wall clock, with slots of a minute."""
    site = PatientSite(deployment.http, test_clock=None, slot_minutes=1, gate_seconds=5)
    car = site.car(50, iso(datetime.now(UTC) + timedelta(minutes=10)))
    deployment.kill_everything()
    time.sleep(200)
    deployment.start()
    eventually(
        lambda: datetime.fromisoformat(site.get("")["next_slot"]) > datetime.now(UTC), RECOVERY_SECONDS
    )
    slots = site.items("/slots", **{"from": site.market["next_slot"], "to": site.get("")["next_slot"]})
    missed = [slot["start"] for slot in slots if slot["status"] == "missed"]
    session = site.session(car)
    assert len(missed) >= 2
    assert not any(site.items(f"/slots/{start}/dispatch") for start in missed)
    assert {cut["cause"] for cut in session["cuts"]} == {"service_down"}
    promises = f"{car['promised_kwh']} to {session['promised_kwh']} kWh"
    print(
        f"Stopped for 200 s: {len(missed)} slots missed, and a promise cut from {promises} for `service_down`."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=220, help="At most 288, the slots of the cars' stay.")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as deployment:
        try:
            inject(deployment, options.faults, options.seed)
            stop_for_several_slots(deployment)
        except AssertionError:
            print(deployment.log_file.read_text()[-8000:])
            raise
        audit = deployment.audit()
        print(audit.stdout, end="")
        raise SystemExit(audit.returncode)


if __name__ == "__main__":
    main()
