"""Dynamic stopping: accumulate evidence until a class's posterior probability reaches a threshold."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from erpstudio.processing.signal import Array
from erpstudio.protocol.tree import ClassTree

_PROBABILITY_FLOOR = 1e-6
"""A judgement, so that no single trial rules a class out for good."""


@dataclass(frozen=True)
class Decision:
    """A class, or a node of the tree such as "face", and the probability that it is right."""

    name: str
    confidence: float
    is_leaf: bool


class Decider:
    """Gathers the evidence for one choice.

    The probabilities must be calibrated, as `auto`'s are. `priors` are the class priors that they already include,
    equal unless given; these count once, however many trials are added.
    """

    def __init__(self, tree: ClassTree, confidence: float, priors: Mapping[str, float] | None = None) -> None:
        self.tree, self.confidence = tree, confidence
        self._log_prior = self._logs(priors or {})
        self._log_posterior = self._log_prior

    def add(self, probabilities: Mapping[str, float]) -> Decision | None:
        """Take one more, independent trial of the same class; return the class once it is sure."""
        self._log_posterior = self._log_posterior + self._logs(probabilities) - self._log_prior
        return self._confident_leaf()

    def replace(self, probabilities: Mapping[str, float]) -> Decision | None:
        """Take a longer window of the same trial, which holds all the evidence so far; return the class if sure."""
        self._log_posterior = self._logs(probabilities)
        return self._confident_leaf()

    def best_effort(self) -> Decision | None:
        """Return the deepest name that is sure, or None if not even the first split is."""
        leaves, name, decision = self.probabilities, self.tree.top, None
        while children := self.tree.children(name):
            shares = {child: sum(leaves[leaf] for leaf in self.tree.leaves_under(child)) for child in children}
            name = max(shares, key=shares.__getitem__)
            if shares[name] < self.confidence:
                break
            decision = Decision(name, min(shares[name], 1.0), not self.tree.children(name))
        return decision

    @property
    def probabilities(self) -> dict[str, float]:
        """Of each class, given the evidence so far."""
        weights = np.exp(self._log_posterior - self._log_posterior.max())
        return dict(zip(self.tree.leaves, (weights / weights.sum()).tolist(), strict=True))

    def _logs(self, probabilities: Mapping[str, float]) -> Array:
        return np.log(np.fmax([probabilities.get(leaf, 0.0) for leaf in self.tree.leaves], _PROBABILITY_FLOOR))

    def _confident_leaf(self) -> Decision | None:
        decision = self.best_effort()
        return decision if decision and decision.is_leaf else None
