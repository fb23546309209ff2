"""Separating blinks and eye movements from the EEG, by ICA or by regression."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from erpstudio.analysis.erp.cleaning.excerpt import Excerpt, robust_sd
from erpstudio.processing.channels.montage import directions
from erpstudio.processing.signal import Array
from erpstudio.processing.spectrum import power_spectrum

# All are judgements, made while the method was developed on EEGLAB's tutorial recording (docs/erp-analysis.md).
MIN_ICA_CHANNELS = 8
"""EEG channels. With fewer, each component mixes the eyes with the brain."""
MAX_COMPONENTS = 32
"""The eyes are among the largest sources, so the first principal components hold them."""
_MAX_ITERATIONS = 100
"""Of FastICA. Background EEG is nearly Gaussian, so its components need not converge. The eyes' do, in a few steps."""
_FRONTAL_DEPTH = 0.12
"""How far behind the foremost electrode another counts as frontal, in head radii."""
_BESIDE_EYES = 0.5
"""Head radii in front of the ears, from where the lowest electrodes, such as F7 and F8, lie beside the eyes."""
_MIN_FRONTAL_RATIO = 2.5
"""An eye component's largest weight beside the eyes, over its RMS weight in the back half of the channels."""
_SLOW_HZ, _SLOW_SHARE = 8.0, 0.6
"""Most of the eyes' power lies below this frequency, and most of the forehead muscles' above it."""
_MIN_KURTOSIS = 2.0
"""Excess. Blinks and saccades are rare and large, whereas ongoing EEG is nearly Gaussian."""
_ACTIVE_SDS = 4.0
"""Robust SDs beyond which an EOG sample is taken to be a blink or a movement."""
_MIN_ACTIVE_SECONDS = 0.5  # of blinks and movements; with less, no regression is fitted
_TRACE_SECONDS = 10.0  # of each component, which are kept for the user to review


@dataclass(frozen=True)
class SpatialComponent:
    """One source. Removing it subtracts ``outer(pattern, weights @ data)``."""

    pattern: Array
    weights: Array
    """Both are (n_channels,)."""
    trace: Array
    """Its largest ten seconds, in volts at the channel where it is strongest."""
    ocular: bool


def ica_components(excerpt: Excerpt, ch_names: Sequence[str], eog: Sequence[str]) -> list[SpatialComponent]:
    """Decompose by MNE's FastICA. A component is ocular if it is frontal, slow and rare."""
    import mne
    from scipy.stats import kurtosis
    from sklearn.exceptions import ConvergenceWarning

    data = excerpt.joined(ch_names)
    n = min(int(np.linalg.matrix_rank(np.cov(data), rtol=1e-8)), MAX_COMPONENTS)
    if n < 2:
        return []
    raw = mne.io.RawArray(data, mne.create_info(len(data), excerpt.sfreq, "eeg"), verbose="error")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        ica = mne.preprocessing.ICA(n, max_iter=_MAX_ITERATIONS, rng=0, verbose="error").fit(raw, verbose="error")
    unmixing = ica.unmixing_matrix_ @ ica.pca_components_[:n] / ica.pre_whitener_.T
    patterns, sources = np.linalg.pinv(unmixing).T, unmixing @ data
    near, far = _near_and_far(ch_names, eog)
    beside = np.abs(patterns[:, near]).max(axis=1, initial=0)
    elsewhere = np.sqrt(np.mean(patterns[:, far] ** 2, axis=1))
    frontal = (beside >= np.abs(patterns).max(axis=1)) & (beside > _MIN_FRONTAL_RATIO * elsewhere)
    freqs, power = power_spectrum(sources, excerpt.sfreq, seconds=1.0)
    slow = power[:, freqs < _SLOW_HZ].sum(axis=1) > _SLOW_SHARE * power.sum(axis=1)
    ocular = frontal & slow & (kurtosis(sources, axis=1) > _MIN_KURTOSIS)
    parts = zip(patterns, unmixing, sources, ocular.tolist(), strict=True)
    return [_component(*part, excerpt.sfreq) for part in parts]


def regression_components(excerpt: Excerpt, ch_names: Sequence[str], eog: Sequence[str]) -> list[SpatialComponent]:
    """Regress every channel on the EOG channels, or with none on the mean of the foremost electrodes.

    Only the samples of blinks and movements are used, since at other times the EOG shows mostly the brain.
    """
    data = excerpt.joined(ch_names)
    if eog:
        weights = np.eye(len(ch_names))[[ch_names.index(name) for name in eog]]
    else:
        front = _foremost(ch_names)
        weights = front[None] / front.sum()
    sources = weights @ data
    active = (np.abs(sources) > _ACTIVE_SDS * robust_sd(sources)[:, None]).any(axis=0)
    if active.sum() < _MIN_ACTIVE_SECONDS * excerpt.sfreq:
        return []
    patterns = np.linalg.lstsq(sources[:, active].T, data[:, active].T)[0]
    return [_component(*part, True, excerpt.sfreq) for part in zip(patterns, weights, sources, strict=True)]


def has_ocular_channel(ch_names: Sequence[str], eog: Sequence[str]) -> bool:
    """Tell whether some channel is known to lie near the eyes."""
    return bool(eog) or bool(_foremost(ch_names).any())


def _foremost(ch_names: Sequence[str]) -> Array:
    forward = np.nan_to_num(directions(ch_names)[:, 1])
    return (forward > _BESIDE_EYES) & (forward > forward.max() - _FRONTAL_DEPTH)


def _near_and_far(ch_names: Sequence[str], eog: Sequence[str]) -> tuple[Array, Array]:
    """Return masks of the channels beside the eyes, and of the hinder half of the others."""
    _, forward, up = np.nan_to_num(directions(ch_names)).T
    near = np.isin(ch_names, eog) | _foremost(ch_names) | ((forward > _BESIDE_EYES) & (up < _BESIDE_EYES))
    return near, ~near & (forward <= np.median(forward[~near])) if not near.all() else near


def _component(pattern: Array, weights: Array, source: Array, ocular: bool, sfreq: float) -> SpatialComponent:
    """Scale a component so that its strongest channel has the weight 1."""
    scale, size = pattern[np.abs(pattern).argmax()], round(_TRACE_SECONDS * sfreq)
    start = int(np.abs(source).argmax()) // size * size
    return SpatialComponent(pattern / scale, weights * scale, scale * source[start : start + size], ocular)
