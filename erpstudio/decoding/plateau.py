"""Telling when more calibration has stopped helping."""

from collections.abc import Sequence

import numpy as np

from erpstudio.metrics.scores import balanced_accuracy_moments

# All are judgements, which trade ending a calibration too early against prolonging it.
_WORTHWHILE_GAIN = 0.05  # in balanced accuracy, between the earlier and the later predictions
_WARM_UP_DIVISOR = 5  # the first fifth of the predictions is set aside
_MIN_TRIALS = 60
_MIN_TRIALS_PER_CLASS = 10  # in each half; with fewer, a recall is too far from normal
_Z_NO_GAIN = 1.28  # standard errors: 90%, one-sided
_Z_ABOVE_CHANCE = 2.33  # standard errors: 99%, one-sided


def has_plateaued(truth: Sequence[str], predicted: Sequence[str]) -> bool:
    """Tell whether the model works and has stopped improving, from predictions made before their trial was learned.

    The first fifth, when any model is poor, is set aside, and the rest halved. The later half must be above chance,
    and a worthwhile gain over the earlier half must be unlikely: too few trials to see a gain are not a plateau.
    """
    start = len(truth) // _WARM_UP_DIVISOR
    classes, codes = np.unique(np.array(truth, dtype=str), return_inverse=True)
    hits = np.array(truth, dtype=str) == np.array(predicted, dtype=str)
    if len(truth) < _MIN_TRIALS or len(classes) < 2:
        return False
    middle = (start + len(truth)) // 2
    halves = (slice(start, middle), slice(middle, None))
    counts = np.array([np.bincount(codes[half], minlength=len(classes)) for half in halves])
    right = np.array([np.bincount(codes[half], hits[half], len(classes)) for half in halves])
    if counts.min() < min(_MIN_TRIALS_PER_CLASS, _MIN_TRIALS / len(classes) / 2):
        return False
    (earlier, later), (earlier_variance, later_variance) = balanced_accuracy_moments(right, counts)
    above_chance = later - _Z_ABOVE_CHANCE * np.sqrt(later_variance) > 1 / len(classes)
    gain_upper_bound = later - earlier + _Z_NO_GAIN * np.sqrt(earlier_variance + later_variance)
    return bool(above_chance and gain_upper_bound < _WORTHWHILE_GAIN)
