"""Cross-validation within the training data, for tuning, calibration and early stopping."""

import numpy as np

from erpstudio.processing.signal import Array

_MIN_PARTICIPANTS = 3
"""To tune by leaving participants out: with fewer, each fit would see only one."""
_MIN_VALIDATION_ROWS = 1.5  # of each class, before rounding: that is, two

# Judgements: more folds learn from more of the rows, and take longer.
_CALIBRATION_FOLDS = 5
_TUNING_FOLDS = 3
_VALIDATION_FOLDS = 10  # so a validation share is met to the nearest tenth


def fold_numbers(targets: Array, subjects: Array | None = None, n_folds: int = _CALIBRATION_FOLDS) -> Array:
    """Return each row's fold: whole participants if there are several, else consecutive trials of each class.

    A fold may lack some classes, as it must while a class has only a trial or two.
    """
    if subjects is not None and len(np.unique(subjects)) > 1:
        return np.unique(subjects, return_inverse=True)[1] % n_folds
    folds = np.zeros(len(targets), dtype=int)
    for target, count in zip(*np.unique(targets, return_counts=True), strict=True):
        folds[targets == target] = np.arange(count) * min(n_folds, count) // count
    return folds


def staggered_folds(targets: Array, subjects: Array) -> Array:
    """Return `fold_numbers` with scarce classes staggered, so that a fold never holds every class's only trial."""
    folds = fold_numbers(targets, subjects)
    if len(np.unique(subjects)) == 1:
        scarce = np.bincount(targets)[targets] < _CALIBRATION_FOLDS
        folds = np.where(scarce, (folds + targets) % _CALIBRATION_FOLDS, folds)
    return folds


def inner_folds(targets: Array, subjects: Array, n_folds: int = _TUNING_FOLDS) -> list[Array]:
    """Return masks of held-out rows. Both sides of each hold every class, so scarce rows give fewer folds, or none."""
    classes, counts = np.unique(targets, return_counts=True)
    if len(np.unique(subjects)) >= _MIN_PARTICIPANTS:
        folds = fold_masks(fold_numbers(targets, subjects, n_folds))
        if all(len(np.unique(targets[fold])) == len(classes) for fold in folds):
            return folds
    n_folds = min(n_folds, counts.min()) if len(targets) else 0
    return fold_masks(fold_numbers(targets, n_folds=n_folds)) if n_folds > 1 else []


def validation_rows(targets: Array, subjects: Array, share: float) -> Array:
    """Return a mask of about `share` of the rows, or of none where a class could not spare two."""
    counts = np.unique(targets, return_counts=True)[1]
    if counts.min() * share < _MIN_VALIDATION_ROWS:
        return np.zeros(len(targets), dtype=bool)
    folds = inner_folds(targets, subjects, _VALIDATION_FOLDS)
    return np.any(folds[-max(round(share * len(folds)), 1) :], axis=0)


def fold_masks(folds: Array) -> list[Array]:
    """Return a mask of each fold's rows, from each row's fold."""
    return [folds == fold for fold in np.unique(folds)]
