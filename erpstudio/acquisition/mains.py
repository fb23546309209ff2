"""Finding the mains frequency in a stream, on all the evidence so far."""

from typing import Literal

import numpy as np

from erpstudio.processing.signal import Array
from erpstudio.processing.spectrum import power_spectrum

_LINE_FREQS: tuple[Literal[50, 60], ...] = (50, 60)

# These are judgements. With them, 1 or 2% of streams of simulated noise are taken for the mains in ten seconds.
_FMIN, _FMAX = 30, 85
"""Hz. The other frequencies in this band show how tall the peaks of noise alone are."""
_MAX_SHARE_OF_RATE = 0.49  # just under the Nyquist frequency
_PEAK_WIDTH, _FLANK_WIDTH = 2, 8  # Hz to each side; a peak is held against the power between the two
_MIN_PROMINENCE = 3.0  # times that power
_MIN_DEVIATIONS = 3.0  # of the log prominence of noise, by which the mains must stand out
_MIN_LEAD = 2  # times the prominence of the other mains frequency


class MainsDetector:
    """Electrodes share their noise, so how far chance can go is measured, and not taken from their count."""

    def __init__(self, sfreq: float) -> None:
        self.frequency: Literal[50, 60] | None = None
        """Once found it is kept, so that a weak hum does not come and go."""
        self.seconds = 0
        self._sfreq, self._size = sfreq, max(round(sfreq), 4)
        self._waiting: list[Array] = []
        self._power: Array | float = 0.0

    def add(self, data: Array) -> None:
        """Take the next (n_channels, n_samples) of unfiltered EEG."""
        self._waiting.append(data)
        if not (count := sum(part.shape[1] for part in self._waiting) // self._size):
            return
        data, rest = np.split(np.concatenate(self._waiting, axis=1), [count * self._size], axis=1)
        pieces = data.astype(float).reshape(len(data), count, self._size)
        pieces[~np.isfinite(pieces).all(axis=2)] = 0
        freqs, density = power_spectrum(np.diff(pieces, prepend=pieces[..., :1]), self._sfreq, self._size / self._sfreq)
        # Each second counts alike, so that one movement does not drown all the others.
        level = np.median(density, axis=2, keepdims=True)
        self._power += np.divide(density, level, out=np.zeros_like(density), where=level > 0).sum(axis=1)
        self._waiting, self.seconds = [rest], self.seconds + count
        self.frequency = _standing_out(freqs, np.asarray(self._power), self._sfreq) or self.frequency


def _standing_out(freqs: Array, power: Array, sfreq: float) -> Literal[50, 60] | None:
    band = (freqs >= _FMIN) & (freqs <= min(_FMAX, _MAX_SHARE_OF_RATE * sfreq))
    lines = [line for line in _LINE_FREQS if line <= _MAX_SHARE_OF_RATE * sfreq]
    if not lines or not len(power := power[power[:, band].all(axis=1)]):
        return None

    def prominence(freq: float) -> float:
        distance = np.abs(freqs - freq)
        around = np.median(power[:, (distance > _PEAK_WIDTH) & (distance < _FLANK_WIDTH)], axis=1)
        return float(np.median(np.log(power[:, distance.argmin()] / around)))

    noise = np.array(
        [prominence(freq) for freq in freqs[band] if min(abs(freq - line) for line in _LINE_FREQS) > _PEAK_WIDTH]
    )
    deviation = np.sqrt(2 * np.mean(np.maximum(noise, 0) ** 2))  # only peaks matter, and troughs go much further
    found = {line: prominence(line) for line in lines}
    best = max(found, key=found.__getitem__)
    rivals = [found[line] + np.log(_MIN_LEAD) for line in lines if line != best]
    return best if found[best] > max(np.log(_MIN_PROMINENCE), _MIN_DEVIATIONS * deviation, *rivals) else None


def detect_mains(data: Array, sfreq: float) -> Literal[50, 60] | None:
    """Return the mains frequency if one clearly stands out in a piece of EEG. It takes a second or more."""
    detector = MainsDetector(sfreq)
    detector.add(data)
    return detector.frequency
