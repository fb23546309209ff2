"""What a fitted decoder relies on: by its own measure, and by what shuffling an electrode or a moment costs it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from erpstudio.analysis.cross_validation.aggregation import division
from erpstudio.decoding.base import Decoder, Importance
from erpstudio.decoding.config import origin_of
from erpstudio.processing.signal import Array
from erpstudio.processing.trials import Trials
from erpstudio.protocol.tree import ClassTree

PERMUTATION = "permutation importance"
_MAX_ROWS, _BIN_SECONDS, _MAX_BINS = 300, 0.05, 24
"""Judgements that bound the work: the rows are predicted again for every electrode and every bin of time."""
_MIN_PROBABILITY = 1e-3
"""A judgement. Neighbours' votes can be exactly zero, and one such row must not outweigh the rest."""


@dataclass(frozen=True)
class TreeImportance:
    """One kind of importance, for each node and overall."""

    nodes: dict[str, Importance]
    overall: Importance


def permutation_importance(decoder: Decoder, rows: Trials, over_time: bool = True) -> dict[str, Importance]:
    """Return, by node, the rise in class-balanced cross-entropy when rows swap one electrode, or one stretch of time.

    `rows` must be ones that the decoder did not learn from.
    """
    rng = np.random.default_rng(0)
    rows = rows.take(np.sort(rng.permutation(len(rows))[:_MAX_ROWS]))
    X, origin, tree = rows.data, origin_of(rows), decoder.task.tree
    branches = {node: np.array([tree.branch_of(node).get(name, -1) for name in rows.labels]) for node in tree.nodes}
    branches = {node: truth for node, truth in branches.items() if (truth >= 0).any()}

    def losses() -> Array:
        nodes = decoder.predict_nodes(X, origin)
        return np.array([_cross_entropy(nodes[node], truth) for node, truth in branches.items()])

    def rise(part: Array) -> Array:
        kept, order = part.copy(), rng.permutation(len(X))
        part[order] = kept[np.roll(order, 1)]  # no row keeps its own
        shuffled = losses()
        part[:] = kept
        return shuffled - intact

    intact = losses()
    channels = np.array([rise(X[:, row]) for row in range(X.shape[1])])
    if not over_time:
        return {node: Importance(PERMUTATION, channels[:, index]) for index, node in enumerate(branches)}
    n_bins = int(np.clip(X.shape[2] / rows.sfreq / _BIN_SECONDS, 2, _MAX_BINS))
    bins = np.array_split(np.arange(X.shape[2]), n_bins)
    by_bin = np.array([rise(X[:, :, own[0] : own[-1] + 1]) for own in bins])
    times = np.array([rows.times[own].mean() for own in bins])
    return {node: Importance(PERMUTATION, channels[:, i], times, by_bin[:, i]) for i, node in enumerate(branches)}


def _cross_entropy(probabilities: Array, truth: Array) -> float:
    loss = -np.log(np.maximum(probabilities, _MIN_PROBABILITY))
    return float(np.mean([loss[truth == index, index].mean() for index in np.unique(truth[truth >= 0])]))


def mean_importance(parts: Sequence[Importance]) -> Importance:
    """Average over folds or nodes. Curves on other grids of time are moved to the first one's."""
    maps = [part.channels for part in parts if part.channels is not None]
    curves = [(part.times, part.over_time) for part in parts if part.times is not None and part.over_time is not None]
    times = curves[0][0] if curves else None
    return Importance(
        parts[0].measure,
        channels=np.mean(maps, axis=0) if maps else None,
        times=times,
        over_time=None if times is None else np.mean([np.interp(times, *curve) for curve in curves], axis=0),
    )


def tree_importance(folds: Sequence[tuple[ClassTree, dict[str, Importance]]], tree: ClassTree) -> TreeImportance | None:
    """Average each node over the folds that have it."""
    by_division = defaultdict(list)
    for own_tree, nodes in folds:
        for node, importance in nodes.items():
            by_division[division(own_tree, node)].append(importance)
    nodes = {node: mean_importance(parts) for node in tree.nodes if (parts := by_division[division(tree, node)])}
    return TreeImportance(nodes, weigh_equally(list(nodes.values()))) if nodes else None


def weigh_equally(parts: Sequence[Importance]) -> Importance:
    """Give every node or fold an equal say. Rises in cross-entropy already share a unit, and are left as they are."""
    if len(parts) == 1 or parts[0].measure == PERMUTATION:
        return mean_importance(parts)
    return mean_importance(
        [replace(one, channels=_shares(one.channels), over_time=_shares(one.over_time)) for one in parts]
    )


def _shares(values: Array | None) -> Array | None:
    return None if values is None else values / (np.abs(values).sum() or 1.0)


def rank(importance: Importance, ch_names: Sequence[str]) -> tuple[str, ...]:
    """Return the electrodes, most important first."""
    values = np.zeros(len(ch_names)) if importance.channels is None else importance.channels
    return tuple(ch_names[row] for row in np.argsort(-values, kind="stable"))
