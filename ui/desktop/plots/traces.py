"""The latest seconds of a signal, and its markers."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from erpstudio.processing.signal import Array

MAX_SWEEP_SECONDS = 10.0  # the longest that the EEG panel offers
_MAX_FLAGS = 500  # a judgement: it bounds the work of a frame when markers flood in
BAD, REFERENCE = "bad", "ref"
"""Tags of a trace. Any other tag, such as flat, is a fault."""


@dataclass(frozen=True)
class Flag:
    """A marker as it is drawn. One without a colour is housekeeping; one with a length is a span."""

    sample: int
    text: str
    colour: str = ""
    n_samples: int = 0


class Traces:
    """A ring that holds a little more than two of the longest sweeps."""

    def __init__(self, ch_names: Sequence[str], sfreq: float) -> None:
        self.ch_names, self.sfreq = tuple(ch_names), sfreq
        self.flags: deque[Flag] = deque(maxlen=_MAX_FLAGS)
        self.n_flags = 0
        """How many have ever been added."""
        self.end = 0
        """The index of the next sample."""
        self._ring = np.zeros((len(ch_names), round((2 * MAX_SWEEP_SECONDS + 1) * sfreq)), dtype=np.float32)

    def append(self, data: Array, first_sample: int | None = None) -> None:
        """Add (n_channels, n_samples) in volts, by default straight after the last."""
        size = self._ring.shape[1]
        self.end = (self.end if first_sample is None else first_sample) + data.shape[1]
        while self.flags and self.flags[0].sample + self.flags[0].n_samples < self.end - MAX_SWEEP_SECONDS * self.sfreq:
            self.flags.popleft()
        data = data[:, -size:]
        start = (self.end - data.shape[1]) % size
        fits = min(size - start, data.shape[1])
        self._ring[:, start : start + fits] = data[:, :fits]
        self._ring[:, : data.shape[1] - fits] = data[:, fits:]

    def flag(self, flag: Flag) -> None:
        """Add a marker, which may point at an earlier sample."""
        self.flags.append(flag)
        self.n_flags += 1

    def read(self, start: int, stop: int, rows: slice = slice(None)) -> Array:
        """Return recent samples, by their indices in the whole signal. The result may be a view."""
        size = self._ring.shape[1]
        first = start % size
        if first + stop - start <= size:
            return self._ring[rows, first : first + stop - start]
        return np.concatenate([self._ring[rows, first:], self._ring[rows, : first + stop - start - size]], axis=1)
