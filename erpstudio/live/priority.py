"""Letting a prediction go ahead of drawing. Both need Python's lock, of which a process has only one."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_MAX_YIELD = 0.005
"""Seconds: a little over a prediction by `auto` (docs/benchmarks.md). A slow method must not hold up the window."""
_clear = threading.Event()
_clear.set()


@contextmanager
def urgent() -> Iterator[None]:
    """Mark work that `yield_to_urgent` waits for."""
    _clear.clear()
    try:
        yield
    finally:
        _clear.set()


def yield_to_urgent() -> None:
    """Wait briefly if urgent work is under way."""
    _clear.wait(_MAX_YIELD)
