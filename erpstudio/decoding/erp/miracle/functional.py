"""Windows of an ERP as smooth functions, and their first functional principal component (Leoni et al. 2023)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import BSpline

from erpstudio.decoding.batches import batches
from erpstudio.processing.signal import Array

DEGREE, INTERIOR_KNOTS = 2, 5  # from the paper
N_COEFFICIENTS = INTERIOR_KNOTS + DEGREE + 1
N_FEATURES = 8  # four summaries of the component, and four of its derivative
_BATCH_VALUES = 2**20  # a judgement: it keeps each temporary array to about 8 MB
_KENDALL_POINTS = 64  # samples; a judgement, as the work grows with the square of this
_VANISHED_SHARE = 1e-10  # of the leading eigenvalue; a channel mean with less power is rounding error


@dataclass(frozen=True)
class SplineBasis:
    """Quadratic B-splines over one window, made orthonormal, so that coefficients compare as the functions do."""

    values: Array
    """(8, n_samples)."""
    slopes: Array
    """(8, n_samples), per second."""
    fitter: Array
    """(n_samples, 8): samples times this are the least-squares coefficients."""
    constant: Array
    """(8,): the coefficients of the function that is 1 throughout."""


@lru_cache(maxsize=32)
def spline_basis(n_samples: int, sfreq: float) -> SplineBasis:
    """Return the basis for a window, with evenly spaced knots."""
    times = np.arange(n_samples) / sfreq
    breaks = np.linspace(0, times[-1], INTERIOR_KNOTS + 2)
    splines = BSpline(np.pad(breaks, DEGREE, "edge"), np.eye(N_COEFFICIENTS), DEGREE)
    gauss_points, weights = np.polynomial.legendre.leggauss(DEGREE + 1)  # exact for a product of two pieces
    half = breaks[1] / 2
    at_points = splines((breaks[:-1, None] + half * (gauss_points + 1)).ravel())
    gram = at_points.T * np.tile(half * weights, len(breaks) - 1) @ at_points
    orthonormal = np.linalg.inv(np.linalg.cholesky(gram))
    values = orthonormal @ splines(times).T
    fitter = np.linalg.pinv(values)
    return SplineBasis(values, orthonormal @ splines(times, nu=1).T, fitter, fitter.sum(axis=0))


def first_components(coefficients: Array, basis: SplineBasis) -> Array:
    """Return the first principal component over the channels, (..., 8), of windows (..., n_channels, 8).

    It has unit norm, so standardising a window bears only on its sign, which agrees with the mean of the standardised
    channels. Where the channels do not differ, as one alone cannot, it is that mean. A flat window gives zeros.
    """
    mean = coefficients.mean(axis=-2)
    centred = coefficients - mean[..., None, :]
    shape = mean - (mean @ basis.values.mean(axis=1))[..., None] * basis.constant
    values, vectors = np.linalg.eigh(centred.mT @ centred + 1e-12 * shape[..., None] * shape[..., None, :])
    component = vectors[..., -1] * (values[..., -1:] > 0)
    agreement = (component * shape).sum(axis=-1)
    # An average reference leaves no channel mean to agree with, only rounding error; the component's own then serves.
    vanished = (shape**2).sum(axis=-1) * coefficients.shape[-2] < _VANISHED_SHARE * values[..., -1]
    return np.where(np.where(vanished, component @ basis.constant, agreement)[..., None] < 0, -component, component)


def window_features(X: Array, starts: Array, n_samples: int, sfreq: float) -> Array:
    """Return (n_epochs, n_windows, 8) for the windows of (n_epochs, n_channels, n_times) that begin at `starts`.

    The features are the mean, standard deviation, minimum and maximum of the component, then of its derivative.
    """
    basis = spline_basis(n_samples, sfreq)
    features = np.empty((len(X), len(starts), N_FEATURES))
    batch = max(_BATCH_VALUES // (X.shape[1] * max(X.shape[2], N_COEFFICIENTS * len(starts))), 1)
    for rows in batches(len(X), batch):
        epochs = X[rows]
        windows = sliding_window_view(epochs.reshape(-1, X.shape[2]).astype(float), n_samples, axis=1)
        coefficients = np.array([windows[:, start] @ basis.fitter for start in starts])
        components = first_components(coefficients.reshape(len(starts), *epochs.shape[:2], -1), basis).swapaxes(0, 1)
        curves = (components @ basis.values, components @ basis.slopes)
        summaries = [summary(curve, axis=-1) for curve in curves for summary in (np.mean, np.std, np.min, np.max)]
        features[rows] = np.stack(summaries, axis=-1)
    return features


def whole_components(X: Array, sfreq: float) -> Array:
    """Return (n_epochs, n_times): the first component of each epoch, taken as one window."""
    basis = spline_basis(X.shape[2], sfreq)
    return first_components(np.array([epoch @ basis.fitter for epoch in X]), basis) @ basis.values


def kendall_taus(X: Array, components: Array) -> Array:
    """Return (n_epochs, n_channels): Kendall's τ-a between each channel and its epoch's component.

    They are compared at up to 64 evenly spaced samples, which keeps the number of pairs in hand.
    """
    n_times = X.shape[2]
    picked = np.linspace(0, n_times - 1, min(n_times, _KENDALL_POINTS)).round().astype(int)
    earlier, later = np.triu_indices(len(picked), 1)
    taus = np.empty(X.shape[:2])
    for row, (epoch, component) in enumerate(zip(X, components[:, picked], strict=True)):
        samples = np.ascontiguousarray(epoch[:, picked].T)
        order = np.sign(component[later] - component[earlier]).astype(samples.dtype)
        taus[row] = order @ np.sign(samples[later] - samples[earlier]) / len(order)
    return taus
