"""The running score. It sees only predictions that were made before their trial was learned."""

from collections import deque
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from erpstudio.decoding.plateau import has_plateaued
from erpstudio.live.events import Scored
from erpstudio.metrics.scores import Score, running_score
from erpstudio.protocol.tree import ClassTree

WHY_REPORTS_DIFFER = (
    "The live score is that of the model in use at each moment, even when it had learned little. A report "
    "cross-validates new models, and widens the same interval to allow for their shared training trials and for "
    "differences between parts of the recording. So the two can differ, in score and in verdict."
)

# These are judgements.
_MIN_RECENT, _MIN_RECENT_PER_CLASS = 45, 5
"""The learning curve's window, in predictions: the larger of the two, so that it holds a few of every class."""
_PLATEAU_EVERY = 10
"""Predictions between tests for a plateau, each of which reads them all."""


class _Outcome(NamedTuple):
    truth: str
    predicted: str
    chance: float
    """The probability that a guess among the model's classes is right."""


class _Confusion:
    """Counts of outcomes. A last row and column stand for any class that only the model has."""

    def __init__(self, classes: Sequence[str]) -> None:
        self._classes, self._index = classes, {name: index for index, name in enumerate(classes)}
        self._counts = np.zeros((len(classes) + 1, len(classes) + 1), dtype=np.int64)
        self._guessed = np.zeros(len(classes))

    def add(self, outcome: _Outcome, weight: int = 1) -> None:
        self._counts[self._index[outcome.truth], self._index.get(outcome.predicted, -1)] += weight
        self._guessed[self._index[outcome.truth]] += weight * outcome.chance

    def score(self, ranked: Sequence[tuple[bool, float]] = ()) -> Score | None:
        return running_score(self._classes, self._counts, self._guessed, ranked)


class Scoreboard:
    """One phase's score through the whole tree and at each node."""

    def __init__(self, phase: str, tree: ClassTree) -> None:
        self._phase, self._tree = phase, tree
        self._confusions: dict[str | None, _Confusion] = {node: _Confusion(tree.children(node)) for node in tree.nodes}
        """By node, and under None through the whole tree."""
        self._confusions[None] = _Confusion(tree.leaves)
        self._outcomes: dict[Hashable, dict[str | None, _Outcome]] = {}
        self._ranked: dict[Hashable, tuple[bool, float]] = {}
        self._recent: deque[_Outcome] = deque(maxlen=max(_MIN_RECENT, _MIN_RECENT_PER_CLASS * len(tree.leaves)))
        self._node_scores: dict[str, Score | None] = dict.fromkeys(tree.nodes)
        self._plateau = False

    def add(self, key: Hashable, truth: str, predicted: str, probabilities: Mapping[str, float]) -> None:
        """Count a prediction. It replaces an earlier one with the same key, as a running average's must."""
        tree = self._tree
        if truth not in tree.leaves:
            return
        for node, outcome in self._outcomes.get(key, {}).items():
            self._confusions[node].add(outcome, -1)
        overall = _Outcome(truth, predicted, (truth in probabilities) / len(probabilities))
        self._outcomes[key] = {None: overall}
        self._confusions[None].add(overall)
        self._recent.append(overall)
        for node, branch in pairwise(tree.path(truth)):
            known = {
                child: sum(probabilities[leaf] for leaf in leaves)
                for child in tree.children(node)
                if (leaves := [leaf for leaf in tree.leaves_under(child) if leaf in probabilities])
            }
            if len(known) > 1:
                chosen = predicted if len(tree.nodes) == 1 else max(known, key=known.__getitem__)
                self._outcomes[key][node] = outcome = _Outcome(branch, chosen, (branch in known) / len(known))
                self._confusions[node].add(outcome)
            self._node_scores[node] = self._confusions[node].score()
        if len(tree.leaves) == 2:
            self._ranked[key] = (truth == tree.leaves[1], probabilities.get(tree.leaves[1], 0.0))

    def has_plateaued(self) -> bool:
        """Tell whether more calibration has stopped helping."""
        if len(self._outcomes) % _PLATEAU_EVERY == 0:
            outcomes = [one[None] for one in self._outcomes.values()]
            self._plateau = has_plateaued([one.truth for one in outcomes], [one.predicted for one in outcomes])
        return self._plateau

    def overall(self) -> Score | None:
        """Return the score through the whole tree."""
        return self._confusions[None].score(list(self._ranked.values()))

    def event(self, n_trained: int, plateau: bool) -> Scored | None:
        """Return everything that is known, once two classes have been met."""
        if not (overall := self.overall()):
            return None
        recent = _Confusion(self._tree.leaves)
        if len(self._outcomes) >= len(self._recent):  # otherwise they are successive averages, and not independent
            for outcome in self._recent:
                recent.add(outcome)
        nodes = {node: score for node, score in self._node_scores.items() if score}
        classes, confusion = self._tree.leaves, overall.confusion[:-1, :-1]
        return Scored(self._phase, overall, nodes, classes, confusion, recent.score() or overall, n_trained, plateau)
