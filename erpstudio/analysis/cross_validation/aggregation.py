"""Out-of-fold predictions put together, and scored at each node, at each level and through the whole tree."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from erpstudio.analysis.cross_validation.folds import FoldPredictions, count_votes
from erpstudio.analysis.cross_validation.splits import short_names
from erpstudio.decoding.config import DecoderConfig
from erpstudio.errors import TooLittleData
from erpstudio.metrics.scores import Score, score
from erpstudio.processing.signal import Array
from erpstudio.protocol.tree import ClassTree

ELSEWHERE = "(elsewhere)"
_Division = frozenset[frozenset[str]]


@dataclass(frozen=True)
class TreeScores:
    """Scores for one tree. A node is absent if fewer than two of its branches were tested."""

    overall: Score
    levels: list[Score]
    """After one decision, two, and so on. The last is `overall`."""
    nodes: dict[str, Score]
    """Each node alone, on the rows that belong below it."""
    through: dict[str, Score]
    """Each node's branches on all rows, so that mistakes made above it count."""


def division(tree: ClassTree, node: str) -> _Division:
    """Identify a node by the classes that it tells apart. Trees built from data give it different names."""
    return frozenset(frozenset(tree.leaves_under(child)) for child in tree.children(node))


def _shape(tree: ClassTree) -> frozenset[_Division]:
    return frozenset(division(tree, node) for node in tree.nodes)


def _shared_tree(config: DecoderConfig, folds: Sequence[FoldPredictions]) -> tuple[ClassTree, bool]:
    """Return the tree to report on, and whether the folds built theirs from data: then it is their commonest."""
    classes = sorted({str(name) for one in folds for name in (*one.labels, *one.tree.leaves)})
    if set(classes) <= set(config.tree.leaves):
        return config.tree.pruned(classes), False
    whole = [one.tree for one in folds if len(one.tree.leaves) == len(classes) and len(one.tree.nodes) > 1]
    if not whole:
        return ClassTree.flat(classes), False
    commonest = Counter(map(_shape, whole)).most_common(1)[0][0]
    return next(tree for tree in whole if _shape(tree) == commonest), True


class OutOfFold:
    """Every fold's test rows, end to end, in the terms of one tree.

    A tree built from data is itself something learned. So its nodes and inner levels are scored only on the folds
    that built them: judging a fold by a tree that its own test rows helped to shape would flatter it.
    """

    def __init__(self, config: DecoderConfig, folds: Sequence[FoldPredictions], like: Self | None = None) -> None:
        """With `like`, other predictions of the same rows, score the levels on its tree and its folds."""
        tree, built = (like.tree, like.built) if like else _shared_tree(config, folds)
        self.tree: ClassTree = tree
        self.built: bool = built
        self.folds = folds
        self._index = {leaf: index for index, leaf in enumerate(tree.leaves)}
        self.truth = self._codes(np.concatenate([one.labels for one in folds])) if folds else np.array([])
        if len(np.unique(self.truth)) < 2:
            raise TooLittleData("Fewer than two classes were left to test. Record more trials, or raise reject_uv.")
        self.predicted = self._codes(np.concatenate([one.predicted for one in folds]))
        units, unit_of = np.unique(np.concatenate([one.units for one in folds]), return_inverse=True)
        self.units = np.array(list(short_names(units.tolist()).values()))[unit_of]
        self.probabilities = np.concatenate([self._leaf_probabilities(one) for one in folds])
        self.votes = count_votes(self.predicted[:, None], len(tree.leaves))
        alike = [not built or _shape(one.tree) == _shape(tree) for one in folds]
        # Centred averages sum to zero, so one of each participant's follows from the rest.
        n_dependent = sum(one.n_centred / len(one.tree.leaves) for one in folds)
        independent = 1 - n_dependent / sum(len(one.labels) for one in folds)
        self._score = partial(score, crossed=folds[0].crossed, independent=independent)
        self.n_alike = sum(alike)
        self._alike: Array = like._alike if like else np.repeat(alike, [len(one.labels) for one in folds])

    def _codes(self, names: Sequence[str] | Array) -> Array:
        return np.array([self._index[name] for name in names], dtype=int)

    def _leaf_probabilities(self, one: FoldPredictions) -> Array:
        """Give a class that the fold never met no probability."""
        probabilities = np.zeros((len(one.labels), len(self._index)))
        probabilities[:, self._codes(sorted(one.tree.leaves))] = one.probabilities
        return probabilities

    def instance_choices(self) -> list[Array] | None:
        """Return each fold's (n_rows, n_instances) predicted classes, if the method has instances."""
        parts = [(one.tree, one.instances.predicted) for one in self.folds if one.instances]
        return [self._codes(sorted(tree.leaves)).astype(np.int16)[chosen] for tree, chosen in parts] or None

    def at_level(self, level: int) -> tuple[list[str], Array, Array]:
        """Return a level's classes, the index among them of each leaf, and which rows may be scored there."""
        names = [self.tree.at_level(leaf, level) for leaf in self.tree.leaves]
        classes = list(dict.fromkeys(names))
        rows = self._alike | (level >= self.tree.n_levels)
        return classes, np.array([classes.index(name) for name in names]), rows

    def levels(self, votes: Array | None = None) -> list[Score]:
        """Score each level, from the rows' predictions or from their instances' `votes`."""
        return [self._grouped(*self.at_level(level), votes) for level in range(1, self.tree.n_levels + 1)]

    def scores(self, instances: bool = False) -> TreeScores:
        """Score the rows, or their instances."""
        choices = self.instance_choices() if instances else None
        votes = np.concatenate([count_votes(own, len(self._index)) for own in choices]) if choices else None
        nodes, through = {}, {}
        for node in self.tree.nodes:
            children, branch = self.tree.children(node), self.tree.branch_of(node)
            group_of = np.array([branch.get(leaf, len(children)) for leaf in self.tree.leaves])
            parts = [self._at_node(one, node, group_of, instances) for one in self.folds]
            known, probabilities, choices_here = (np.concatenate(column) for column in zip(*parts, strict=True))
            truth = group_of[self.truth]
            rows = known & (truth < len(children))
            if len(np.unique(truth[rows])) < 2:
                continue
            nodes[node] = self._score(
                children, truth[rows], choices_here[rows], self.units[rows], None if instances else probabilities[rows]
            )
            names = children if node == self.tree.top else (*children, ELSEWHERE)
            reached = self._grouped(names, group_of, known, votes, len(children))
            through[node] = replace(reached, chance=reached.chance * len(branch) / len(self._index))
        levels = self.levels(votes)
        return TreeScores(levels[-1], levels, nodes, through)

    def _grouped(
        self, classes: Sequence[str], group_of: Array, rows: Array, votes: Array | None, n_scored: int | None = None
    ) -> Score:
        member = np.eye(len(classes), dtype=int)[group_of]
        probabilities = self.probabilities[rows] @ member if votes is None else None
        grouped = (self.votes if votes is None else votes)[rows] @ member
        return self._score(classes, group_of[self.truth[rows]], grouped, self.units[rows], probabilities, n_scored)

    def _at_node(self, one: FoldPredictions, node: str, group_of: Array, instances: bool) -> tuple[Array, Array, Array]:
        """Return which of a fold's rows count at a node, the children's probabilities, and the votes for them."""
        children, n_rows = self.tree.children(node), len(one.labels)
        own = next((name for name in one.tree.nodes if division(one.tree, name) == division(self.tree, node)), None)
        member = np.eye(len(children) + 1, dtype=int)[group_of][:, :-1]
        votes = None
        if own is None:  # the fold lacked a class, and so pruned the tree
            sums = self._leaf_probabilities(one) @ member + 1e-12
            probabilities = sums / sums.sum(axis=1, keepdims=True)
        else:
            theirs = [set(one.tree.leaves_under(child)) for child in one.tree.children(own)]
            order = [theirs.index(set(self.tree.leaves_under(child))) for child in children]
            probabilities = one.nodes[own][:, order]
            if instances and one.instances:
                votes = one.instances.node_votes[own][:, order]
            elif len(self.tree.nodes) == 1:
                votes = member[self._codes(one.predicted)]
        if votes is None:
            each = one.instances.predicted.shape[1] if instances and one.instances else 1
            uniform = 1 / len(one.tree.leaves)
            priors = [
                np.mean([one.priors.get(leaf, uniform) for leaf in self.tree.leaves_under(name)]) for name in children
            ]
            votes = each * count_votes((probabilities / priors).argmax(axis=1)[:, None], len(children))
        return np.full(n_rows, own is not None or not self.built), probabilities, votes
