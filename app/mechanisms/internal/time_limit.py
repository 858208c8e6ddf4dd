"""Gives up on work that hangs, so that a simpler rule can take over."""

import ctypes
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Protocol, TypeVar

Result = TypeVar("Result")

STEP_SECONDS = 20.0
"""For renewing the promises, or one clearing. Either takes about a second for 50,000 cars."""


class Runner(Protocol):
    def __call__(self, seconds: float, work: Callable[[], Result], *, interrupt: bool = True) -> Result: ...


def directly(seconds: float, work: Callable[[], Result], *, interrupt: bool = True) -> Result:
    """`within`, without the limit."""
    return work()


def within(seconds: float, work: Callable[[], Result], *, interrupt: bool = True) -> Result:
    """Run on a daemon thread, and raise TimeoutError after `seconds`.

    Python code that is left spinning would slow the whole process for good, so it is interrupted.
    That cannot reach into a solver, which has to be left to its own time limit.
    """
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    thread = threading.Thread(target=run, name="time-limited", daemon=True)
    thread.start()
    try:
        return future.result(seconds)
    except TimeoutError:
        if interrupt and thread.ident and not future.done():
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(thread.ident), ctypes.py_object(TimeoutError)
            )
        raise TimeoutError(f"no result within {seconds:g} s") from None
