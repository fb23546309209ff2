"""The features of `binned-lgbm`, and the averages of k trials that it learns from (Yoshioka et al.)."""

from itertools import combinations
from math import comb

import numpy as np

from erpstudio.processing.filters import regrid
from erpstudio.processing.signal import Array

BIN = 0.01  # seconds, from the paper
_POINTS_PER_BIN = 10
"""In a bin, as at the paper's rate of 1000 Hz."""
_MAX_LISTED_RATIO = 20
"""A judgement, for speed: up to this many combinations for each one wanted are listed, rather than drawn blindly."""


def into_bins(waves: Array, sfreq: float) -> Array:
    """Resample (..., n_times) into (..., n_bins, 10). At a headset's own rate a bin would hold too few samples."""
    n_bins = round((waves.shape[-1] - 1) / sfreq / BIN)
    fine = np.arange(n_bins * _POINTS_PER_BIN) * BIN / _POINTS_PER_BIN
    n_inside = int(np.count_nonzero(fine <= (waves.shape[-1] - 1) / sfreq))
    resampled = regrid(waves, sfreq, 0.0, _POINTS_PER_BIN / BIN, 0.0, n_inside)
    return resampled[..., np.minimum(np.arange(len(fine)), n_inside - 1)].reshape(
        *waves.shape[:-1], n_bins, _POINTS_PER_BIN
    )


def bin_features(bins: Array) -> Array:
    """Return (n_rows, 2 * n_bins): each bin's mean, then each bin's standard deviation."""
    return np.hstack([bins.mean(axis=-1), bins.std(axis=-1)])


def draw_groups(n_trials: int, k: int, n_groups: int, rng: np.random.Generator) -> Array:
    """Return (n_groups, k): combinations of trials, drawn at random from all that there are."""
    if comb(n_trials, k) <= _MAX_LISTED_RATIO * n_groups:
        return rng.permutation(np.array(list(combinations(range(n_trials), k))))[:n_groups]
    groups: dict[tuple[int, ...], None] = {}
    while len(groups) < n_groups:
        draws = np.sort(rng.integers(n_trials, size=(n_groups, k)), axis=1)
        groups.update(dict.fromkeys(map(tuple, draws[np.diff(draws, axis=1).all(axis=1)].tolist())))
    return np.array(list(groups)[:n_groups])


def undersample(
    bins: Array, targets: Array, k: int, max_averages: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return the features and targets of averages of `k` trials: as many of each class as the rarest gives."""
    counts = np.bincount(targets)
    n_groups = min(comb(int(counts.min()), k), max_averages)
    averages = [
        bins[targets == child][draw_groups(int(count), k, n_groups, rng)].mean(axis=1)
        for child, count in enumerate(counts)
    ]
    return bin_features(np.concatenate(averages)), np.repeat(np.arange(len(counts)), n_groups)
