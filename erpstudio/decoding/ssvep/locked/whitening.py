"""Whitening the background EEG in space and time, so that a matched filter is a plain product with a template."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from erpstudio.processing.signal import Array

# Part of the design made on public SSVEP training data and simulated responses ("Constants" in docs/auto.md).
_RATE = 250.0
"""Hz. Faster EEG is decimated to about this, which carries the whole band of 3 to 90 Hz."""
_AR_SECONDS = 0.02
"""Seconds of the past that predict a sample. Twice or three times as much did worse in cross-validation."""
_RIDGE = 1e-4
"""Of the mean variance: keeps the bands that a filter has emptied from being amplified without limit."""
_RIDGE_PER_DIMENSION = 0.01
"""More ridge, times the ratio of dimensions to samples, for a calibration of only a few trials."""

_RANK_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Whitener:
    """A vector autoregression of the EEG, whose innovations have unit covariance.

    Attributes
    ----------
    step : int
        How many samples are averaged into one beforehand.
    taps : ndarray, shape (order + 1, n_components, n_channels)
        The innovation is ``e(t) = sum over l of taps[l] x(t - l)``. Flat and dependent channels add no component.
    """

    step: int
    taps: Array

    @classmethod
    def fit(cls, X: Array, sfreq: float) -> Self:
        """Learn by least squares from centred epochs, (n_epochs, n_channels, n_times), each scaled to equal power."""
        step = max(round(sfreq / _RATE), 1)
        order = max(round(_AR_SECONDS * sfreq / step), 1)
        X = _decimate(X, step)
        gains = _reciprocal(np.median(X.std(axis=2), axis=0))
        X = X * gains[:, None]
        X *= _reciprocal(X.std(axis=(1, 2), keepdims=True))
        values, vectors = np.linalg.eigh((X @ X.mT).sum(axis=0))
        axes = vectors[:, values > _RANK_TOLERANCE * values[-1]]
        rank = axes.shape[1]
        if not rank:
            return cls(step, np.zeros((order + 1, 1, len(gains))))
        lagged = (np.concatenate(_lags(epoch, order)) for epoch in axes.T @ X)
        n_samples, size = len(X) * (X.shape[2] - order), rank * (order + 1)
        covariance = sum((rows @ rows.T for rows in lagged), np.zeros((size, size))) / n_samples
        covariance += (_RIDGE + _RIDGE_PER_DIMENSION * size / n_samples) * np.trace(covariance) / size * np.eye(size)
        # The first block row of the precision is the innovation filter times the innovations' own precision.
        precision = np.linalg.inv(covariance)[:rank]
        taps = np.linalg.solve(np.linalg.cholesky(precision[:, :rank]), precision)
        return cls(step, taps.reshape(rank, order + 1, rank).swapaxes(0, 1) @ (axes.T * gains))

    def samples(self, n_times: int) -> Array:
        """Return where each whitened sample of an epoch lies, counted in the epoch's own samples."""
        return np.arange(len(self.taps) - 1, n_times // self.step) * self.step + (self.step - 1) / 2

    def transform(self, X: Array) -> Array:
        """Whiten epochs, then damp whatever mix of channels is unusually noisy in each one alone.

        With ``S`` the covariance of an epoch's innovations ``e`` and ``m`` its median eigenvalue, the result is
        ``2 (I + S / m)^-1 e / sqrt(m)``: the score function of a matrix t distribution, as for evoked responses.

        Parameters
        ----------
        X : ndarray, shape (n_epochs, n_channels, n_times)
            At any scale, and of any length.

        Returns
        -------
        ndarray, shape (n_epochs, n_components, n_whitened)
            Of about unit variance, at the places that `samples` gives.
        """
        lags = _lags(_decimate(X, self.step), len(self.taps) - 1)
        white = np.sum([tap @ lag for tap, lag in zip(self.taps, lags, strict=True)], axis=0)
        values, vectors = np.linalg.eigh(white @ white.mT / white.shape[2])
        values = np.maximum(values, _RANK_TOLERANCE * values[:, -1:])
        inverse = _reciprocal(np.median(values[:, -white.shape[2] :], axis=1, keepdims=True))
        gains = 2 * np.sqrt(inverse) / (1 + values * inverse)
        return (vectors * gains[:, None]) @ vectors.mT @ white


def _decimate(X: Array, step: int) -> Array:
    n_times = X.shape[-1] // step
    return X[..., : n_times * step].reshape(*X.shape[:-1], n_times, step).mean(axis=-1)


def _lags(X: Array, order: int) -> list[Array]:
    return [X[..., order - lag : X.shape[-1] - lag] for lag in range(order + 1)]


def _reciprocal(values: Array) -> Array:
    """Return one over each value, and zero for zero."""
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)
