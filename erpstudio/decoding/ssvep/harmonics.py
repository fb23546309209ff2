"""Measuring each flicker's harmonics in an epoch, beside that epoch's own noise at the frequencies around them."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.fft import rfft, rfftfreq

from erpstudio.decoding.batches import batches
from erpstudio.decoding.ssvep.correlation import band_top, near_mains, usable_harmonics
from erpstudio.processing.signal import Array

# Part of the design that cross-validation chose on public SSVEP training data ("Constants" in docs/auto.md).
N_HARMONICS = 3
"""Counting the fundamental."""
_PRE_EMPHASIS_CORNER = 2.0
"""Hz. Above it the spectrum is tilted up by 6 dB an octave, which leaves EEG roughly flat."""
_BINS_PER_CHANNEL = 1.5
"""The noise is estimated under two Gaussians. The narrow one's standard deviation is this many bins a channel."""
_WIDE_BAND_RATIO = 3
"""The other is this many times as wide."""

# Judgements.
_MIN_BAND_CHANNELS = 4  # fewer channels get the band of this many
_MIN_NOISE_FREQUENCY = 3.0  # Hz: the lower edge of `auto`'s filter
_NOTCH_MARGIN = 1  # Hz, beyond that of `near_mains`, in which a notch may have lowered the noise
_MIN_BIAS_CORRECTION = 0.1  # so the noise is raised at most tenfold for having few bins
_RIDGE = 1e-3  # of each channel's variance, so that the noise's covariance can be inverted
_FLAT_SHARE = 1e-10  # of the largest channel's power; a channel below it does not count towards the typical level
_BATCH_SIZE = 16  # epochs, which bounds the temporary arrays
_CACHED_LENGTHS = 32  # a growing window takes the same lengths in every trial


@dataclass(frozen=True)
class HarmonicAmplitudes:
    """What some epochs hold at each harmonic of each flicker, in units of each epoch's typical noise."""

    amplitudes: Array
    """Complex, (n_epochs, n_flickers, n_harmonics, n_channels); a steady sine's grows as the root of `seconds`."""
    noise: Array
    """(n_epochs, n_flickers, n_harmonics, n_channels, n_channels): their covariance if nothing flickered."""
    usable: Array
    """(n_flickers, n_harmonics): false for an overtone on the mains or beyond the band."""
    seconds: float

    def take(self, rows: Array) -> Self:
        """Return some epochs."""
        return type(self)(self.amplitudes[rows], self.noise[rows], self.usable, self.seconds)


def flatten_spectrum(X: Array, sfreq: float) -> Array:
    """Centre epochs and tilt their spectrum, so that slow waves do not leak into the flicker's band."""
    X = np.nan_to_num(X.astype(float), copy=False, posinf=0, neginf=0)
    tilted = X[..., 1:] - np.exp(-2 * np.pi * _PRE_EMPHASIS_CORNER / sfreq) * X[..., :-1]
    return tilted - tilted.mean(axis=-1, keepdims=True)


def measure_harmonics(X: Array, frequencies: Array, sfreq: float, line_freq: float | None) -> HarmonicAmplitudes:
    """Measure epochs, (n_epochs, n_channels, n_times). Each one's result depends on it alone, and not on its scale."""
    n_epochs, n_channels, n_times = X.shape
    harmonics = np.outer(frequencies, np.arange(1, N_HARMONICS + 1))
    usable = usable_harmonics(harmonics, band_top(sfreq), line_freq)
    sampled = tuple(np.where(usable, harmonics, harmonics[:, :1]).ravel().tolist())
    waves = _waves(sampled, sfreq, 1 << (n_times - 1).bit_length())[: n_times - 1]
    bins, weights, leaks, leaked = _neighbourhoods(sampled, sfreq, n_times - 1, n_channels, line_freq)
    # A covariance from few bins has too large an inverse, which would make noise look like a response.
    bias = np.maximum(1 - (n_channels + 1) * np.square(weights).sum(axis=1) / 2, _MIN_BIAS_CORRECTION)[:, None, None]
    amplitudes = np.empty((n_epochs, harmonics.size, n_channels), complex)
    noise = np.empty((n_epochs, harmonics.size, n_channels, n_channels))
    for rows in batches(n_epochs, _BATCH_SIZE):
        flat = flatten_spectrum(X[rows], sfreq)
        spectra = rfft(flat)[..., bins].mT
        levels = np.square(np.abs(spectra)).mean(axis=1)
        typical = np.array([np.median(row[row > _FLAT_SHARE * row.max()]) if row.any() else 1.0 for row in levels])
        spectra /= np.sqrt(typical)[:, None, None]
        own = (flat @ waves).view(complex).mT / np.sqrt(typical)[:, None, None]
        # A harmonic leaks into the bins around it. Subtracting that here is exact, and spares a spectrum for each.
        parts = np.stack([spectra.real, spectra.imag], axis=3)
        around = (weights @ (parts @ parts.mT).reshape(len(flat), len(bins), -1)).reshape(*own.shape, n_channels)
        cross = _outer(own, leaks @ spectra - leaked[:, None] / 2 * own)
        covariance = (around - cross - cross.mT) / ((1 - leaked[:, None, None]) * bias)
        diagonal = np.einsum("...ii->...i", covariance)
        diagonal += _RIDGE * (np.abs(diagonal) + _RIDGE)
        amplitudes[rows], noise[rows] = own, covariance
    shape = (n_epochs, *harmonics.shape, n_channels)
    return HarmonicAmplitudes(amplitudes.reshape(shape), noise.reshape(*shape, n_channels), usable, n_times / sfreq)


def _outer(left: Array, right: Array) -> Array:
    return np.stack([left.real, left.imag], axis=-1) @ np.stack([right.real, right.imag], axis=-2)


@lru_cache(maxsize=4)
def _waves(harmonics: tuple[float, ...], sfreq: float, n_times: int) -> Array:
    """Return each harmonic's cosine and negative sine side by side, so that a product with them reads as complex."""
    return np.exp(-2j * np.pi * np.outer(np.arange(n_times) / sfreq, harmonics)).view(float)


@lru_cache(maxsize=_CACHED_LENGTHS)
def _neighbourhoods(
    harmonics: tuple[float, ...], sfreq: float, n_times: int, n_channels: int, line_freq: float | None
) -> tuple[Array, Array, Array, Array]:
    """Return the Fourier bins in use, and each one's weight ``w`` in each harmonic's noise, (n_harmonics, n_bins).

    With ``l`` a harmonic's leakage into a bin, also return ``w conj(l)``, and each harmonic's sum of ``w |l|^2``.
    """
    grid = rfftfreq(n_times, 1 / sfreq)
    top = max(band_top(sfreq), max(harmonics) + sfreq / n_times)
    notched = near_mains(grid - _NOTCH_MARGIN, line_freq) | near_mains(grid + _NOTCH_MARGIN, line_freq)
    bins = np.flatnonzero((grid > min(_MIN_NOISE_FREQUENCY, min(harmonics) / 2)) & (grid <= top) & ~notched)
    distances = (np.array(harmonics)[:, None] - grid[bins]) * n_times / sfreq
    width = _BINS_PER_CHANNEL * max(n_channels, _MIN_BAND_CHANNELS)
    bands = [np.exp(-0.5 * (distances / spread) ** 2) + 1e-12 for spread in (width, _WIDE_BAND_RATIO * width)]
    weights = np.mean([band / band.sum(axis=1, keepdims=True) for band in bands], axis=0)
    leaks = np.exp(1j * np.pi * distances * (1 - 1 / n_times)) * np.sinc(distances) / np.sinc(distances / n_times)
    return bins, weights, weights * leaks.conj(), (weights * np.abs(leaks) ** 2).sum(axis=1)
