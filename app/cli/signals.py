"""How a command that has started servers is stopped."""

import contextlib
import signal
from collections.abc import Iterator


@contextlib.contextmanager
def stop_signals_interrupt() -> Iterator[None]:
    """Let the first SIGINT, SIGTERM or SIGHUP act as Ctrl-C, and let no later one cut the tidying short."""
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        if not interrupted:
            interrupted = True
            raise KeyboardInterrupt

    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As `nohup` leaves it.
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
