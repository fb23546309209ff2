"""Prediction with the ensemble TRCA that models of state version 1 hold. Nothing is fitted this way any more."""

import numpy as np

from erpstudio.decoding.base import State
from erpstudio.decoding.ssvep.correlation import band_weights, ensemble_correlations, filter_bank, sub_bands
from erpstudio.processing.signal import Array

_N_BANDS = 3  # the sub-bands that those models were fitted with


def trca_evidence(locked: State, X: Array) -> Array:
    """Return (n_epochs, n_flickers): each correlation with a template, scaled to a log likelihood ratio.

    `locked` holds ``filters``, (n_bands, n_flickers, n_channels), ``means``, (n_bands, n_flickers, n_channels,
    n_times), the filter bank's ``sfreq`` and ``lowest`` flicker, and the scale's ``threshold`` and ``slope``.
    """
    n_learned, sfreq = locked["means"].shape[-1], locked["sfreq"]
    X = np.nan_to_num(X[..., :n_learned])
    bands = filter_bank(X, sfreq, sub_bands(sfreq, locked["lowest"], _N_BANDS))
    each = zip(locked["filters"], bands, locked["means"][..., : X.shape[2]], strict=True)
    correlations = [ensemble_correlations(*one) for one in each]
    mean = np.average(correlations, axis=0, weights=band_weights(len(correlations)))
    return (mean - locked["threshold"]) * locked["slope"] * X.shape[2] / n_learned
