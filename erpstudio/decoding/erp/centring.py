"""Centring each participant's averages. It asks which rows share a condition, and never which condition that is."""

import numpy as np

from erpstudio.processing.signal import Array

_MAX_MISSING_SHARE = 0.25
"""A participant's averages are centred if no more than this share of the classes can be missing.
A judgement: the more that are missing, the further their mean lies from that of a whole set."""


def complete_sets(subjects: Array, conditions: Array, n_classes: int) -> Array:
    """Tell which rows belong to a participant with enough distinct conditions for their mean to favour no class."""
    complete = np.zeros(len(subjects), dtype=bool)
    for subject in np.unique(subjects):
        own = subjects == subject
        complete[own] = len(np.unique(conditions[own])) >= (1 - _MAX_MISSING_SHARE) * n_classes
    return complete


def centre_sets(X: Array, subjects: Array, conditions: Array) -> Array:
    """Take from each participant's averages their mean and overall size, in which each condition counts once."""
    centred = np.empty_like(X)
    for subject in np.unique(subjects):
        rows = subjects == subject
        _, numbers, repeats = np.unique(conditions[rows], return_inverse=True, return_counts=True)
        weights = 1 / repeats[numbers]
        own = X[rows] - np.average(X[rows], axis=0, weights=weights)
        spread = np.sqrt(np.average(np.square(own).mean(axis=2), axis=0, weights=weights))
        centred[rows] = own / (np.median(spread) or 1.0)
    return centred
