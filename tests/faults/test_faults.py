"""Each kind of fault once, against real processes. benchmarks/faults.py runs hundreds."""

import pytest

from tests.faults import trial as faults
from tests.faults.deployment import Deployment

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("faults")) as deployment:
        trial = faults.Trial(deployment, seed=1)
        yield trial
        trial.engine.dispose()


@pytest.mark.parametrize("fault", faults.FAULTS)
def test_nothing_is_lost_or_doubled(trial, fault):
    trial.play(fault)


def test_two_workers_and_two_schedulers_clear_each_slot_once(trial):
    trial.deployment.start_twins()
    trial.wait_for_workers(2)
    for fault in (faults.deliver_tasks_many_times, faults.race_bids_against_the_gate):
        trial.play(fault)
    audit = trial.deployment.audit()
    assert audit.returncode == 0, audit.stdout + audit.stderr
