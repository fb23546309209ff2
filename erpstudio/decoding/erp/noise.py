"""The background EEG, modelled once for all nodes, and its removal from each trial."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import solve_triangular
from scipy.ndimage import gaussian_filter1d

from erpstudio.decoding.batches import batches, in_batches
from erpstudio.processing.signal import Array

# Part of the design that cross-validation chose on public ERP training data ("Constants" in docs/auto.md).
_CLIP_LEVEL = 4.0  # robust standard deviations, towards which larger amplitudes are soft-clipped
_AR_ORDER = 4  # samples: 100 ms of the past, at 40 Hz
_RIDGE = 0.1  # added to the covariance's diagonal, whose mean is 1
_MIN_DEGREES_OF_FREEDOM = 40  # samples that the training covariance counts as, against an epoch's own
_DEGREES_OF_FREEDOM_PER_CHANNEL = 2  # the same, where that is more
_CLEAR_RESPONSE = 2  # times the variance between class means that chance gives; only the excess is subtracted
_RESPONSE_SMOOTHING_SD = 2.0  # samples, of the Gaussian that steadies that variance

# Judgements, which guard against faulty or large inputs.
_MIN_EPOCH_POWER = 0.25  # of the median, so that a flat epoch cannot dominate the weighted covariance
_FLAT_SHARE = 1e-5  # a channel whose spread is under this share of the median is flat
_MAX_OFFSET = 3.0  # an epoch mean of more standard deviations than this shows an unfiltered offset
_MAX_SAMPLED_EPOCHS = 128  # from which medians are taken, for speed

_MAD_TO_SD = 1.4826  # one over the standard normal distribution's upper quartile


@dataclass(frozen=True)
class NoiseModel:
    """Stationary noise as a vector autoregression, so that its covariance is block-Toeplitz.

    That is the structure of Toeplitz LDA (Sosulski and Tangermann 2022), held in a form whose cost grows
    with the square of the channels rather than the cube of channels times samples.
    """

    levelled: bool
    """Whether each epoch loses its mean, because the training epochs came with offsets that no filter had removed."""
    gains: Array
    """(n_channels, 1): one over each channel's spread, or 0 for a flat one."""
    mean: Array
    """(n_channels, n_times), of the clipped epochs."""
    factor: Array
    """Block row q maps a sample and the q before it, oldest first, to that sample's white innovation."""

    @classmethod
    def fit(cls, X: Array, codes: Array) -> Self:
        """Learn from decimated epochs and their classes. Noisy trials count for less."""
        sampled = slice(None, None, len(X) // _MAX_SAMPLED_EPOCHS + 1)
        offsets = np.median(np.abs(X[sampled].mean(axis=2)), axis=0)
        deviations = np.median(X[sampled].std(axis=2), axis=0)
        levelled = bool(
            X.shape[2] > _AR_ORDER
            and np.any((offsets > _MAX_OFFSET * deviations) & (deviations > _FLAT_SHARE * offsets))
        )
        spread = _MAD_TO_SD * np.median(np.abs(_demean(X[sampled], levelled)), axis=(0, 2)).astype(float)
        not_flat = spread > _FLAT_SHARE * np.median(spread[spread > 0] if spread.any() else 0)
        gains = (not_flat / np.where(not_flat, spread, 1))[:, None]
        clipped = _soft_clip(X, levelled, gains)
        mean = clipped.mean(axis=0, dtype=float)
        clipped -= mean.astype(X.dtype)
        _subtract_clear_responses(clipped, codes)
        rough = _whitening_factor(clipped, np.ones(len(X), X.dtype))
        power = in_batches(lambda part: np.square(_innovations(part, rough)).mean(axis=(1, 2)), clipped)
        typical = float(np.median(power)) or 1.0
        factor = _whitening_factor(clipped, np.sqrt(np.maximum(power / typical, _MIN_EPOCH_POWER)))
        sample = _innovations(clipped[sampled], factor)
        typical = float(np.median(np.square(sample).mean(axis=(1, 2)))) or 1.0
        return cls(levelled, gains, mean, factor / np.sqrt(typical))

    def soft_clip(self, X: Array) -> Array:
        """Return decimated epochs in units of each channel's spread, with artefacts softly limited."""
        return _soft_clip(X, self.levelled, self.gains)

    def whiten(self, X: Array) -> Array:
        """Whiten decimated epochs, then damp whatever mix of channels is unusually noisy in each one alone.

        The result is the score function of a matrix t distribution. Its product with a template is the best
        test for a weak response in noise whose spatial covariance changes from trial to trial.
        """
        return in_batches(self._whiten, X)

    def _whiten(self, X: Array) -> Array:
        white = _innovations(self.soft_clip(X) - self.mean.astype(X.dtype), self.factor)
        n_channels, n_times = white.shape[1:]
        dof = max(_MIN_DEGREES_OF_FREEDOM, n_times, _DEGREES_OF_FREEDOM_PER_CHANNEL * n_channels)
        short = white if n_channels <= n_times else white.mT  # the two sides give the same, and one is cheaper
        damped = np.linalg.solve(short @ short.mT + dof * np.eye(short.shape[1], dtype=X.dtype), short)
        return np.ascontiguousarray(damped if short is white else damped.mT) * (dof + max(n_channels, n_times))


def _demean(X: Array, levelled: bool) -> Array:
    return X - X.mean(axis=2, keepdims=True) if levelled else X


def _soft_clip(X: Array, levelled: bool, gains: Array) -> Array:
    return in_batches(
        lambda part: _CLIP_LEVEL * np.tanh(_demean(part, levelled) * (gains / _CLIP_LEVEL).astype(X.dtype)), X
    )


def _subtract_clear_responses(X: Array, codes: Array) -> None:
    """Subtract the classes' means from centred epochs, in place, but only where they clearly differ.

    A strong response left in would be whitened away as noise. Chance differences taken out would flatter them.
    """
    _, codes, counts = np.unique(codes, return_inverse=True, return_counts=True)
    if not 1 < len(counts) < len(X):
        return
    means = np.tensordot((np.eye(len(counts))[codes] / counts).T.astype(X.dtype), X, 1)
    between = np.tensordot(counts, np.square(means), 1)
    within = np.maximum(np.einsum("ect,ect->ct", X, X) - between, 0).mean(axis=1, keepdims=True)
    chance = within * (len(counts) - 1) / (len(X) - len(counts))
    observed = np.maximum(gaussian_filter1d(between, _RESPONSE_SMOOTHING_SD), 1e-12)
    gains = np.maximum(1 - _CLEAR_RESPONSE * chance / observed, 0)
    responses = means * gains.astype(X.dtype)
    for rows in batches(len(X)):
        X[rows] -= responses[codes[rows]]


def _whitening_factor(X: Array, scales: Array) -> Array:
    """Return a block-triangular whitener for a few neighbouring samples, with each epoch divided by its scale."""
    n_epochs, n_channels, n_times = X.shape
    order = min(_AR_ORDER, n_times - 1)
    span = range(order + 1)
    lags = np.zeros((order + 1, n_channels, n_channels))
    for rows in batches(n_epochs):
        scaled = X[rows] / scales[rows, None, None]
        padded = np.pad(scaled.transpose(1, 0, 2), ((0, 0), (0, 0), (0, order))).reshape(n_channels, -1)
        lags += [padded[:, lag:] @ padded[:, : padded.shape[1] - lag].T for lag in span]
    covariance = np.block([[lags[i - j] if i >= j else lags[j - i].T for j in span] for i in span])
    identity = np.eye(len(covariance))
    covariance /= np.trace(covariance) / len(covariance) or 1.0
    covariance += (_RIDGE + len(covariance) / (n_epochs * n_times)) * identity
    factor = np.ascontiguousarray(solve_triangular(np.linalg.cholesky(covariance), identity, lower=True))
    blocks = factor.reshape(order + 1, n_channels, order + 1, n_channels)
    for row in span:  # turn each order's innovations back to the electrodes, so that all times share their axes
        left, _, right = np.linalg.svd(blocks[row, :, row])
        blocks[row] = np.tensordot((left @ right).T, blocks[row], 1)
    return factor


def _innovations(X: Array, factor: Array) -> Array:
    """Return what the samples before each one do not predict, with unit covariance."""
    n_channels, n_times = X.shape[1:]
    size = len(factor) // n_channels
    factor, n_early = factor.astype(X.dtype, copy=False), size - 1
    white, corner = np.empty_like(X), n_early * n_channels
    lagged = np.concatenate([X[..., lag : n_times - n_early + lag] for lag in range(size)], axis=1)
    white[..., n_early:] = factor[corner:] @ lagged
    early = X[..., :n_early].mT.reshape(len(X), corner) @ factor[:corner, :corner].T  # they have a shorter past
    white[..., :n_early] = early.reshape(len(X), n_early, n_channels).mT
    return white
