"""Times and sizes as the live view writes them."""

import math


def clock(seconds: float) -> str:
    """Write a time as 4:07 or 1:04:07."""
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


def time_left(seconds: float) -> str:
    """Write an estimate of what remains."""
    return f"{math.ceil(seconds / 60)} min left" if seconds > 90 else f"{math.ceil(seconds)} s left"


def disk_size(n_bytes: int) -> str:
    """Write free space, rounded down."""
    return f"{n_bytes // 10**8 / 10:g} GB" if n_bytes >= 10**9 else f"{n_bytes // 10**6} MB"
