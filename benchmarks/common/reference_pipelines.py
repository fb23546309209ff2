"""The field's usual pipelines, on pyRiemann and scikit-learn. They get zero-phase filters, which `auto` does not."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from common.paired import TrialKey, trial_key
from common.real_cases import Case
from pyriemann.estimation import Covariances, XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.calibration import CalibratedClassifierCV
from sklearn.covariance import ledoit_wolf
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

from erpstudio.paradigms.ssvep import flicker_frequency
from erpstudio.processing.signal import Array, StoredEpochs
from erpstudio.storage.readers.registry import read_file

_ERP_BAND = (1.0, 24.0)
_DECIMATION = 8
_N_BINS = 32
"""Of time, for Toeplitz LDA: 40 Hz in a window of 0.8 s."""


def xdawn_tangent(classifier: object = None) -> Pipeline:
    """Return xDAWN covariances, the tangent space and a classifier: by default a logistic regression."""
    last = classifier or LogisticRegression(max_iter=1000)
    # The filters keep pyRiemann's sample covariance: shrinking that too costs much where channels differ in scale.
    return make_pipeline(XdawnCovariances(4, estimator="lwf"), TangentSpace(), last)


def _xdawn_svm() -> Pipeline:
    return xdawn_tangent(CalibratedClassifierCV(SVC(class_weight="balanced"), ensemble=False))


def _shrinkage_lda() -> Pipeline:
    flatten = FunctionTransformer(lambda X: X[..., ::_DECIMATION].reshape(len(X), -1))
    return make_pipeline(flatten, LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"))


class ToeplitzLDA(ClassifierMixin, BaseEstimator):
    """Shrinkage LDA whose covariance is made block-Toeplitz and tapered (Sosulski and Tangermann 2022)."""

    def fit(self, X: Array, y: Array) -> "ToeplitzLDA":
        """Learn from epochs, (n_epochs, n_channels, n_times)."""
        features, n_channels = _binned(X), X.shape[1]
        self.classes_, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
        means = np.array([features[y == name].mean(axis=0) for name in self.classes_])
        residuals = features - means[codes]
        scales = residuals.std(axis=0)
        covariance = ledoit_wolf(residuals / scales)[0] * np.outer(scales, scales)
        blocks = covariance.reshape(_N_BINS, n_channels, _N_BINS, n_channels)
        # Dividing each diagonal's sum by the longest one's length is its mean times a linear taper.
        by_lag = {lag: np.trace(blocks, lag, 0, 2) / _N_BINS for lag in range(1 - _N_BINS, _N_BINS)}
        toeplitz = np.block([[by_lag[column - row] for column in range(_N_BINS)] for row in range(_N_BINS)])
        self.coef_ = np.linalg.solve(toeplitz, means.T)
        self.intercept_ = np.log(counts) - (means.T * self.coef_).sum(axis=0) / 2
        return self

    def predict_proba(self, X: Array) -> Array:
        """Return (n_epochs, n_classes)."""
        return softmax(_binned(X) @ self.coef_ + self.intercept_, axis=1)


def _binned(X: Array) -> Array:
    return np.hstack([part.mean(axis=2) for part in np.array_split(X, _N_BINS, axis=2)])


def _bank_tangent() -> Pipeline:
    return make_pipeline(Covariances("lwf"), TangentSpace(), LogisticRegression(max_iter=1000))


@dataclass(frozen=True)
class Reference:
    """One pipeline."""

    name: str
    paradigm: str
    build: Callable[[], BaseEstimator]

    def run(self, case: Case) -> tuple[Array, Array, Array, list[TrialKey]]:
        """Return the classes, and the test trials' labels, probabilities and keys."""
        (X, y, _), (later, truth, keys) = _epochs(case, case.train), _epochs(case, case.test)
        pipeline = self.build().fit(X, y)
        return pipeline.classes_, truth, pipeline.predict_proba(later), keys


REFERENCES = (
    Reference("xDAWN + tangent space + SVM", "oddball", _xdawn_svm),
    Reference("shrinkage LDA", "oddball", _shrinkage_lda),
    Reference("Toeplitz LDA", "oddball", ToeplitzLDA),
    Reference("filter bank + tangent space", "ssvep", _bank_tangent),
    Reference("xDAWN + tangent space", "categories", xdawn_tangent),
    Reference("shrinkage LDA", "categories", _shrinkage_lda),
    Reference("Toeplitz LDA", "categories", ToeplitzLDA),
)


def _band_passed(data: Array, band: tuple[float, float], sfreq: float) -> Array:
    return signal.sosfiltfilt(signal.butter(4, band, "bandpass", fs=sfreq, output="sos"), data)


def _epochs(case: Case, files: Sequence[Path]) -> tuple[Array, Array, list[TrialKey]]:
    """Cut epochs in µV. For flicker, each channel appears once for a band of 1 Hz around each frequency."""
    epochs, labels, keys = [], [], []
    for contents in (read_file(path, case.reading) for path in files):
        info = contents.info
        rows = [info.ch_names.index(name) for name in case.electrodes or info.eeg_names]
        if isinstance(contents, StoredEpochs):
            stop = round((case.window[1] - contents.tmin) * info.sfreq) + 1 if case.window else None
            data = contents.data[:, rows]
            if case.window:  # single trials; averages are used as they were published
                data = _band_passed(data, _ERP_BAND, info.sfreq)
            epochs += list(data[..., round(-contents.tmin * info.sfreq) : stop])
            labels += contents.labels
            onsets = contents.onsets or [np.nan] * len(contents.labels)
            keys += [trial_key(contents.path, *row) for row in zip(onsets, contents.labels, strict=True)]
            continue
        marked = [(event.sample, case.events.get(event.label, event.label)) for event in contents.events]
        marked = [(sample, label) for sample, label in marked if not label.startswith("BAD")]
        flickers = sorted({flicker_frequency(label) for _, label in marked} - {None})
        bands = [(hz - 0.5, hz + 0.5) for hz in flickers] or [_ERP_BAND]
        data = contents.read(0, contents.n_samples)[rows].astype(float)
        data = np.concatenate([_band_passed(data, band, info.sfreq) for band in bands])
        start, stop = (round(time * info.sfreq) for time in case.window)
        for sample, label in marked:
            if sample + stop < data.shape[1]:
                epochs.append(data[:, sample + start : sample + stop + 1])
                labels.append(label)
                keys.append(trial_key(contents.path, sample / info.sfreq, label))
    return np.array(epochs, dtype=float) * 1e6, np.array(labels), keys
