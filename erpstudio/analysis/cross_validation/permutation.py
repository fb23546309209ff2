"""Permutation tests: the whole cross-validation again, with labels shuffled among exchangeable rows."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from erpstudio.analysis.cross_validation.folds import FoldJob, predict_fold
from erpstudio.processing.signal import Array
from erpstudio.processing.trials import Trials

_MAX_BLOCKED_CHANGE_RATIO = 0.5
"""A judgement: classes came in blocks if the label changes less than this share as often as in a random order."""


@dataclass(frozen=True)
class PermutationTest:
    """How the real balanced accuracy compares with those on shuffled labels."""

    p_value: float
    n: int
    shuffled_mean: float
    shuffled_95th: float

    @classmethod
    def of(cls, real: float, shuffles: Iterable[Counter[tuple[str, bool]]]) -> "PermutationTest":
        """Count the real labels as one of the shuffles, so that p is never zero."""
        shuffled = np.array([_balanced_accuracy(hits) for hits in shuffles])
        p_value = (1 + np.sum(shuffled >= real - 1e-12)) / (1 + len(shuffled))
        return cls(float(p_value), len(shuffled), float(shuffled.mean()), float(np.percentile(shuffled, 95)))


def shuffled_labels(trials: Trials, jobs: Sequence[FoldJob], rng: np.random.Generator) -> Array:
    """Shuffle within each run (for averages, each participant), and never from one side of a split to the other."""
    tested_by = np.full(len(trials), -1)
    for index, job in enumerate(jobs):
        tested_by[job.test] = index
    _, group_of = np.unique(trials.subjects if trials.averaged else trials.runs, return_inverse=True)
    strata = group_of * (len(jobs) + 1) + tested_by
    labels = trials.labels.copy()
    for stratum in np.unique(strata):
        labels[strata == stratum] = _shuffle(labels[strata == stratum], rng)
    return labels


def _shuffle(labels: Array, rng: np.random.Generator) -> Array:
    """Where classes came in blocks, move whole blocks: neighbouring trials share drift, and are not exchangeable."""
    starts = 1 + np.flatnonzero(labels[1:] != labels[:-1])
    shares = np.unique(labels, return_counts=True)[1] / len(labels)
    if len(starts) >= _MAX_BLOCKED_CHANGE_RATIO * len(labels) * (1 - np.sum(shares**2)):
        return rng.permutation(labels)
    blocks = np.split(labels, starts)
    return np.concatenate([blocks[index] for index in rng.permutation(len(blocks))])


def count_hits(trials: Trials, job: FoldJob, labels: Array) -> Counter[tuple[str, bool]]:
    """Run a fold on other labels, and count its test rows by label and by whether they were predicted right."""
    fold = predict_fold(replace(trials, labels=labels), job)
    return Counter(zip(fold.labels.tolist(), (fold.predicted == fold.labels).tolist(), strict=True) if fold else ())


def _balanced_accuracy(hits: Counter[tuple[str, bool]]) -> float:
    labels = sorted({label for label, _ in hits})
    return float(np.mean([hits[label, True] / (hits[label, True] + hits[label, False]) for label in labels]))
