"""Making probabilities mean what they say."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from erpstudio.processing.signal import Array


class WeightPrior(NamedTuple):
    """A normal prior on one weight, truncated below. It keeps a few trials from making the weight extreme."""

    mean: float
    sd: float
    lower: float


def fit_weights(
    scores: Array,
    codes: Array,
    priors: Sequence[tuple[float, float, float]],
    class_priors: Array | None = None,
) -> Array:
    """Return the weights that turn held-out scores, (n_rows, n_classes, n_scores), into log likelihoods.

    This is multinomial logistic regression, with a `WeightPrior` on each score's weight. `class_priors` are
    (n_classes,) probabilities, and are equal if left out.
    """
    mean, sd, lower = np.array(priors, dtype=float).T
    if not len(codes):
        return mean
    offsets = 0.0 if class_priors is None else np.log(class_priors)
    rows = np.arange(len(codes))
    scores = scores - scores[rows, codes][:, None]

    def cost(weights: Array) -> tuple[float, Array]:
        logs = log_softmax(scores @ weights + offsets, axis=1)
        z = (weights - mean) / sd
        gradient = np.tensordot(np.exp(logs), scores, 2) + z / sd
        return z @ z / 2 - logs[rows, codes].sum(), gradient

    return minimize(cost, mean, jac=True, method="L-BFGS-B", bounds=[(low, None) for low in lower]).x
