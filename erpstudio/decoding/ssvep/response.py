"""How likely an epoch's harmonics are if a flicker is attended, against none. No phase is assumed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from erpstudio.decoding.ssvep.harmonics import N_HARMONICS, HarmonicAmplitudes
from erpstudio.processing.signal import Array

# Part of the design that cross-validation chose on public SSVEP training data ("Constants" in docs/auto.md).
_POWER_GAINS = np.array([0.3, 1.0, 3.0])
"""Attention varies from trial to trial, so the response is taken to be any of these multiples of the usual."""
_PRIOR_SNR = 4.0
"""The power expected of a fundamental before calibration, in noise powers a second, spread over all directions."""
_PRIOR_TRIALS = 5
"""Trials after which half of that guess has given way to what was seen."""
_MAX_OWN_SHARE, _OWN_SHARE_TRIALS = 0.5, 4
"""A flicker's own trials give up to this share of its pattern, which they reach at this many trials."""

# Judgements.
_MIN_SEPARATION = 1.0  # Hz; a harmonic this near to one of the attended flicker's is not taken as unattended
_MIN_NOISE_LEVEL = 0.5  # of the usual noise power, so that a quiet epoch counts at most twice

_RANK_TOLERANCE = 1e-12


@dataclass(frozen=True)
class HarmonicResponse:
    """The harmonics' covariance beyond the noise, per second: (n_flickers, n_harmonics, n_channels, n_channels)."""

    attended: Array
    idle: Array
    """What is there whatever is attended, such as an alpha peak too sharp for the neighbouring bins to show."""
    guess: float
    """The share of the uncalibrated guess that remains."""

    @classmethod
    def unknown(cls) -> Self:
        """The response expected of anybody."""
        return cls(np.zeros((1, 1, 1, 1)), np.zeros((1, 1, 1, 1)), 1.0)

    @classmethod
    def fit(cls, measured: HarmonicAmplitudes, codes: Array, sample_weights: Array, frequencies: Array) -> Self:
        """Learn from epochs, of which each counts as `sample_weights` trials; codes past the flickers are rest.

        Each flicker borrows half of its pattern from the others, and only directions that stand out are kept.
        """
        if not len(codes):
            return cls.unknown()
        usual = np.average(measured.noise, axis=0, weights=sample_weights)
        root = np.linalg.cholesky(usual)
        whitener = np.linalg.inv(root)
        noise_level = np.einsum("efhij,fhij->efh", measured.noise, whitener.mT @ whitener) / usual.shape[-1]
        weights = sample_weights[:, None, None] / np.maximum(noise_level, _MIN_NOISE_LEVEL)
        own = (codes[:, None] == np.arange(len(frequencies)))[..., None] * weights
        harmonics = np.outer(frequencies, np.arange(1, N_HARMONICS + 1))
        clash = (np.abs(harmonics[:, :, None, None] - harmonics) < _MIN_SEPARATION).any(axis=1)
        other = ~np.pad(clash, ((0, max(codes.max() + 1 - len(clash), 0)), (0, 0), (0, 0)))[codes] * weights

        def above_noise_edge(excess: Array, n_trials: Array) -> Array:
            # The upper edge of the Marchenko-Pastur law, which noise alone would reach, less the noise itself.
            edge = (1 + np.sqrt(usual.shape[-1] / np.maximum(n_trials, 1))) ** 2 - 1
            values, vectors = np.linalg.eigh(whitener @ excess @ whitener.mT)
            patterns = root @ vectors * np.sqrt(np.maximum(values - edge[..., None], 0))[..., None, :]
            return patterns @ patterns.conj().mT

        idle = above_noise_edge(_excess(measured, other).real, 2 * other.sum(axis=0))
        sizes, n_own = np.trace(usual, axis1=2, axis2=3)[..., None, None], own.sum(axis=0)
        excess, shares = _excess(measured, own) - idle, (n_own * measured.usable)[..., None, None]
        pooled = (excess / sizes * shares).sum(axis=0) / np.maximum(shares.sum(axis=0), 1e-9) * sizes
        own_share = _MAX_OWN_SHARE * np.minimum(n_own / _OWN_SHARE_TRIALS, 1)[..., None, None]
        attended = above_noise_edge(own_share * excess + (1 - own_share) * pooled, shares.sum(axis=0)[..., 0, 0])
        guess = _PRIOR_TRIALS / (_PRIOR_TRIALS + sample_weights[codes < len(frequencies)].sum())
        return cls(attended * (1 - guess) / measured.seconds, idle / measured.seconds, float(guess))

    @cached_property
    def _patterns(self) -> Array:
        """``P`` with ``P P^H = attended``, (n_flickers, n_harmonics, n_channels, rank). The rank is seldom above 3."""
        values, vectors = np.linalg.eigh(self.attended)
        rank = (values > _RANK_TOLERANCE * values[..., -1:]).sum(axis=-1).max()
        return (vectors * np.sqrt(np.maximum(values, 0))[..., None, :])[..., values.shape[-1] - rank :]

    def evidence(self, measured: HarmonicAmplitudes) -> Array:
        """Return (2, n_epochs, n_flickers): each flicker's log likelihood against none, and its fundamental's alone.

        In whitened amplitudes, a direction with power ``q`` and expected signal-to-noise ratio ``s`` adds
        ``q s / (1 + s) - log(1 + s)``. All directions outside the learned patterns share one ``s``.
        """
        noise = measured.noise + self.idle * measured.seconds
        n_channels, rank = noise.shape[-1], self._patterns.shape[-1]
        patterns = np.broadcast_to(self._patterns, (*noise.shape[:-1], rank))
        columns = np.concatenate([measured.amplitudes[..., None], patterns], axis=-1).astype(complex, order="C")
        gram = columns.conj().mT @ np.linalg.solve(noise, columns.view(float)).view(complex)
        seen, vectors = np.linalg.eigh(gram[..., 1:, 1:])
        seen = np.maximum(seen, 0)
        along = np.abs(gram[..., :1, 1:] @ vectors)[..., 0, :] ** 2  # each pattern's q, times its `seen`
        scales = _POWER_GAINS[:, None, None, None] * measured.seconds * measured.usable
        prior_snr = scales * self.guess * _PRIOR_SNR / n_channels / np.arange(1, N_HARMONICS + 1)
        everywhere = gram[..., 0, 0].real * prior_snr / (1 + prior_snr) - n_channels * np.log1p(prior_snr)
        gains = (scales / (1 + prior_snr))[..., None]
        learned = along * gains / ((1 + prior_snr)[..., None] * (1 + gains * seen)) - np.log1p(gains * seen)
        each = everywhere + learned.sum(axis=-1)
        return np.logaddexp.reduce([each.sum(axis=-1), each[..., 0]], axis=1) - np.log(len(_POWER_GAINS))


def _excess(measured: HarmonicAmplitudes, weights: Array) -> Array:
    """Return the weighted mean of the amplitudes' outer products, less their noise."""
    shares = weights / np.maximum(weights.sum(axis=0), 1e-9)
    amplitudes = np.moveaxis(measured.amplitudes * np.sqrt(shares)[..., None], 0, -1)
    return amplitudes @ amplitudes.conj().mT - np.einsum("efh,efhij->fhij", shares, measured.noise)
