"""How long work reports its progress, and how it is cancelled."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Called with (what is being done, steps done, steps in all). It may raise `Cancelled` to stop the work."""


def silent(what: str, done: int, total: int) -> None:
    """Report nothing."""
