"""A linear discriminant for a whole tree: each class's template is the sum of the contrasts on its path."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import erfcx

from erpstudio.decoding.batches import batches
from erpstudio.decoding.calibration import WeightPrior, fit_weights
from erpstudio.decoding.erp.shrinkage import shrink
from erpstudio.processing.signal import Array
from erpstudio.protocol.tree import ClassTree

# Part of the design that cross-validation chose on public ERP training data ("Constants" in docs/auto.md).
_TEMPERATURE_PRIOR = WeightPrior(mean=1.0, sd=0.5, lower=0.05)
"""Centred on 1, which is right where the noise model is; the bound keeps a node from being reversed or silenced."""
_OFFSET_PRIOR_TRIALS = 10
"""A new participant's offset is shrunk by half at this many trials."""

_MIN_ERFCX_ARGUMENT = -20  # erfcx overflows below about -26, and the truncation has long been negligible here


class Branches:
    """A tree as arrays. A branch is one child of one node; classes are numbered in sorted order."""

    def __init__(self, tree: ClassTree) -> None:
        classes = sorted(tree.leaves)
        children = [child for node in tree.nodes for child in tree.children(node)]
        self.member = np.array([np.isin(classes, tree.leaves_under(child)) for child in children])
        """(n_branches, n_classes): which classes lie under each branch."""
        stops = np.cumsum([len(tree.children(node)) for node in tree.nodes]).tolist()
        self.nodes = [slice(start, stop) for start, stop in zip([0, *stops], stops, strict=False)]
        """Each node's branches, in the tree's order of nodes."""
        self._starts, self._sizes = np.array([0, *stops[:-1]]), np.diff([0, *stops])
        self._n_under, self._under = self.member.sum(axis=1), np.nonzero(self.member)[1]

    def each(self, codes: Array) -> Iterator[tuple[slice, Array, Array]]:
        """Yield each node's branches, the rows that reach it, and the child that each of those takes."""
        for node in self.nodes:
            under = self.member[node][:, codes]
            rows = np.flatnonzero(under.any(axis=0))
            yield node, rows, under[:, rows].argmax(axis=0)

    def pool(self, scores: Array) -> Array:
        """Turn the classes' log likelihoods, (n_rows, n_classes), into the branches'."""
        totals = np.logaddexp.reduceat(scores[:, self._under], np.cumsum(self._n_under) - self._n_under, axis=1)
        return np.asarray(totals - np.log(self._n_under))

    def of_node(self, combine: np.ufunc, values: Array) -> Array:
        """Combine (..., n_branches) within each node, and give every branch its node's result."""
        return np.repeat(combine.reduceat(values, self._starts, axis=-1), self._sizes, axis=-1)


@dataclass(frozen=True)
class ClassTemplates:
    """The linear discriminant of whitened epochs."""

    weights: Array
    """(n_classes, n_channels * n_times)."""
    biases: Array
    temperatures: Array
    """(n_branches,): each node's calibration."""
    centres: Array
    """(n_classes, n_classes): the product of the weights with a typical epoch of each class."""

    def evidence(self, features: Array, branches: Branches) -> Array:
        """Return each branch's log likelihood, (n_rows, n_branches), up to a constant for each node."""
        return branches.pool(features.reshape(len(features), -1) @ self.weights.T + self.biases) * self.temperatures

    def recentred(self, features: Array, codes: Array) -> Self:
        """Allow for what a new participant's trials have in common, whichever classes they hold so far."""
        offsets = features.reshape(len(features), -1) @ self.weights.T - self.centres[codes]
        return replace(self, biases=self.biases - offsets.sum(axis=0) / (len(codes) + _OFFSET_PRIOR_TRIALS))


def fit_templates(
    features: Array, codes: Array, folds: Array, branches: Branches, priors: Array, power_weighted: bool
) -> tuple[ClassTemplates, Array]:
    """Learn templates; return them with the evidence for each row from templates that were made without it.

    Held-out rows also say how much of each contrast is real, and so set its size and the node's temperature.
    """
    flat = features.reshape(len(features), -1)
    n_classes, n_folds = branches.member.shape[1], folds.max() + 1
    cells = np.eye(n_folds * n_classes, dtype=flat.dtype)[folds * n_classes + codes]
    sums = (cells.T @ flat).astype(float).reshape(n_folds, n_classes, *features.shape[1:])
    counts = cells.sum(axis=0, dtype=float).reshape(n_folds, n_classes)
    mean = flat.mean(axis=0)
    variance = sum(float(np.square(flat[rows] - mean).sum()) for rows in batches(len(flat))) / flat.size or 1.0

    whole = _Contrasts.of(sums.sum(axis=0), counts.sum(axis=0), variance, branches, power_weighted)
    parts = [
        _Contrasts.of(sums.sum(axis=0) - own, counts.sum(axis=0) - own_counts, variance, branches, power_weighted)
        for own, own_counts in zip(sums, counts, strict=True)
    ]
    scales = _held_out_scales(parts, sums, counts, variance, branches)
    held_out = np.empty((len(codes), len(scales)))
    for fold, part in enumerate(parts):
        templates, own = part.templates(scales, variance, branches), np.flatnonzero(folds == fold)
        for some in batches(len(own)):
            held_out[own[some]] = templates.evidence(flat[own[some]], branches)
    temperatures = np.ones(len(scales))
    for node, rows, children in branches.each(codes):
        shares = branches.member[node] @ priors
        temperatures[node] = fit_weights(held_out[rows, node, None], children, [_TEMPERATURE_PRIOR], shares)
    return replace(whole.templates(scales, variance, branches), temperatures=temperatures), held_out * temperatures


@dataclass(frozen=True)
class _Contrasts:
    """How each branch differs from its node's mean, (n_branches, n_features)."""

    shapes: Array
    mean: Array
    shares: Array

    @classmethod
    def of(cls, sums: Array, counts: Array, variance: float, branches: Branches, power_weighted: bool) -> Self:
        """Shrink each contrast half by itself and half with all the classes, whose responses share sources."""
        shapes, seen = np.zeros((len(branches.member), sums[0].size)), counts > 0
        together = np.zeros_like(sums)
        if seen.sum() > 1:
            each = counts[seen, None, None]
            together[seen] = shrink(sums[seen] / each, variance * np.mean(1 / each), power_weighted) * each
        both = zip(_raw_contrasts(sums, counts, branches), _raw_contrasts(together, counts, branches), strict=True)
        for (node, known, contrasts, sizes), (_, _, shared, _) in both:
            own = shrink(contrasts, variance * np.mean(1 / sizes), power_weighted)
            shrunk = own / (np.linalg.norm(own) or 1.0) + shared / (np.linalg.norm(shared) or 1.0)
            shrunk *= np.vdot(shrunk, contrasts) / (np.vdot(shrunk, shrunk) or 1.0)
            shapes[node][known] = (shrunk - np.average(shrunk, axis=0, weights=sizes)).reshape(len(shrunk), -1)
        total = max(counts.sum(), 1)
        return cls(shapes, sums.sum(axis=0).ravel() / total, counts / total)

    def templates(self, scales: Array, variance: float, branches: Branches) -> ClassTemplates:
        means = (branches.member.T * scales) @ self.shapes
        means -= self.shares @ means
        weights = means / variance
        biases = -(weights * (self.mean + means / 2)).sum(axis=1)
        return ClassTemplates(weights, biases, np.ones(len(scales)), (self.mean + means) @ weights.T)


def _raw_contrasts(sums: Array, counts: Array, branches: Branches) -> Iterator[tuple[slice, Array, Array, Array]]:
    """Yield each node with rows in two or more children: which those are, their centred means, and their rows."""
    sizes = branches.member @ counts
    means = np.tensordot(branches.member / np.maximum(sizes, 1)[:, None], sums, 1)
    for node in branches.nodes:
        known = sizes[node] > 0
        if known.sum() > 1:
            yield node, known, means[node][known] - means[node][known].mean(axis=0), sizes[node][known]


def _held_out_scales(parts: list[_Contrasts], sums: Array, counts: Array, variance: float, branches: Branches) -> Array:
    """Return (n_branches,): each node's scale on held-out rows, as its posterior mean given that it is positive."""
    match, energy = np.zeros((2, len(branches.member)))
    for part, own_sums, own_counts in zip(parts, sums, counts, strict=True):
        for node, known, contrasts, sizes in _raw_contrasts(own_sums, own_counts, branches):
            shapes = part.shapes[node][known] - part.shapes[node][known].mean(axis=0)
            weight = 1 / np.mean(1 / sizes) / variance
            match[node] += weight * np.vdot(shapes, contrasts)
            energy[node] += weight * np.vdot(shapes, shapes)
    # Halved, because each pair of folds has been compared both ways round; the 1 is a weak prior.
    error = 1 / np.sqrt(energy / 2 + 1)
    scales = match / 2 * error**2
    scales += error * np.sqrt(2 / np.pi) / erfcx(np.maximum(-scales / error / np.sqrt(2), _MIN_ERFCX_ARGUMENT))
    return scales
