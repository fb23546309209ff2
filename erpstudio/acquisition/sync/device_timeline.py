"""The timeline of one device, told what its profile declares."""

import numpy as np

from erpstudio.acquisition.devices.profile import Profile
from erpstudio.acquisition.sync.timeline import Stretch, Timeline
from erpstudio.processing.signal import Array

_POLLED = 0.015
"""Seconds within which a board's samples are usually fetched: a judgement. An older stamp was made up, or waited."""


class DeviceTimeline(Timeline):
    """A recording and the amplifier test number their samples with this alike."""

    def __init__(self, sfreq: float, profile: Profile, first_counts: Array | None) -> None:
        """`first_counts` is about a second of the counter's channel, if there is one."""
        self._counter = None if first_counts is None else profile.counter(first_counts)
        self._clock = profile.clock
        super().__init__(sfreq, self._counter.cycle if self._counter else 0, has_crystal=profile.clock != "unknown")

    @property
    def counts_losses(self) -> bool:
        """Whether losses are known from a counter, and not only from stamps."""
        return self._counter is not None and not self.counter_is_wrong

    def accept(
        self, times: Array, arrival: float, counts: Array | None, reconnected: bool, clock_is_known: bool
    ) -> list[Stretch]:
        """Take the next samples' times and counter; return what is now settled."""
        settled = self.reconnect() if reconnected else []
        self.clock_is_known = clock_is_known and self._clock != "own"
        if self._clock == "spread":
            times = np.full(len(times), max(times[-1], arrival - _POLLED))
        lost = self._counter.lost_before(counts) if self._counter and counts is not None else None
        return settled + self.push(times, arrival, lost)
