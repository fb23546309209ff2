"""Making probabilities mean what they say, and measuring whether they do."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from erpstudio.processing.signal import Array

N_FOLDS = 5
_N_BINS = 10


def fold_numbers(codes: Array, subjects: Array) -> Array:
    """Return each row's fold: whole participants if there are several, else stretches of each class's trials.

    A fold may lack some classes, as it must while a class has only a trial or two.
    """
    names, numbers = np.unique(subjects, return_inverse=True)
    if len(names) > 1:
        return numbers % N_FOLDS
    folds = np.zeros(len(codes), dtype=int)
    for code in np.unique(codes):
        rows = np.flatnonzero(codes == code)
        folds[rows] = np.arange(len(rows)) * min(N_FOLDS, len(rows)) // len(rows)
    return folds


def fit_weights(
    scores: Array,
    codes: Array,
    beliefs: Sequence[tuple[float, float, float]],
    shares: Array | None = None,
    counts: Array | None = None,
) -> Array:
    """Return the weights that turn held-out scores, (n_rows, n_classes, n_scores), into log likelihoods.

    A belief is a weight's (expected value, standard deviation, least value) before any data, which is what keeps
    a few trials from making the answer extreme. `shares` are the classes' priors, and `counts` the rows' weights.
    """
    expected, spread, least = np.array(beliefs, dtype=float).T
    if not len(codes):
        return expected
    counts = np.ones(len(codes)) if counts is None else counts
    offsets = 0.0 if shares is None else np.log(shares)
    rows = np.arange(len(codes))
    scores = scores - scores[rows, codes][:, None]

    def cost(weights: Array) -> tuple[float, Array]:
        logs = log_softmax(scores @ weights + offsets, axis=1)
        surprise = (weights - expected) / spread
        slope = np.tensordot(np.exp(logs) * counts[:, None], scores, 2) + surprise / spread
        return surprise @ surprise / 2 - counts @ logs[rows, codes], slope

    return minimize(cost, expected, jac=True, method="L-BFGS-B", bounds=[(low, None) for low in least]).x


def calibration_error(probabilities: Array, codes: Array) -> float:
    """Return the expected calibration error: how far confidence lies from accuracy, over ten bins of confidence.

    `probabilities` is (n_rows, n_classes), and `codes` holds the true columns. Few rows make it read high.
    """
    confidence, right = probabilities.max(axis=1), probabilities.argmax(axis=1) == codes
    bins = np.minimum((confidence * _N_BINS).astype(int), _N_BINS - 1)
    return float(np.abs(np.bincount(bins, confidence - right)).sum() / len(codes))
