"""Templates of phase-locked responses, and the likelihood that an epoch holds each.

In whitened EEG, the template of target ``k``, whose flicker is ``sin(2 pi f_k t + p_k)``, is ::

    s_k(t) = g(t) sum over h of 2 Re(a_hk exp(i h (2 pi f_k t + p_k))) + c(t) + r_k(t)

The envelope ``g``, the spatial components and the delay in the amplitudes ``a`` are shared by all targets, so a target
needs no trial of its own. What the harmonics miss is in ``c``, common to all, and ``r_k``; each is kept as far as it
repeats between trials. With many trials ``s_k`` thus tends to the plain mean that TRCA uses.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.fft import dct, idct
from scipy.ndimage import gaussian_filter1d

from erpstudio.decoding.ssvep.correlation import band_top, usable_harmonics
from erpstudio.decoding.ssvep.locked.transfer import shrink_amplitudes
from erpstudio.processing.signal import Array

# Part of the design made on public SSVEP training data and simulated responses ("Constants" in docs/auto.md).
_N_HARMONICS = 5
"""As is usual for templates. Three lost accuracy in cross-validation."""
_N_ITERATIONS = 3
"""Of fitting the amplitudes, then the components and the envelope, in turn."""
_ENVELOPE_RISE = 0.2
"""Seconds from the marker in which the first guess at the envelope rises, from `_ENVELOPE_FLOOR` to 1."""
_ENVELOPE_FLOOR = 0.05
"""Of the envelope's peak, so that no time is given up for good."""
_ENVELOPE_SMOOTHING = 0.08
"""Seconds, a Gaussian's standard deviation: about one cycle of flicker."""
_SPECTRUM_SMOOTHING = 6.0
"""Hz, a Gaussian's standard deviation, for the spectrum of what the harmonics miss."""
_STANDARD_ERRORS = 2.0
"""Taken off that spectrum, since components that are chosen for their repeatability overstate it."""
_RAW_SHARE = 0.05
"""The weight of the unshrunk amplitudes in the components, so that a direction once shrunk away can come back."""
_GAINS, _GAIN_SHARES = np.array([0.4, 1.0, 1.6]), np.array([0.25, 0.5, 0.25])
"""Attention varies: a trial's response is the template times a gain of mean 1 and standard deviation about 0.4."""

_EPSILON = 1e-12


@dataclass(frozen=True)
class Flickers:
    """The targets, and when the whitened samples were taken.

    Attributes
    ----------
    frequencies, phases : ndarray, shape (n_targets,)
        In Hz, and in radians at the marker.
    times : ndarray, shape (n_times,)
        Evenly spaced, in seconds from the marker.
    line_freq : float or None
        Of the mains, in Hz.
    """

    frequencies: Array
    phases: Array
    times: Array
    line_freq: float | None

    @property
    def sfreq(self) -> float:
        """In Hz."""
        return float(1 / (self.times[1] - self.times[0]))

    @cached_property
    def harmonics(self) -> Array:
        """(n_harmonics, n_targets), in Hz."""
        return np.outer(np.arange(1, _N_HARMONICS + 1), self.frequencies)

    @cached_property
    def usable(self) -> Array:
        """(n_harmonics, n_targets): false for an overtone on the mains or beyond the band."""
        return usable_harmonics(self.harmonics.T, band_top(self.sfreq), self.line_freq).T

    @cached_property
    def carriers(self) -> Array:
        """(n_harmonics, n_targets, n_times): ``exp(i h (2 pi f t + p))``, or zero where that is not usable."""
        angles = 2 * np.pi * np.outer(self.frequencies, self.times) + self.phases[:, None]
        return np.exp(1j * np.multiply.outer(np.arange(1, _N_HARMONICS + 1), angles)) * self.usable[..., None]


@dataclass(frozen=True)
class Templates:
    """Each target's expected response in whitened EEG.

    Attributes
    ----------
    waves : ndarray, shape (n_targets, n_components, n_times)
        In the unit of `Whitener.transform`.
    noise : float
        The variance of the background at the frequencies that the waves hold.
    delay : float
        Of the response from the marker, in seconds, up to the ambiguity of evenly spaced frequencies.
    """

    waves: Array
    noise: float
    delay: float

    @classmethod
    def fit(cls, white: Array, codes: Array, flickers: Flickers) -> Self:
        """Learn from whitened epochs, (n_epochs, n_components, n_times), and the index of each one's target.

        Any target may have no epoch, and codes past the targets, which are rest, are passed over.
        """
        n_targets = len(flickers.frequencies)
        white, codes = white[codes < n_targets], codes[codes < n_targets]
        if not white.any():
            return cls(np.zeros((n_targets, *white.shape[1:]), np.float32), 1.0, 0.0)
        waves, noise, delay = _fit_harmonics(white, codes, flickers)
        waves += _repeatable(white - waves[codes], np.zeros_like(codes), 1, flickers.sfreq)
        waves += _repeatable(white - waves[codes], codes, n_targets, flickers.sfreq)
        return cls(waves.astype(np.float32), noise, delay)

    @cached_property
    def _time_major(self) -> Array:
        """The waves as (n_times, n_components, n_targets), so that a short window's part needs no copy."""
        return np.ascontiguousarray(self.waves.T, dtype=float)

    @cached_property
    def _energies(self) -> Array:
        """Each wave's energy up to each sample, (n_targets, n_times)."""
        return np.square(self.waves, dtype=float).sum(axis=1).cumsum(axis=1)

    def evidence(self, white: Array) -> Array:
        """Return the log likelihood ratio of each target against no response, averaged over the gain ``b``.

        For one gain it is ``(b <x, s_k> - b^2 <s_k, s_k> / 2) / noise``.

        Parameters
        ----------
        white : ndarray, shape (n_epochs, n_components, n_times)
            Whitened epochs. They may end early; what lies past the templates' end is not used.

        Returns
        -------
        ndarray, shape (n_epochs, n_targets)
        """
        n_times = min(white.shape[2], self.waves.shape[2])
        products = np.tensordot(white.mT[:, :n_times], self._time_major[:n_times], 2)[..., None]
        logs = (_GAINS * products - _GAINS**2 * self._energies[:, n_times - 1, None] / 2) / self.noise
        return np.logaddexp.reduce(logs + np.log(_GAIN_SHARES), axis=2)


def _class_means(X: Array, codes: Array, n_classes: int) -> tuple[Array, Array]:
    """Return each class's mean, zero where it has no epoch, and its number of epochs."""
    counts = np.bincount(codes, minlength=n_classes)
    return np.tensordot((np.eye(n_classes)[codes] / counts[codes, None]).T, X, 1), counts


def _fit_harmonics(white: Array, codes: Array, flickers: Flickers) -> tuple[Array, float, float]:
    """Return the harmonic part of the templates, the noise variance at its frequencies, and the delay."""
    means, counts = _class_means(white, codes, len(flickers.frequencies))
    carriers, noise = flickers.carriers, _noise_levels(white, codes, flickers)
    scales, envelope = np.sqrt(noise)[:, None, None], np.clip(flickers.times / _ENVELOPE_RISE, _ENVELOPE_FLOOR, 1)
    shrunk = np.zeros((*carriers.shape[:2], white.shape[1]), complex)
    for _ in range(_N_ITERATIONS):
        envelope /= np.linalg.norm(envelope)
        measured = ((means * envelope) @ carriers.transpose(1, 2, 0).conj()).transpose(2, 0, 1) / scales
        scatter = _scatter(shrunk, counts) + _RAW_SHARE * _scatter(measured, counts)
        components = np.linalg.eigh(scatter + scatter.mean(axis=0))[1]  # half each harmonic's own, half shared
        shrunk, delay = shrink_amplitudes(measured @ components, counts * flickers.usable, flickers.harmonics)
        shrunk = shrunk @ components.mT
        steady = 2 * ((shrunk * scales).transpose(1, 2, 0) @ carriers.swapaxes(0, 1)).real
        waves = steady * envelope
        envelope = _envelope(means, steady, counts, flickers.sfreq)
    energies = np.square(np.abs(shrunk * scales)).sum(axis=(1, 2)) + _EPSILON
    return waves, float(np.average(noise, weights=energies)), delay


def _noise_levels(white: Array, codes: Array, flickers: Flickers) -> Array:
    """Return (n_harmonics,): the variance of one amplitude, from epochs in which another frequency was attended."""
    frequencies, first = np.unique(flickers.frequencies, return_index=True)
    others = flickers.frequencies[codes][:, None] != frequencies
    levels = np.ones(_N_HARMONICS)
    for harmonic, (carriers, usable) in enumerate(zip(flickers.carriers, flickers.usable, strict=True)):
        parts = (np.tensordot(white, part[first], (2, 1)) for part in (carriers.real, carriers.imag))
        powers = np.sum([np.square(part).mean(axis=1) for part in parts], axis=0) / white.shape[2]
        if (chosen := others & usable[first]).any():
            levels[harmonic] = max(powers[chosen].mean(), _EPSILON)
    return levels


def _scatter(amplitudes: Array, counts: Array) -> Array:
    """Return each harmonic's real spatial scatter, (n_harmonics, n_components, n_components)."""
    return ((amplitudes.mT * counts) @ amplitudes.conj()).real


def _envelope(means: Array, steady: Array, counts: Array, sfreq: float) -> Array:
    """Return (n_times,): the local least-squares gain from the steady waves to the means, relative to its peak."""
    matched, energy = (
        gaussian_filter1d(counts @ (waves * steady).sum(axis=1), _ENVELOPE_SMOOTHING * sfreq)
        for waves in (means, steady)
    )
    gains = np.maximum(matched / (energy + _EPSILON), _EPSILON)
    return np.maximum(gains / gains.max(), _ENVELOPE_FLOOR)


def _repeatable(residuals: Array, codes: Array, n_classes: int, sfreq: float) -> Array:
    """Return each class's mean residual through a Wiener filter, (n_classes, n_components, n_times).

    The signal's power ``S``, by spatial component and frequency, is the mean product of two different trials of one
    class, which is what TRCA maximises, less a margin for error. A mean of ``n`` is kept by ``n S / (n S + noise)``.
    """
    n_epochs, _, n_times = residuals.shape
    spectra = dct(residuals, norm="ortho")
    means, counts = _class_means(spectra, codes, n_classes)
    n_pairs = counts @ (counts - 1)
    if not n_pairs:
        return np.zeros_like(means)
    sums = means * counts[:, None, None]
    width, emphasis = _SPECTRUM_SMOOTHING * 2 * n_times / sfreq, np.ones(n_times)
    relative_error = 1 / np.sqrt(n_pairs * np.sqrt(np.pi) * width)
    for _ in range(2):  # the second pass finds the components from the frequencies at which the first found a signal
        components = np.linalg.eigh((sums * emphasis @ sums.mT).sum(0) - (spectra * emphasis @ spectra.mT).sum(0))[1]
        summed, single = (gaussian_filter1d(np.square(components.T @ X).sum(axis=0), width) for X in (sums, spectra))
        total = single / n_epochs
        signal = np.clip((summed - single) / n_pairs - _STANDARD_ERRORS * relative_error * total, 0, total)
        emphasis = (signal / (total**2 + _EPSILON)).sum(axis=0) + _EPSILON
    kept = counts[:, None, None] * signal
    return idct(components @ (components.T @ means * kept / (kept + total - signal + _EPSILON)), norm="ortho")
