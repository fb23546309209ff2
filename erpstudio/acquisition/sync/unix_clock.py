"""Moving stamps from Unix time to the LSL clock."""

import time
from collections import deque

from erpstudio.protocol.lsl import load_lsl

_MAX_RESOLUTION = 0.02
"""Seconds: more than the coarsest step of the Unix clock, which is 15.6 ms on Windows."""
_N_READINGS = 200  # the latest, of which the best is used; a judgement


class UnixClock:
    """Follows the offset between this computer's two clocks, also when the time of day is set."""

    def __init__(self) -> None:
        self._local_clock = load_lsl().local_clock
        self._readings: deque[float] = deque(maxlen=_N_READINGS)

    def offset(self) -> float:
        """Return Unix time less LSL time. A coarse tick or a pause lowers a reading, so the highest is the best."""
        before, unix, after = self._local_clock(), time.time(), self._local_clock()
        if self._readings and unix - before < max(self._readings) - _MAX_RESOLUTION:
            self._readings.clear()
        self._readings.append(unix - after)
        return max(self._readings)
