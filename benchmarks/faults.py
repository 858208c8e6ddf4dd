"""Injects seeded faults into a running service, and stops at the first thing that is lost or doubled.

Run it from the repository's root: `python -m benchmarks.faults [--faults 220] [--seed 1]`.
"""

import argparse
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path

from tests.faults.deployment import RECOVERY_SECONDS, Deployment
from tests.faults.trial import FAULTS, PatientSite, Trial
from tests.support.site import eventually, iso


def inject(deployment: Deployment, count: int, seed: int, twins: bool) -> Counter[str]:
    trial = Trial(deployment, seed)
    if twins:
        deployment.start_twins()
        trial.wait_for_workers(2)
    plan = [fault for _ in range(0, count, len(FAULTS)) for fault in trial.random.sample(FAULTS, len(FAULTS))]
    for number, fault in enumerate(plan[:count], start=1):
        began = time.monotonic()
        trial.play(fault)
        print(f"seed {seed}: {number:4} {fault.__name__} {time.monotonic() - began:.1f} s", flush=True)
    deployment.stop_twins()
    return trial.counts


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


def audited(run: Callable[..., Counter[str] | None], *arguments: object) -> Counter[str]:
    with tempfile.TemporaryDirectory() as folder, Deployment(Path(folder)) as deployment:
        try:
            counts = run(deployment, *arguments)
        except Exception:
            print(traceback.format_exc(), deployment.log_file.read_text()[-8000:], flush=True)
            raise
        audit = deployment.audit()
        print(audit.stdout, end="", flush=True)
        assert audit.returncode == 0, audit.stderr
    return counts or Counter()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=220, help="At most 400.")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with ThreadPoolExecutor() as pool:
        # Three services side by side. The second has two workers and two schedulers.
        runs = [
            pool.submit(audited, inject, options.faults // 2, options.seed, False),
            pool.submit(audited, inject, options.faults // 2, options.seed + 1, True),
            pool.submit(audited, stop_for_several_slots),
        ]
    for name, count in sorted(sum((run.result() for run in runs), Counter()).items()):
        print(f"{name:36}{count:6}")


if __name__ == "__main__":
    main()
