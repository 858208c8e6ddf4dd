"""Tunes the garbage collector for a long-lived process that handles many rows."""

import gc


def settle_memory() -> None:
    """Call it once all is imported. Otherwise each large batch has the collector walk every module many times."""
    gc.freeze()
    gc.set_threshold(50_000)
