"""MIRACLE's published split, which shuffles overlapping windows and so tests memory. It is never a headline figure."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.metrics import balanced_accuracy_score, f1_score
from sklearn.model_selection import StratifiedShuffleSplit

from erpstudio.decoding.config import DecoderConfig
from erpstudio.processing.signal import Array
from erpstudio.processing.trials import Trials

CAUTION = (
    "OPTIMISTIC: windows of one ERP are on both sides of this split, so it rewards memory. "
    "Whatever it scores on randomised labels is not decoding."
)
_REPEATS, _TEST_SHARE = 10, 0.25
"""As in Leoni et al. (2023)."""


@dataclass(frozen=True)
class WindowScore:
    """Means over the repeats. There is no interval: the windows are not independent."""

    balanced_accuracy: float
    f1: float
    node_f1: dict[str, float]


@dataclass(frozen=True)
class PublishedSplit:
    """Ten stratified 75/25 splits of the windows, with the true labels and with each ERP given a random one."""

    optimistic: WindowScore
    randomised_labels: WindowScore
    caution: str = CAUTION


def published_split(trials: Trials, config: DecoderConfig, phase: str, seed: int) -> PublishedSplit:
    """Run the split on the averages of some trials."""
    erps = config.learnable(trials)
    decoder: Any = config.build(config.task(erps, phase))
    features = decoder.window_features(erps.data)
    randomised, rng = erps.labels.copy(), np.random.default_rng(seed)
    for subject in np.unique(erps.subjects):
        randomised[erps.subjects == subject] = rng.permutation(erps.labels[erps.subjects == subject])
    return PublishedSplit(_score(decoder, features, erps.labels, seed), _score(decoder, features, randomised, seed))


def _score(decoder: Any, features: Array, labels: Array, seed: int) -> WindowScore:
    X, y = features.reshape(-1, features.shape[2]), np.repeat(labels, features.shape[1])
    tree = decoder.task.tree
    repeats = []
    for train, test in StratifiedShuffleSplit(_REPEATS, test_size=_TEST_SHARE, random_state=seed).split(X, y):
        nodes = decoder.fit_windows(X[train], y[train]).window_nodes(X[test])
        predicted = decoder.choose(nodes)
        figures = [balanced_accuracy_score(y[test], predicted), f1_score(y[test], predicted, average="macro")]
        for node in tree.nodes:
            branch = tree.branch_of(node)
            truth = np.array([branch.get(label, -1) for label in y[test]])
            figures.append(f1_score(truth[truth >= 0], nodes[node][truth >= 0].argmax(axis=1), average="macro"))
        repeats.append(figures)
    accuracy, f1, *by_node = np.mean(repeats, axis=0).tolist()
    return WindowScore(accuracy, f1, dict(zip(tree.nodes, by_node, strict=True)))
