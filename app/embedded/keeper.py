"""A small process that runs one command and makes sure that nothing of it outlives its owner.

A process that gets `kill -9` cannot tidy up, so each part is started by a keeper. The keeper stops the part
when asked or when the owner is gone, and then kills whatever the part left. It is run as a script: the
order comes as JSON on standard input, and the part's pid goes back through the pipe that the order names.
"""

import contextlib
import ctypes
import json
import os
import select
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import TypedDict

PR_SET_PDEATHSIG = 1
PR_SET_CHILD_SUBREAPER = 36
CLONE_NEWUSER = 0x10000000
LOOK_SECONDS = 0.1
CANNOT_START = 127


class Order(TypedDict):
    command: list[str]
    owner_pid: int
    report_fd: int
    pass_fds: list[int]
    stop_signal: int
    grace_seconds: float
    user: tuple[int, int] | None
    in_namespace: bool


def keep(order: Order) -> int:
    """Run the command to its end. Returns its exit code, or 128 plus the signal that ended it."""
    signals = _signal_pipe()
    _prctl(PR_SET_CHILD_SUBREAPER, 1)
    try:
        child = subprocess.Popen(
            order["command"],
            stdin=subprocess.DEVNULL,
            pass_fds=order["pass_fds"],
            start_new_session=True,
            preexec_fn=lambda: _prepare_child(order),
        )
    except (OSError, subprocess.SubprocessError) as error:
        print(f"cannot start {order['command'][0]}: {error}", file=sys.stderr)
        return CANNOT_START
    with contextlib.suppress(BrokenPipeError):
        os.write(order["report_fd"], str(child.pid).encode())
    os.close(order["report_fd"])

    while child.poll() is None and os.getppid() == order["owner_pid"]:
        if select.select([signals], [], [], LOOK_SECONDS)[0] and set(os.read(signals, 64)) - {signal.SIGCHLD}:
            break
    code = _stop(child, order)
    _kill_leftovers(child.pid)
    return code if code >= 0 else 128 - code


def _signal_pipe() -> int:
    """A pipe that gets one byte, the signal's number, for each signal that matters here."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
    for number in (signal.SIGCHLD, signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: None)
    return reader


def _prepare_child(order: Order) -> None:
    if order["user"] is not None:
        become = _appear_as if order["in_namespace"] else _switch_to
        become(*order["user"])
    # For the case that the keeper itself is killed. A change of user clears this, so it comes last.
    _prctl(PR_SET_PDEATHSIG, order["stop_signal"])


def _switch_to(uid: int, gid: int) -> None:
    os.setgroups([])
    os.setgid(gid)
    os.setuid(uid)


def _appear_as(uid: int, gid: int) -> None:
    """Enter a user namespace in which this process, and its owner's files, carry the given ids."""
    real_uid, real_gid = os.geteuid(), os.getegid()
    if ctypes.CDLL(None).unshare(CLONE_NEWUSER) != 0:
        raise PermissionError("user namespaces are forbidden")
    Path("/proc/self/uid_map").write_text(f"{uid} {real_uid} 1")
    with contextlib.suppress(OSError):  # Some sandboxes map no groups, and PostgreSQL needs none.
        Path("/proc/self/setgroups").write_text("deny")
        Path("/proc/self/gid_map").write_text(f"{gid} {real_gid} 1")


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


def _stop(child: subprocess.Popen[bytes], order: Order) -> int:
    child.send_signal(order["stop_signal"])
    child.send_signal(signal.SIGCONT)
    try:
        return child.wait(order["grace_seconds"])
    except subprocess.TimeoutExpired:
        child.kill()
        return child.wait()


def _kill_leftovers(group: int) -> None:
    """Kill the part's process group, then the orphans that left it, as PostgreSQL's backends do."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)
    while _has_living_children():
        import psutil  # Rarely needed, and a keeper should stay small.

        for orphan in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.NoSuchProcess):
                orphan.kill()
        time.sleep(0.01)


def _has_living_children() -> bool:
    try:
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    except ChildProcessError:
        return False
    return True


if __name__ == "__main__":
    if text := sys.stdin.read():  # Empty if the owner died before it gave the order.
        sys.exit(keep(json.loads(text)))
