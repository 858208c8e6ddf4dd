import os
import signal
import sys

import psutil
import pytest

from app.embedded.process import Part, run
from app.embedded.supervisor import Supervisor, restart_delay_seconds
from app.errors import Unavailable
from tests.embedded.support import alive, family_of
from tests.support.site import eventually

# Deaf to SIGTERM, with one child in its process group and one that has left it.
STUBBORN = """
import signal, subprocess, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
subprocess.Popen(["sleep", "600"])
subprocess.Popen(["sleep", "600"], start_new_session=True)
time.sleep(600)
"""


@pytest.fixture
def supervisor(tmp_path):
    return Supervisor(lambda pids: None, tmp_path / "log")


def stubborn():
    return Part("part", [sys.executable, "-c", STUBBORN], grace_seconds=0.2)


def grown_family(supervisor):
    pid = supervisor.pids()["part"]
    eventually(lambda: [child.name() for child in family_of(pid)] == ["sleep", "sleep"])
    return [psutil.Process(pid), *family_of(pid)]


def test_a_killed_part_returns_only_after_its_children_are_gone(supervisor, tmp_path):
    with supervisor.running(stubborn()):
        old = grown_family(supervisor)
        old[0].kill()
        eventually(lambda: supervisor.pids().get("part") not in (None, old[0].pid))
        assert alive(old) == []
    assert "part was ended by signal 9" in (tmp_path / "log").read_text()


def test_a_part_whose_keeper_is_killed_is_replaced_not_doubled(supervisor):
    with supervisor.running(stubborn()):
        old = grown_family(supervisor)
        old[0].parent().kill()
        eventually(lambda: supervisor.pids().get("part") not in (None, old[0].pid))
        eventually(lambda: not alive(old))


def test_stopping_ends_a_part_that_is_frozen_and_ignores_the_request(supervisor):
    with supervisor.running(stubborn()):
        family = grown_family(supervisor)
        os.kill(family[0].pid, signal.SIGSTOP)
    assert alive(family) == []
    assert supervisor.pids() == {}


def test_a_part_that_cannot_start_fails_the_start_with_its_own_words(supervisor, tmp_path):
    part = Part("part", ["sh", "-c", "echo out of luck >&2; exit 3"], log_file=tmp_path / "part.log")
    with supervisor.running(part), pytest.raises(Unavailable, match=r"(?s)code 3.*out of luck"):
        supervisor.wait_until(lambda: False, "the part", 60)


def test_a_missing_program_is_named():
    result = run(Part("part", ["/no/such/program"]))
    assert result.returncode == 127
    assert "cannot start /no/such/program" in result.stderr


def test_restarts_slow_down_to_a_cap_and_a_steady_run_resets_them():
    delays = [0]
    for _ in range(8):
        delays.append(restart_delay_seconds(delays[-1], lived_seconds=1))
    assert delays[1:] == [0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 5, 5]
    assert restart_delay_seconds(5, lived_seconds=60) == 0.1
