"""Scores of waveforms. Each takes (..., n_times), the times, and the columns of the window."""

import numpy as np

from erpstudio.processing.signal import Array

NEIGHBOURHOOD = 0.01
"""Seconds on each side of a local peak, whose mean it must exceed: a judgement."""
AREA_FRACTION = 0.5  # the 50% area latency


def local_peak(waves: Array, times: Array, window: slice, sign: int) -> tuple[Array, Array]:
    """Return the amplitude and latency of the largest local peak, or NaN where the window has none.

    A local peak exceeds the sample before it and the mean of its neighbourhood on each side, and the sample after it
    does not exceed it. So the edge of a slope that runs out of the window is no peak.
    """
    reach = max(round(NEIGHBOURHOOD / (times[1] - times[0])), 1)
    padded = np.pad(sign * waves, [(0, 0)] * (waves.ndim - 1) + [(reach, reach)], constant_values=np.nan)

    def shifted(by: int) -> Array:
        return padded[..., window.start + reach + by : window.stop + reach + by]

    own = shifted(0)
    before, after = (sum(shifted(side * by) for by in range(1, reach + 1)) / reach for side in (-1, 1))
    peaks = (own > shifted(-1)) & (own >= shifted(1)) & (own > before) & (own > after)
    best, found = np.where(peaks, own, -np.inf).argmax(axis=-1), peaks.any(axis=-1)
    amplitude = sign * np.take_along_axis(own, best[..., None], axis=-1)[..., 0]
    return np.where(found, amplitude, np.nan), np.where(found, times[window][best], np.nan)


def area_latency(waves: Array, times: Array, window: slice, sign: int) -> Array:
    """Return the time that halves the area on one side of zero, or NaN where there is none.

    The area is summed by trapezoids, and the time is interpolated between samples.
    """
    heights = np.maximum(sign * waves[..., window], 0)
    if heights.shape[-1] < 2:
        return np.full(waves.shape[:-1], np.nan)
    pieces = (heights[..., 1:] + heights[..., :-1]) / 2
    totals = np.cumsum(pieces, axis=-1)
    wanted = AREA_FRACTION * totals[..., -1:]
    index = (totals >= wanted).argmax(axis=-1, keepdims=True)
    piece, total = np.take_along_axis(pieces, index, -1), np.take_along_axis(totals, index, -1)
    share = 1 - (total - wanted) / np.where(piece > 0, piece, np.nan)
    return np.asarray(times[window.start] + (index + share)[..., 0] * (times[1] - times[0]))
