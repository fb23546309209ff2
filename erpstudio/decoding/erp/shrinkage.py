"""Estimating a response from a noisy average. With few trials this, not the noise model, limits accuracy."""

import numpy as np
from scipy.fft import dct, idct
from scipy.ndimage import gaussian_filter1d

from erpstudio.processing.signal import Array

# Part of the design that cross-validation chose on public ERP training data ("Constants" in docs/auto.md).
_GAIN_FLOOR = 0.2
"""Added to every gain, so that a response too weak to be seen is still used."""
_SMOOTHING_SD = 2.0
"""The standard deviation, in samples or cosines, of the Gaussian that steadies the estimates of power."""


def shrink(means: Array, variance: float, power_weighted: bool) -> Array:
    """Keep the sources, times and frequencies at which averages, (n, n_channels, n_times), differ beyond their noise.

    The noise must be white, of this `variance`. The gains are Wiener's, from the observed power; for sources they are
    Gavish and Donoho's (2017). `power_weighted` is for averages of several participants, where weak differences stand
    out of the noise too but do not carry over to the next person. The result sums to zero, and has an arbitrary scale.
    """
    n, n_channels, n_times = means.shape
    wide = (means - means.mean(axis=0)).transpose(1, 0, 2).reshape(n_channels, -1) / np.sqrt(variance)
    fewer, more = sorted([n_channels, (n - 1) * n_times])
    values, vectors = np.linalg.eigh(wide @ wide.T if n_channels <= wide.shape[1] else wide.T @ wide)
    values, vectors = np.maximum(values[-fewer:], 1e-12), vectors[:, -fewer:]
    sources = vectors if n_channels <= wide.shape[1] else wide @ vectors / np.sqrt(values)
    ratio, power = fewer / more, values / more
    gains = np.sqrt(np.maximum(np.maximum(power - ratio - 1, 0) ** 2 - 4 * ratio, 0)) / power + _GAIN_FLOOR
    courses = (sources.T @ wide).reshape(-1, n, n_times)
    shares = gains**2 / (gains**2).sum() * n_times / more
    spectra = dct(courses, norm="ortho")
    over_time, over_frequency = (
        gaussian_filter1d(shares @ np.square(part).sum(axis=1), _SMOOTHING_SD, mode="nearest")
        for part in (courses, spectra)
    )
    kept = idct(spectra * _wiener(over_frequency), norm="ortho") * _wiener(over_time)
    if power_weighted:
        kept *= over_time
    return np.tensordot(sources * gains, kept, 1).transpose(1, 0, 2)


def _wiener(power: Array) -> Array:
    return 1 - 1 / np.maximum(power, 1) + _GAIN_FLOOR
