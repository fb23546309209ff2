"""Finding lost samples from a file's timestamps.

Stamps are often times of arrival: they jitter, come in bursts and step backwards. None of that lasts, whereas after
a loss every stamp is later than the count of samples explains. So only the earliest stamps, the envelope, are believed.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from erpstudio.processing.signal import Array

_LASTING_SECONDS = 5.0  # a delay that is not made up in this time is a loss
_CERTAIN_LOSS_SECONDS = 0.1  # a lasting delay this long is a loss, however much single stamps jitter
_BURST_STEP = 5e-5  # seconds; stamps closer than this arrived together
_STEP_TOLERANCE = 2e-5
"""Steps that agree this closely were computed, not read from a clock."""


def chunk_ends(stamps: Array) -> Array:
    """Return the last row of each chunk, if only those were stamped; else none.

    LSL counts the others back from it at the nominal rate, so they say nothing of the true one.
    """
    steps, none = np.diff(stamps), np.empty(0, dtype=np.intp)
    usual = float(np.median(steps)) if len(steps) else 0.0
    ends = np.flatnonzero(np.abs(steps - usual) > _STEP_TOLERANCE)
    rounded = np.abs(stamps * 1e4 - np.round(stamps * 1e4)).max(initial=0) < 0.01
    if usual < _BURST_STEP or rounded or not 8 <= len(ends) <= len(steps) / 2:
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
    even = np.abs(steps - usual) < 0.45 * usual
    # Inside a burst the steps are even too, but add up to almost nothing beside the pauses.
    ordinary = np.sort(steps)[: -max(len(steps) // 1000, 3)].sum() if usual > _BURST_STEP else steps.sum()
    if even.mean() > 0.9 and (steps < 0.55 * usual).mean() < 0.005 and steps[even].sum() > ordinary / 8:
        return float(steps[even].mean())
    ends = np.flatnonzero(steps > 100 * _BURST_STEP)
    if usual < _BURST_STEP and 2 <= len(ends) < 64:  # too few bursts for what follows
        return max(float(np.median(np.diff(stamps[ends]) / np.diff(indices[ends]))), 0.0)
    lag = max(len(stamps) // 8, 1)
    return _refine_period(
        stamps, indices, float(np.median((stamps[lag:] - stamps[:-lag]) / (indices[lag:] - indices[:-lag])))
    )


def _refine_period(stamps: Array, indices: Array, period: float) -> float:
    """Improve a period by the slopes between the earliest stamps of every two seconds."""
    lag = max(len(stamps) // 8, 1)
    for _ in range(3):
        if not period > 1e-9:
            return 0.0
        low = _block_minima(stamps - indices * period, int(np.clip(2 / period, 1, lag)))
        slopes = np.diff(stamps[low]) / np.diff(indices[low])
        distance = np.abs(slopes - np.median(slopes))
        typical = distance <= 5 * np.median(distance)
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
    jitter = float(np.quantile(excess, 0.95))
    minima = delay[_block_minima(delay, max(window // 5, 1))]
    envelope_noise = float(np.quantile(np.abs(np.diff(minima)), 0.75)) if len(minima) > 4 else jitter
    threshold = np.full(
        len(delay), max(0.75 * period, min_gap, min(1.3 * jitter, max(_CERTAIN_LOSS_SECONDS, 4 * envelope_noise)))
    )
    # At the very end, a late burst cannot be told from a loss.
    threshold[-window // 5 :] = np.maximum(threshold[-1], 1.3 * np.quantile(excess, 0.999))
    highest = maximum_filter1d(envelope, 3 * window, origin=(3 * window - 1) // 2, mode="nearest")
    jumps = np.diff(envelope, prepend=envelope[0])
    rows = np.flatnonzero(envelope[1:] - highest[:-1] > threshold[1:]) + 1
    edges, near = [0, *rows.tolist(), len(delay)], int(np.clip(40 * jitter / period, 1, window))
    lost = np.zeros(len(delay), dtype=np.int64)
    for first, row, last in zip(edges, edges[1:], edges[2:], strict=False):
        before, after = delay[max(row - near, first) : row], delay[row : min(row + near, last)]
        size = min(after.min() - before.min(), jumps[row] + threshold[row])
        lasting = np.median(delay[row : row + window // 2]) - np.median(delay[max(row - window // 2, 0) : row])
        if size > threshold[row] and lasting > size / 2:
            lost[row] = round(min(size / period, 2**40))
    return lost
