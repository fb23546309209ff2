"""Removing mains hum from single epochs, which may have been stored unfiltered and are too short for a notch."""

from collections.abc import Iterable
from functools import lru_cache
from math import ceil

import numpy as np
from scipy.linalg import orth

from erpstudio.decoding.ssvep.correlation import near_mains
from erpstudio.processing.signal import Array
from erpstudio.protocol.preprocessing import line_frequencies

# Both are judgements.
_N_HARMONICS = 3
"""Of the mains. Each one that is removed takes a little of the EEG with it."""
_DEGREES_PER_SECOND = 2
"""Of the polynomial that modulates the hum. This follows a drift of about 0.3 Hz, more than a power grid allows."""


def remove_mains(X: Array, sfreq: float, line_freq: float | None, flickers: Iterable[float]) -> Array:
    """Regress a straight line and slowly modulated sines at the mains' harmonics out of each channel of each epoch.

    Parameters
    ----------
    X : ndarray, shape (..., n_times)
        Samples that are not finite count as zero.
    sfreq : float
        In Hz.
    line_freq : float or None
        In Hz. Where it is unknown, both 50 and 60 Hz are removed.
    flickers : iterable of float
        In Hz. A harmonic of the mains is left in if a flicker's fundamental lies on it.

    Returns
    -------
    ndarray, shape (..., n_times)
        The residual, in the unit of `X`.
    """
    basis = _basis(X.shape[-1], sfreq, line_freq, tuple(flickers))
    X = np.nan_to_num(X.astype(float), copy=False, posinf=0, neginf=0)
    X -= X[..., :1].copy()  # a flat channel thus becomes exactly zero, rather than rounding error
    return X - X @ basis @ basis.T


@lru_cache(maxsize=64)
def _basis(n_times: int, sfreq: float, line_freq: float | None, flickers: tuple[float, ...]) -> Array:
    """Return orthonormal regressors, (n_times, n_regressors)."""
    times = np.arange(n_times) / sfreq
    degree = ceil(_DEGREES_PER_SECOND * n_times / sfreq)
    envelopes = np.polynomial.legendre.legvander(np.linspace(-1, 1, n_times), degree)
    columns = [envelopes[:, :2]]
    for hz in np.outer(line_frequencies(line_freq), np.arange(1, _N_HARMONICS + 1)).ravel():
        if hz < sfreq / 2 and not near_mains(np.array(flickers), hz).any():
            columns += [envelopes * wave(2 * np.pi * hz * times)[:, None] for wave in (np.sin, np.cos)]
    return orth(np.hstack(columns))
