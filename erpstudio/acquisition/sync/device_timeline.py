"""The timeline of one device, told what its profile declares."""

import numpy as np

from erpstudio.acquisition.devices.profile import Profile
from erpstudio.acquisition.sync.counter import packet_size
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
        self._packet = 0 if first_counts is None else packet_size(first_counts)
        self._last_counts, self._n_counts = np.full(self._packet, np.nan), 0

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
        if self._packet and counts is not None:
            self._note_repeats(counts)
        return settled + self.push(times, arrival, lost)

    def _note_repeats(self, counts: Array) -> None:
        """A loss of one packet less than the counter's cycle shows only as a value that is kept for too long."""
        joined = np.concatenate([self._last_counts, counts])
        if (repeats := np.flatnonzero(counts == joined[: len(counts)])).size:
            self._repeated_at = self._n_counts + int(repeats[-1])
        self._last_counts, self._n_counts = joined[len(counts) :], self._n_counts + len(counts)
