"""A real worker whose solver fails, hangs or freezes its process, as the file in its first argument says."""

import ctypes
import sys
import time
from pathlib import Path

import highspy

from app.logs import configure_logs
from app.settings import load_settings
from workers.worker import run_worker

solve = highspy.Highs.run


def faulty_solve(solver):
    fault = Path(sys.argv[1]).read_text()
    if fault == "fail":
        raise RuntimeError("the solver broke")
    if fault == "hang":
        time.sleep(3600)
    if fault == "freeze":
        # This call holds the interpreter's lock, so that no other thread can give up on it.
        ctypes.PyDLL(None).sleep(3600)
    return solve(solver)


if __name__ == "__main__":
    highspy.Highs.run = faulty_solve
    configure_logs(load_settings())
    run_worker(load_settings(), concurrency=1)
