"""A first guess at a stream's clock, from its first seconds, that a gap among them does not upset."""

from itertools import pairwise

import numpy as np

from erpstudio.acquisition.sync.clock_fit import BIN_SECONDS, Bin, ClockFit, Line, plausible_period, summarise
from erpstudio.processing.signal import Array

# These are judgements, as are the counts of points in the code. The links that tests/acquisition/sync simulates check
# them together.
_MAX_EXACT_ERROR = 2e-5
"""Seconds. Stamps that keep to a line this closely were computed, not read from a clock on arrival."""
_EXACT_SHARE, _EXACT_SHARE_OF_FEW = 0.7, 0.99  # of the steps, those that must keep to it so
_MAX_JITTER = 0.04
"""Seconds. Among stamps that are not exact, a step up to this size is taken for jitter."""
_MIN_JITTERY_SECONDS = 2  # of such stamps, before a line is drawn through them


def initial_fit(samples: Array, stamps: Array, arrivals: Array, nominal: float, forced: bool) -> ClockFit | None:
    """Return None if stamps jitter and there is too little of them yet, unless `forced`."""
    edges = np.flatnonzero(np.diff(np.maximum.accumulate(stamps) // (BIN_SECONDS / 2))) + 1
    cuts = [slice(*part) for part in pairwise([0, *edges, len(stamps)]) if part[1] - part[0] > 1] or [slice(None)]

    def bins(period: float) -> list[Bin]:
        return [summarise(samples[cut], stamps[cut], arrivals[cut], period) for cut in cuts]

    points = np.array([(one.sample, one.stamp) for one in bins(nominal)])
    counts, seconds = np.diff(points[1:-1] if len(points) > 4 else points, axis=0).T
    misses = np.abs(seconds - counts * np.median(seconds / counts)) if len(counts) else counts
    min_share = _EXACT_SHARE if len(counts) > 5 else _EXACT_SHARE_OF_FEW
    exact = len(counts) > 1 and (misses < _MAX_EXACT_ERROR).mean() > min_share
    if not (forced or exact or (len(samples) * nominal >= _MIN_JITTERY_SECONDS and len(counts) >= 3)):
        return None
    period, scatter = nominal, 0.0
    if len(counts) > 1:
        kept = misses <= (_MAX_EXACT_ERROR if exact else max(4 * np.median(misses), _MAX_JITTER))
        measured = seconds[kept].sum() / counts[kept].sum()
        scatter = float(np.sqrt(np.mean((seconds - measured * counts)[kept] ** 2)))
        if plausible_period(measured, nominal) and abs(measured - nominal) > 2 * scatter / counts[kept].sum():
            period = float(measured)
    settled = bins(period)
    offset = min(one.stamp - period * one.sample for one in settled[: 1 if exact else 3])
    spread = float(np.median([one.spread for one in settled]))
    return ClockFit(nominal, Line(period, offset, scatter), float((arrivals - period * samples).min()), spread)
