"""The limit on every inferred gap: a recording is never longer than the time that passed."""

import math

from erpstudio.acquisition.amplifier import MAX_CLOCK_LAG

# These are judgements. Larger ones let false gaps be longer, and smaller ones cut true gaps short.
_START_TOLERANCE = 0.25  # seconds, for a first sample that was late
_MAX_RATE_RATIO = 1.005
"""How much faster than its nominal rate a healthy device can be. A Muse S Athena is 0.15% fast."""
_MAX_BACKLOG = 3.0
"""Seconds of samples that may turn out to be from before the stream seemed to begin."""
_OUTRUN_SECONDS = 3.0
"""Seconds for which a sender that has got further ahead than that counts as still outrunning its rate."""


class ElapsedTime:
    """Counts the samples that the time since a stream began has room for."""

    def __init__(self, sfreq: float) -> None:
        self._rate, self._n_received = sfreq * _MAX_RATE_RATIO, 0
        self._began = self._now = math.nan
        self._backlog, self._raced_at = 0.0, -math.inf
        self._n_excused: float | None = 0.0
        """What was filled in during a race; None until the race is over."""

    def observe(self, first_stamp: float, n_samples: int, arrival: float) -> None:
        """Note samples that have arrived."""
        if not self._n_received:
            self._began = arrival - n_samples / self._rate
            if abs(arrival - first_stamp) < MAX_CLOCK_LAG:
                self._began = min(self._began, first_stamp)
        self._n_received, self._now = self._n_received + n_samples, arrival
        ahead = self._n_received / self._rate - (arrival - self._began)
        if ahead > max(self._backlog, _MAX_BACKLOG):
            self._raced_at, self._n_excused = arrival, None
        self._backlog = max(self._backlog, ahead)

    def room(self, n_filled: float) -> float:
        """Return how many more samples can have been lost, beside those that are filled in already.

        A sender that outruns its own rate, as a file played fast does, says nothing of time by its arrivals. While it
        does so, it can have lost as many samples as it has sent.
        """
        if self._now - self._raced_at < _OUTRUN_SECONDS:
            return max(self._n_received - n_filled, 0)
        if self._n_excused is None:
            self._n_excused = n_filled
        seconds = self._now - self._began + self._backlog + _START_TOLERANCE
        return max(math.floor(seconds * self._rate - self._n_received - n_filled + self._n_excused), 0)
