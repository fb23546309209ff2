"""Finding lost samples from a file's timestamps.

Stamps are often times of arrival: they jitter, come in bursts and step backwards. None of that lasts, whereas after
a loss every stamp is later than the count of samples explains. So only the earliest stamps, the envelope, are believed.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from erpstudio.processing.signal import Array

# These are all judgements. Lower limits would find smaller losses, and take more of the jitter for losses.
_LASTING_SECONDS = 5.0  # a delay that is not made up in this time is a loss
_CERTAIN_LOSS_SECONDS = 0.1  # a lasting delay this long is a loss, however much single stamps jitter
_MIN_LOSS = 0.75  # sample periods
_JITTER_QUANTILE, _END_QUANTILE = 0.95, 0.999  # of the stamps' delays over the envelope
_JITTER_MARGIN = 1.3  # times the jitter, which a loss must exceed
_NOISE_QUANTILE, _NOISE_MARGIN = 0.75, 4  # likewise for the envelope's own steps, from one second to the next
_SIZING_JITTERS = 40  # a loss is measured over this many times the jitter, on either side

# Judgements on how stamps were made.
_BURST_STEP = 5e-5  # seconds; stamps closer than this arrived together
_BURST_PAUSE = 100 * _BURST_STEP  # seconds; a longer step parts two bursts
_STEP_TOLERANCE = 2e-5  # seconds; steps that agree this closely were computed, not read from a clock
_ROUNDED_STAMPS = 1e4  # to the second; stamps that were printed no finer than this step unevenly without chunks
_MIN_CHUNKS = 8
_EVEN_STEP = 0.45  # of the usual step; one that differs by less is even
_MIN_EVEN_SHARE, _MAX_SHORT_SHARE = 0.9, 0.005  # of all steps, for the mean of the even ones to be the period
_MIN_EVEN_TIME = 1 / 8  # the share of the time that they must fill

# Judgements on measuring the period of uneven stamps.
_MIN_BURSTS = 64  # with fewer, the period is taken from burst to burst
_LAGS = 8  # in a file's length; the first estimate compares stamps that are one lag apart
_BLOCK_SECONDS = 2  # each gives one earliest stamp
_OUTLIER_MADS = 5  # median absolute deviations, past which a slope is left out

MAX_LOSS = 2**40
"""Samples in one gap, so that the stamps of a damaged file cannot overflow an integer."""


def chunk_ends(stamps: Array) -> Array:
    """Return the last row of each chunk, if only those were stamped; else none.

    LSL counts the others back from it at the nominal rate, so they say nothing of the true one.
    """
    steps, none = np.diff(stamps), np.empty(0, dtype=np.intp)
    usual = float(np.median(steps)) if len(steps) else 0.0
    ends = np.flatnonzero(np.abs(steps - usual) > _STEP_TOLERANCE)
    rounded = np.abs(stamps * _ROUNDED_STAMPS - np.round(stamps * _ROUNDED_STAMPS)).max(initial=0) < 0.01
    if usual < _BURST_STEP or rounded or not _MIN_CHUNKS <= len(ends) <= len(steps) / 2:
        return none
    # Losses are whole numbers of samples, and chunks are all over the file.
    whole = np.abs(steps[ends] - np.round(steps[ends] / usual) * usual) < _STEP_TOLERANCE
    return ends if whole.mean() < 0.5 and np.diff(ends).mean() * len(ends) > len(steps) / 2 else none


def without_deduced(stamps: Array, indices: Array, period: float) -> Array:
    """Return the stamps with those inside a chunk counted back from its last at the true period."""
    if not len(ends := chunk_ends(stamps)):
        return stamps
    ends = np.append(ends, len(stamps) - 1)
    last = ends[np.searchsorted(ends, np.arange(len(stamps)))]
    return np.asarray(stamps[last] - (indices[last] - indices) * period)


def measure_period(stamps: Array, indices: Array) -> float:
    """Return the seconds from one sample to the next, undisturbed by gaps; 0 if the stamps do not advance."""
    steps = np.diff(stamps) / np.diff(indices)
    if not len(steps):
        return 0.0
    if len(ends := chunk_ends(stamps)):
        return _refine_period(stamps, indices, float(np.median(np.diff(stamps[ends]) / np.diff(indices[ends]))))
    usual = float(np.median(steps))
    even = np.abs(steps - usual) < _EVEN_STEP * usual
    # Inside a burst the steps are even too, but add up to almost nothing beside the pauses.
    ordinary = np.sort(steps)[: -max(len(steps) // 1000, 3)].sum() if usual > _BURST_STEP else steps.sum()
    short = steps < (1 - _EVEN_STEP) * usual
    mostly_even = even.mean() > _MIN_EVEN_SHARE and short.mean() < _MAX_SHORT_SHARE
    if mostly_even and steps[even].sum() > _MIN_EVEN_TIME * ordinary:
        return float(steps[even].mean())
    ends = np.flatnonzero(steps > _BURST_PAUSE)
    if usual < _BURST_STEP and 2 <= len(ends) < _MIN_BURSTS:
        return max(float(np.median(np.diff(stamps[ends]) / np.diff(indices[ends]))), 0.0)
    lag = max(len(stamps) // _LAGS, 1)
    slopes = (stamps[lag:] - stamps[:-lag]) / (indices[lag:] - indices[:-lag])
    return _refine_period(stamps, indices, float(np.median(slopes)))


def _refine_period(stamps: Array, indices: Array, period: float) -> float:
    """Improve a period by the slopes between the earliest stamps of every few seconds."""
    lag = max(len(stamps) // _LAGS, 1)
    for _ in range(3):
        if not period > 1e-9:
            return 0.0
        low = _block_minima(stamps - indices * period, int(np.clip(_BLOCK_SECONDS / period, 1, lag)))
        slopes = np.diff(stamps[low]) / np.diff(indices[low])
        distance = np.abs(slopes - np.median(slopes))
        typical = distance <= _OUTLIER_MADS * np.median(distance)
        period = float(np.average(slopes[typical], weights=np.diff(indices[low])[typical]))
    return max(period, 0.0)


def _block_minima(values: Array, size: int) -> Array:
    blocks = values[: len(values) // size * size].reshape(-1, size)
    return blocks.argmin(axis=1) + size * np.arange(len(blocks))


def stamp_losses(stamps: Array, indices: Array, period: float, min_gap: float = 0.0) -> Array:
    """Return the samples lost before each row, beyond what `indices` allows for, in gaps over `min_gap` seconds."""
    delay = stamps - stamps[0] - (indices - indices[0]) * period
    window = int(np.clip(_LASTING_SECONDS / period, 2, len(delay)))
    envelope = minimum_filter1d(delay, window, origin=-(window // 2), mode="nearest")
    excess = delay - envelope
    jitter = float(np.quantile(excess, _JITTER_QUANTILE))
    minima = delay[_block_minima(delay, max(window // 5, 1))]
    envelope_noise = float(np.quantile(np.abs(np.diff(minima)), _NOISE_QUANTILE)) if len(minima) > 4 else jitter
    above_noise = min(_JITTER_MARGIN * jitter, max(_CERTAIN_LOSS_SECONDS, _NOISE_MARGIN * envelope_noise))
    threshold = np.full(len(delay), max(_MIN_LOSS * period, min_gap, above_noise))
    # At the very end, a late burst cannot be told from a loss.
    threshold[-window // 5 :] = np.maximum(threshold[-1], _JITTER_MARGIN * np.quantile(excess, _END_QUANTILE))
    highest = maximum_filter1d(envelope, 3 * window, origin=(3 * window - 1) // 2, mode="nearest")
    jumps = np.diff(envelope, prepend=envelope[0])
    rows = np.flatnonzero(envelope[1:] - highest[:-1] > threshold[1:]) + 1
    edges, near = [0, *rows.tolist(), len(delay)], int(np.clip(_SIZING_JITTERS * jitter / period, 1, window))
    lost = np.zeros(len(delay), dtype=np.int64)
    for first, row, last in zip(edges, edges[1:], edges[2:], strict=False):
        before, after = delay[max(row - near, first) : row], delay[row : min(row + near, last)]
        size = min(after.min() - before.min(), jumps[row] + threshold[row])
        lasting = np.median(delay[row : row + window // 2]) - np.median(delay[max(row - window // 2, 0) : row])
        if size > threshold[row] and lasting > size / 2:
            lost[row] = round(min(size / period, MAX_LOSS))
    return lost
