"""Removing blinks and eye movements, with independent components learned on the eye-movement run."""

import warnings

import numpy as np

from erpstudio.processing.signal import Array

# All are judgements: the paper gives no rule.
_MAX_COMPONENTS = 12  # this and the limit on samples keep a live fit quick
_MAX_SAMPLES = 20_000  # that ICA is fitted to, for speed
_MAX_ITERATIONS = 100  # of FastICA; the eyes' components converge in far fewer
_MAX_REMOVED = 3  # blinks, horizontal movements and vertical ones
_POWER_RATIO = 4.0  # twice the amplitude, which background EEG does not reach by chance


def eye_projector(eyes: Array, X: Array, seed: int = 0) -> tuple[Array, int]:
    """Return the (n_channels, n_channels) matrix that removes the eyes' components, and how many it removes.

    A component is the eyes' if its power in the eye run is over four times that in the median epoch of the task, `X`.
    So no EOG channel and no electrode position is needed. At most half of the components go.
    """
    import mne
    from sklearn.exceptions import ConvergenceWarning

    identity, samples = np.eye(X.shape[1]), np.hstack(list(eyes)).astype(float)
    samples = samples[:, :: -(-samples.shape[1] // _MAX_SAMPLES)]
    n_components = min(int(np.linalg.matrix_rank(np.cov(samples), rtol=1e-10)), _MAX_COMPONENTS)
    if n_components < 2:
        return identity, 0
    raw = mne.io.RawArray(samples, mne.create_info(len(samples), 1.0, "eeg"), verbose="error")
    with warnings.catch_warnings():
        # Background EEG is nearly Gaussian, so its components never converge. The eyes' do, in a few steps.
        warnings.simplefilter("ignore", ConvergenceWarning)
        ica = mne.preprocessing.ICA(n_components, max_iter=_MAX_ITERATIONS, rng=seed, verbose="error")
        ica.fit(raw, verbose="error")
    unmixing = ica.unmixing_matrix_ @ ica.pca_components_[:n_components] / ica.pre_whitener_.T
    in_task = np.median([(unmixing @ epoch).var(axis=1) for epoch in X], axis=0)  # each has power 1 in the eye run
    ocular = np.argsort(in_task)[: min(_MAX_REMOVED, n_components // 2)]
    ocular = ocular[in_task[ocular] < 1 / _POWER_RATIO]
    return identity - np.linalg.pinv(unmixing)[:, ocular] @ unmixing[ocular], len(ocular)
