"""Landmarks: places in EEG that the signal itself chooses, so that a copy has them wherever it begins.

A landmark is a channel's steepest rise for some way around. Its key is the signs of fixed projections of the slopes
about it (a locality-sensitive hash), which neither an offset nor a unit changes, and rounding seldom does.
"""

import hashlib
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from erpstudio.processing.signal import Array, Recording, StoredEpochs

# The sizes and limits are judgements, which the fingerprints that models store have since fixed.
WINDOW = 48
"""Slopes in a key, and its bits: about 0.4 s, which fits inside an epoch."""
LANDMARK = np.dtype([("key", "u8"), ("sample", "i8"), ("row", "i2")])
_SLOPE_RATE = 120
"""Slopes are taken at this rate or somewhat over, in Hz: faster ones hold little but rounding in filtered EEG."""
_MAINS = (50, 60)  # Hz
_PIECE_SECONDS = 8
_BLOCK_PER_CHANNEL, _MIN_BLOCK = 4, 16
"""A channel's landmarks lie some three blocks apart, so a file has one for each 12 samples, whatever its cap."""
_MIN_ZERO_CROSSING_RATE = 0.06
"""The share of slopes that change sign. Activity at 4 Hz has this many; a flat line, step or decay has fewer."""
_MIN_INNOVATION = 0.002
"""Of the typical slope. EEG under mains 200 times as steep has this much; a sine in 16 bits has less."""
_MIN_PERIOD = 12
"""In slopes: 0.1 s, over which EEG no longer predicts itself well."""
_TAPS = 5
"""Enough to delay two sines by any fraction of a sample."""
_MAX_SLOPE = 4
"""Times the typical one. Steeper slopes are clipped, or the edges of a square wave would outweigh the rest."""
_FITTED_SHARE = 0.75
"""Of the slopes, those that fit best. A few odd ones would spoil the fit of all the rest."""


class SampleAxis:
    """A file's EEG channels on one axis of samples. Stored epochs lie end to end."""

    def __init__(self, contents: Recording | StoredEpochs) -> None:
        self.contents, self.sfreq = contents, contents.info.sfreq
        self._rows = np.flatnonzero(np.array(contents.info.ch_types) == "eeg")
        self.n_channels = len(self._rows)
        self.step = max(int(self.sfreq // _SLOPE_RATE), 1)
        """Samples that a slope spans."""
        self.span = WINDOW * self.step
        self.segment = contents.n_samples if isinstance(contents, Recording) else contents.data.shape[2]
        """The length of the recording, or of an epoch."""

    def bounds(self, sample: int) -> tuple[int, int]:
        """Return the range in which slopes start, in the recording or epoch that holds a sample."""
        start = sample - sample % self.segment
        return start, start + self.segment - self.step

    def slopes(self, start: int, stop: int) -> Array:
        """Return (n_channels, stop - start): the rise from each sample to that a step later, or 0 if one is missing."""
        if isinstance(self.contents, Recording):
            data = self.contents.read(start, stop + self.step)
        else:
            epoch, first = divmod(start, self.segment)
            data = self.contents.data[epoch, :, first : first + stop - start + self.step]
        if self.n_channels < len(data):
            data = data[self._rows]
        with np.errstate(invalid="ignore", over="ignore"):
            slopes = data[:, self.step :] - data[:, : -self.step]
            return slopes if np.isfinite(slopes.sum()) else np.nan_to_num(slopes, posinf=0, neginf=0)


def scan(samples: SampleAxis) -> Iterator[tuple[int, Array, Array]]:
    """Yield each piece of a file: its first sample, its slopes, and its landmarks, each at the start of its window."""
    if not samples.n_channels:
        return
    projections = _projections(round(samples.sfreq) / samples.step)
    for start, stop, block in _pieces(samples):
        slopes = samples.slopes(start, stop)
        rows, columns = _peaks(slopes[:, samples.span // 2 : stop - start - samples.span // 2], block)
        windows = slopes[rows[:, None], columns[:, None] + samples.step * np.arange(WINDOW)]
        found = np.empty(len(rows), LANDMARK)
        found["key"] = (windows @ projections > 0) @ (1 << np.arange(WINDOW))
        found["sample"], found["row"] = start + columns, rows
        yield start, slopes, found[_zero_crossing_rate(windows) >= _MIN_ZERO_CROSSING_RATE]


def innovation(slopes: Array) -> Array | None:
    """Return what one channel's successive slopes hold beyond a repetition of themselves; None if next to nothing.

    Only this tells one recording from another: flat lines, mains and calibration signals are alike in all.
    """
    typical = _abs_quantile(slopes)
    if not typical or _zero_crossing_rate(slopes) < _MIN_ZERO_CROSSING_RATE:
        return None
    clipped = np.clip(slopes.astype(float) / typical, -_MAX_SLOPE, _MAX_SLOPE)
    n = len(clipped)
    lags = np.arange(_MIN_PERIOD, n // 2 + 1)
    period = lags[np.argmax(np.correlate(clipped, clipped, "full")[n - 1 + lags] / (n - lags))]
    present = clipped[period + _TAPS // 2 :]
    past = np.lib.stride_tricks.sliding_window_view(clipped, _TAPS)[: len(present)]
    residual = _residual(past, present)
    usual = np.abs(residual) <= _abs_quantile(residual, _FITTED_SHARE)
    if _abs_quantile(_residual(past[usual], present[usual])) <= _MIN_INNOVATION:
        return None
    return np.asarray(residual * typical)


def _abs_quantile(values: Array, quantile: float = 0.5) -> float:
    """Return a quantile of the sizes. On so few values, sorting is quicker than NumPy's own function."""
    return float(np.sort(np.abs(values))[int(quantile * len(values))])


def _residual(past: Array, present: Array) -> Array:
    return np.asarray(present - past @ np.linalg.lstsq(past, present, rcond=1e-4)[0])


def _zero_crossing_rate(slopes: Array) -> Array:
    signs = np.sign(slopes)
    return np.asarray(np.mean(signs[..., 1:] * signs[..., :-1] < 0, axis=-1))


def _pieces(samples: SampleAxis) -> Iterator[tuple[int, int, int]]:
    """Yield ranges of slopes, which overlap by a window, and the block in each. An epoch is a single block."""
    places = samples.segment - samples.step - samples.span
    if places < 1:
        return
    if isinstance(samples.contents, StoredEpochs):
        for epoch in range(len(samples.contents.data)):
            yield *samples.bounds(epoch * samples.segment), places
        return
    size = round(_PIECE_SECONDS * samples.sfreq)
    for start in range(0, places, size):
        own = min(size, places - start)
        block = max(_BLOCK_PER_CHANNEL * samples.n_channels, _MIN_BLOCK)
        yield start, start + own + samples.span, own // max(own // block, 1)


def _peaks(slopes: Array, block: int) -> tuple[Array, Array]:
    """Return the row and column of each block's largest slope, if that tops the blocks on either side."""
    blocks = slopes[:, : slopes.shape[1] // block * block].reshape(len(slopes), -1, block)
    places = blocks.argmax(axis=2)
    tops = np.pad(np.take_along_axis(blocks, places[..., None], axis=2)[..., 0], ((0, 0), (1, 1)))
    rows, numbers = np.nonzero((tops[:, 1:-1] > tops[:, :-2]) & (tops[:, 1:-1] >= tops[:, 2:]))
    return rows, numbers * block + places[rows, numbers]


@lru_cache
def _projections(rate: float) -> Array:
    """Return (WINDOW, WINDOW) random directions that are blind to drift and mains, and to the peak itself.

    Models store fingerprints made with these, so they come from a hash: NumPy's generators may change.
    """
    directions = np.frombuffer(hashlib.shake_128(b"landmarks").digest(WINDOW**2), np.int8).reshape(WINDOW, WINDOW)
    places = np.arange(WINDOW)
    hum = [wave(2 * np.pi * freq * places / rate) for freq in _MAINS for wave in (np.sin, np.cos)]
    common = np.column_stack([np.ones(WINDOW), places == WINDOW // 2, *hum])
    return np.asarray(directions - common @ np.linalg.lstsq(common, directions, rcond=1e-6)[0], dtype=np.float32)
