"""The mathematics of flicker responses: references, canonical correlations, the filter bank and TRCA filters."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from scipy import signal

from erpstudio.processing.signal import Array
from erpstudio.protocol.preprocessing import line_frequencies

# The filter bank of FBCCA as it is usually formulated, after Chen et al. (2015).
BAND_EDGES = (6.0, 14.0, 22.0, 30.0, 38.0)  # Hz: the sub-bands' lower edges, 8 Hz apart
BAND_TOP = 90.0  # Hz

# Judgements.
MAX_FREQUENCY_SHARE = 0.45  # of the sampling rate: nine tenths of the Nyquist frequency
BAND_MARGINS = (0.9, 1.1)  # a band that is widened for the flickers runs from 10% below them to 10% above
_MIN_BANDWIDTH = 4  # Hz; a sub-band that the sampling rate leaves no wider than this is dropped
_FILTER_ORDER, _RIPPLE = 6, 0.5  # of each sub-band's Chebyshev type I filter; the ripple is in dB
_PADDING = 0.25  # seconds that are mirrored at each end of an epoch for that filter
_MAINS_MARGIN = 1.0  # Hz to each side of a multiple of the mains

_RANK_TOLERANCE = 1e-10  # of the largest eigenvalue; anything smaller is rounding error


def near_mains(frequencies: Array, line_freq: float | None) -> Array:
    """Tell which frequencies lie within 1 Hz of a multiple of the mains; of 50 or 60 Hz, where that is unknown."""
    near = np.zeros(np.shape(frequencies), dtype=bool)
    for mains in line_frequencies(line_freq):
        near |= np.abs(frequencies - mains * np.maximum(np.round(frequencies / mains), 1)) <= _MAINS_MARGIN
    return near


def band_top(sfreq: float) -> float:
    """Return the upper edge of the band that is decoded at this sampling rate, in Hz."""
    return min(BAND_TOP, MAX_FREQUENCY_SHARE * sfreq)


def usable_harmonics(harmonics: Array, top: float, line_freq: float | None) -> Array:
    """Tell which of (n_frequencies, n_harmonics), in Hz, can be used. A fundamental always is.

    An overtone is left out if it is not below `top`, or if mains hum would match it in every epoch.
    """
    usable = (harmonics < top) & ~near_mains(harmonics, line_freq)
    usable[:, 0] = True
    return usable


def whiten(X: Array) -> Array:
    """Return orthonormal rows that span the centred rows of each (..., n_rows, n_times).

    Flat or dependent rows, as an average reference leaves, come back as zeros.
    """
    centred = X - X.mean(axis=-1, keepdims=True, dtype=float)
    values, vectors = np.linalg.eigh(centred @ centred.mT)
    kept = values > _RANK_TOLERANCE * values[..., -1:]
    return (vectors * (kept / np.sqrt(np.where(kept, values, 1)))[..., None, :]).mT @ centred


def references(
    frequencies: Sequence[float] | Array, n_times: int, sfreq: float, n_harmonics: int, line_freq: float | None
) -> Array:
    """Return an orthonormal basis of each frequency's sines and cosines, (n_frequencies, 2 * n_harmonics, n_times).

    Only the `usable_harmonics` that the rate can carry are included.
    """
    harmonics = np.outer(frequencies, np.arange(1, n_harmonics + 1))
    usable = usable_harmonics(harmonics, MAX_FREQUENCY_SHARE * sfreq, line_freq)
    angles = 2 * np.pi * harmonics[..., None] * np.arange(n_times) / sfreq
    return whiten(np.concatenate([wave(angles) * usable[..., None] for wave in (np.sin, np.cos)], axis=1))


def canonical_correlations(X: Array, bases: Array) -> Array:
    """Return the largest canonical correlation of each epoch with each basis from `references` (Lin et al. 2007).

    ``X`` is (n_epochs, n_channels, n_times); the result is (n_epochs, n_frequencies).
    """
    n_frequencies, n_waves, n_times = bases.shape
    overlap = whiten(X).reshape(-1, n_times) @ bases.reshape(-1, n_times).T
    overlap = overlap.reshape(*X.shape[:2], n_frequencies, n_waves).transpose(0, 2, 1, 3)
    return np.sqrt(np.clip(np.linalg.eigvalsh(overlap.mT @ overlap)[..., -1], 0, 1))


def canonical_variates(X: Array, bases: Array) -> tuple[Array, Array]:
    """Return the mix of channels and the mix of references that correlate best, each (n_epochs, n_times) of norm 1.

    Here each epoch has a basis of its own: ``bases`` is (n_epochs, n_waves, n_times).
    """
    white = whiten(X)
    left, _, right = np.linalg.svd(white @ bases.mT, full_matrices=False)
    return (left.mT[:, :1] @ white)[:, 0], (right[:, :1] @ bases)[:, 0]


def sub_bands(sfreq: float, lowest: float = np.inf, n_bands: int = len(BAND_EDGES)) -> list[tuple[float, float]]:
    """Return the filter bank's pass bands that the rate carries. The first widens to hold the `lowest` flicker."""
    top = band_top(sfreq)
    first = min(BAND_EDGES[0], BAND_MARGINS[0] * lowest, top / 2)
    return [(first, top), *((edge, top) for edge in BAND_EDGES[1:n_bands] if edge < top - _MIN_BANDWIDTH)]


def band_weights(n_bands: int) -> Array:
    """Return each sub-band's weight, m^−1.25 + 0.25 (Chen et al. 2015)."""
    return np.arange(1, n_bands + 1) ** -1.25 + 0.25


@cache
def _band_pass(band: tuple[float, float], sfreq: float) -> Array:
    return signal.cheby1(_FILTER_ORDER, _RIPPLE, band, "bandpass", fs=sfreq, output="sos")


def filter_bank(X: Array, sfreq: float, bands: Sequence[tuple[float, float]]) -> Iterator[Array]:
    """Yield (..., n_times) through each band in turn, at zero phase and using nothing from outside the epoch."""
    padding = min(X.shape[-1] - 1, round(_PADDING * sfreq))
    for band in bands:
        yield signal.sosfiltfilt(_band_pass(band, sfreq), X.astype(float), padlen=padding)


def trca_filter(X: Array) -> Array:
    """Return the (n_channels,) weights whose output repeats best over one class's trials (Nakanishi et al. 2018).

    The output has a mean square of 1. Maximising the variance of its mean over trials is the paper's eigenproblem.
    """
    n_trials, n_channels, n_times = X.shape
    centred = X - X.mean(axis=-1, keepdims=True, dtype=float)
    values, vectors = np.linalg.eigh((centred @ centred.mT).sum(axis=0) / (n_trials * n_times))
    kept = values > _RANK_TOLERANCE * values[-1]
    if not kept.any():
        return np.zeros(n_channels)
    whitener = vectors[:, kept] / np.sqrt(values[kept])
    template = whitener.T @ centred.mean(axis=0)
    return whitener @ np.linalg.eigh(template @ template.T)[1][:, -1]


def ensemble_correlations(filters: Array, X: Array, templates: Array) -> Array:
    """Return (n_epochs, n_templates): each epoch's correlation with each template, through all the `filters` at once.

    ``filters`` is (n_filters, n_channels). The others are (n, n_channels, n_times), and are taken to have no offset.
    """
    metric = filters.T @ filters
    norms = np.outer(*(((metric @ waves) * waves).sum(axis=(1, 2)) for waves in (X, templates)))
    return np.tensordot(metric @ X, templates, ((1, 2), (1, 2))) / np.sqrt(np.where(norms > 0, norms, 1))
