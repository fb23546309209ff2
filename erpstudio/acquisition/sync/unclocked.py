"""Recognising a sender that has no clock: a program that sends, sleeps for a period, and sends again.

An amplifier keeps sampling while its link is slow, so every delay is made up. Such a program never makes one up.
No straight line fits its stamps, and its delays are not losses: each sample was taken when its stamp says.
"""

from collections import deque

import numpy as np

from erpstudio.processing.signal import Array

PAUSE = 0.25
"""Seconds between two samples of such a sender that count as a gap: a judgement."""
UNCLOCKED = (
    "The EEG's sender keeps no steady rate, like a program that sleeps between samples. Markers go to the "
    f"sample with the nearest timestamp, and only pauses over {PAUSE:g} s are marked as gaps."
)
# These are judgements. The links that tests/acquisition/sync simulates check them together.
_MIN_STEPS, _MAX_STEPS = 12, 512  # between stamps, by which a sender is judged
_MIN_DELAYS = 3  # among them, that were never made up
_MAX_COMPUTED_ERROR = 2e-6
"""Seconds. A step this near to the nominal period was computed, as those within a chunk are."""
_CLOCK_NOISE = 2e-4
"""Seconds that a new measurement of the sender's clock can move a stamp by."""
_HISTORY_SECONDS = 60.0  # by which a marker may be late
_MAX_HISTORY_CHUNKS = 2**16  # which bounds the memory for that


class Pacing:
    """Judges a stream by the steps between its stamps, and finds a sample by its own stamp."""

    def __init__(self, period: float) -> None:
        self.unclocked = False
        self._period, self._last = period, np.nan
        self._excess: deque[float] = deque(maxlen=_MAX_STEPS)
        self._n_samples = self._n_steps = 0
        self._numbered: deque[tuple[Array, Array]] = deque()

    def observe(self, stamps: Array) -> None:
        """Learn from the stamps that have just arrived."""
        excess = np.diff(stamps, prepend=self._last) - self._period
        self._last, excess = float(stamps[-1]), excess[np.abs(excess) > _MAX_COMPUTED_ERROR]
        self._n_samples, self._n_steps = self._n_samples + len(stamps), self._n_steps + len(excess)
        least = min(self._excess) if self.unclocked else 0.0
        if len(excess) and excess.min() < least - _CLOCK_NOISE:  # a delay was made up
            self._excess.clear()
            self.unclocked = False
        elif len(excess) and not self.unclocked:
            self._excess.extend(excess.tolist())
            self.unclocked = len(self._excess) >= _MIN_STEPS and self._keeps_its_delays()

    def _keeps_its_delays(self) -> bool:
        """Look for steps that are far longer than any is shorter, and not by whole samples, as after a loss."""
        ordered = np.sort(self._excess)
        usual = ordered[len(ordered) // 2]
        margin = max(4 * (usual - ordered[0]), _CLOCK_NOISE)
        period = self._period + usual / round(self._n_samples / self._n_steps)
        delays = ordered[ordered > usual + margin] - usual
        if len(delays) < _MIN_DELAYS:
            return False
        fractions = np.abs(delays - np.round(delays / period) * period)
        return bool(np.count_nonzero((fractions > margin / 2 + delays / 100) & (delays < PAUSE)) >= _MIN_DELAYS)

    def remember(self, samples: Array, stamps: Array) -> None:
        """Note the numbers that samples were given."""
        self._numbered.append((samples, stamps))
        while self._numbered[0][1][-1] < stamps[-1] - _HISTORY_SECONDS or len(self._numbered) > _MAX_HISTORY_CHUNKS:
            self._numbered.popleft()

    def latest(self) -> tuple[int, float] | None:
        """Return the number and the stamp of the last sample that was remembered."""
        return (int(self._numbered[-1][0][-1]), float(self._numbered[-1][1][-1])) if self._numbered else None

    def nearest(self, time: float) -> int | None:
        """Return the sample whose stamp is nearest, or None if the time is before all that are remembered."""
        parts = []
        for part in reversed(self._numbered):
            parts.append(part)
            if part[1][0] <= time:
                break
        else:
            return None
        samples, stamps = map(np.concatenate, zip(*parts[:-3:-1], strict=True))
        if time > stamps[-1]:
            return int(samples[-1]) + round((time - stamps[-1]) / self._period)
        return round(float(np.interp(time, stamps, samples)))

    def forget(self) -> None:
        """Drop the samples that were remembered."""
        self._numbered.clear()
