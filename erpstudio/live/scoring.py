"""The running score. It sees only predictions that were made before their trial was learned."""

from collections import Counter, defaultdict, deque
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from math import sqrt
from typing import NamedTuple

import numpy as np

from erpstudio.live.events import Score, Scored
from erpstudio.protocol.tree import ClassTree

_Pairs = Counter[tuple[str, str]]
"""How often each (true, predicted) pair came up."""


class _Entry(NamedTuple):
    truth: str
    p: float
    """Of the last class."""
    luck: float
    """The chance that a guess among the model's classes is right."""
    pairs: dict[str | None, tuple[str, str]]
    """The true and the predicted branch at each node, and under None the classes."""


def balanced_score(pairs: _Pairs, auc: float | None = None, luck: Mapping[str, float] | None = None) -> Score | None:
    """Return the mean recall of the classes met so far, or None until there are two.

    The interval is Price and Bonett's (2004) for a mean of proportions, which stays wide when trials are few.
    `luck` gives each class's hits by guessing. They raise chance where early models chose among fewer classes.
    """
    totals: Counter[str] = Counter()
    for (truth, _), count in pairs.items():
        totals[truth] += count
    counts = [(pairs[name, name], total) for name, total in totals.items() if total]
    m = len(counts)
    if m < 2:
        return None
    value = sum(hits / total for hits, total in counts) / m
    adjusted = [((hits + 2 / m) / (total + 4 / m), total + 4 / m) for hits, total in counts]
    centre = sum(share for share, _ in adjusted) / m
    margin = 1.96 * sqrt(sum(share * (1 - share) / total for share, total in adjusted)) / m
    low, high = min(max(centre - margin, 0), value), max(min(centre + margin, 1), value)
    guessed = sum(luck.get(name, 0.0) / total for name, total in totals.items() if total) / m if luck else 0.0
    return Score(value, low, high, guessed if guessed > 1.001 / m else 1 / m, totals.total(), auc)


def area_under_curve(positive: Sequence[float], negative: Sequence[float]) -> float | None:
    """Return the share of pairs that are in the right order, ties counting half."""
    if not (positive and negative):
        return None
    ordered = np.sort(negative)
    below = np.searchsorted(ordered, positive, "left") + np.searchsorted(ordered, positive, "right")
    return float(below.sum() / (2 * len(positive) * len(negative)))


class Scoreboard:
    """One phase's score through the whole tree and at each node."""

    def __init__(self, phase: str, tree: ClassTree) -> None:
        self._phase, self._tree = phase, tree
        self._pairs: dict[str | None, _Pairs] = defaultdict(Counter)
        self._entries: dict[Hashable, _Entry] = {}
        self._luck: dict[str, float] = defaultdict(float)
        self._recent: deque[tuple[str, str]] = deque(maxlen=max(45, 5 * len(tree.leaves)))

    def add(self, key: Hashable, truth: str, predicted: str, probabilities: Mapping[str, float]) -> None:
        """Count a prediction. It replaces an earlier one with the same key, as a running average's must."""
        if truth not in self._tree.leaves:
            return
        if key in self._entries:
            self._count(self._entries[key], -1)
        pairs: dict[str | None, tuple[str, str]] = {None: (truth, predicted)}
        path = self._tree.path(truth)
        for node, branch in pairwise(path):
            known = {
                child: sum(probabilities[leaf] for leaf in leaves)
                for child in self._tree.children(node)
                if (leaves := [leaf for leaf in self._tree.leaves_under(child) if leaf in probabilities])
            }
            if len(known) > 1:
                pairs[node] = (branch, predicted if len(self._tree.nodes) == 1 else max(known, key=known.__getitem__))
        luck = (truth in probabilities) / len(probabilities)
        self._entries[key] = _Entry(truth, probabilities.get(self._tree.leaves[-1], 0.0), luck, pairs)
        self._count(self._entries[key], 1)
        self._recent.append((truth, predicted))

    def _count(self, entry: _Entry, step: int) -> None:
        self._luck[entry.truth] += step * entry.luck
        for node, pair in entry.pairs.items():
            self._pairs[node][pair] += step

    def overall(self) -> Score | None:
        """Return the score through the whole tree."""
        auc = None
        if len(self._tree.leaves) == 2:
            by_class = [[one.p for one in self._entries.values() if one.truth == leaf] for leaf in self._tree.leaves]
            auc = area_under_curve(by_class[1], by_class[0])
        return balanced_score(self._pairs[None], auc, self._luck)

    def event(self, n_trained: int, plateau: bool) -> Scored | None:
        """Return everything that is known, once two classes have been met."""
        overall = self.overall()
        if overall is None:
            return None
        nodes = {node: score for node in self._tree.nodes if (score := balanced_score(self._pairs[node]))}
        classes = self._tree.leaves
        confusion = np.array([[self._pairs[None][truth, guess] for guess in classes] for truth in classes])
        independent = len(self._entries) >= len(self._recent)
        recent = (balanced_score(Counter(self._recent)) if independent else None) or overall
        return Scored(self._phase, overall, nodes, classes, confusion, recent, n_trained, plateau)
