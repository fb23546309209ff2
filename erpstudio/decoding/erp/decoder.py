"""`auto` for evoked responses: which discriminants to fit, and which of them answers."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from erpstudio.decoding.base import Decoder, Importance, Origin, State, decoded_columns
from erpstudio.decoding.calibration import WeightPrior, fit_weights
from erpstudio.decoding.erp.centring import centre_sets, complete_sets
from erpstudio.decoding.erp.decimation import RATE, decimate, decimated_positions
from erpstudio.decoding.erp.noise import NoiseModel
from erpstudio.decoding.erp.patterns import activation_patterns
from erpstudio.decoding.erp.templates import Branches, ClassTemplates, fit_templates
from erpstudio.decoding.folds import fold_numbers
from erpstudio.decoding.nodes import require_classes
from erpstudio.decoding.options import check_options, check_state
from erpstudio.paradigms import Response
from erpstudio.processing.signal import Array

VERSION = 1

# Part of the design that cross-validation chose on public ERP training data ("Constants" in docs/auto.md).
_MIN_OWN_TRIALS = 6
"""The trials that a participant needs for a discriminant of their own, beside the earlier participants'."""
_MIXING_PRIOR = WeightPrior(mean=0.8, sd=0.4, lower=0.0)
"""On the weight of each of those two discriminants. It is below 1 because their evidence overlaps."""


@dataclass(frozen=True)
class Discriminant:
    """One noise model with its templates."""

    background: NoiseModel
    templates: ClassTemplates

    def evidence(self, X: Array, branches: Branches) -> Array:
        """Return each branch's log likelihood for decimated epochs."""
        return self.templates.evidence(self.background.whiten(X), branches)

    def weighted(self, weights: Array) -> Self:
        """Return a copy whose evidence at each branch counts this much."""
        return replace(self, templates=replace(self.templates, temperatures=self.templates.temperatures * weights))

    @classmethod
    def restored(cls, state: State) -> Self:
        """Undo `asdict`."""
        return cls(NoiseModel(**state["background"]), ClassTemplates(**state["templates"]))


@dataclass(eq=False, repr=False)
class EvokedDecoder(Decoder):
    """A robust, block-Toeplitz linear discriminant with shrunken templates and calibrated probabilities.

    It classifies single trials or averages, (n_epochs, n_channels, n_times) in volts. docs/auto.md has the equations.

    Parameters
    ----------
    centre : bool
        Centre and scale each participant's averages together. Single trials never are.

    References
    ----------
    Sosulski and Tangermann (2022), arXiv 2202.02001.
    """

    centre: bool = True

    @property
    def decimated_to(self) -> float | None:
        """`RATE`, unless the EEG is slower than that."""
        return RATE if self.task.sfreq >= RATE else None

    @cached_property
    def _branches(self) -> Branches:
        return Branches(self.task.tree)

    @property
    def priors(self) -> Array:
        """An oddball's classes are as rare as they were in training; other paradigms' are equally likely."""
        counts = self.counts_ + 1.0 if self.task.traits.response is Response.RARE_TARGET else np.ones(len(self.counts_))
        return counts / counts.sum()

    def fit(self, X: Array, y: Array, origin: Origin | None = None) -> Self:
        """Learn from single trials or from averages. With a participant in focus, the others only give a start."""
        check_options(self)
        origin = origin or Origin.unknown(len(y))
        require_classes(self.task.tree, np.asarray(y))
        codes, subjects = np.searchsorted(self.classes_, y), origin.subjects
        columns = self._columns(X)
        positions = columns.start + decimated_positions(columns.stop - columns.start, self.task.sfreq)
        self.times_ = self.task.tmin + positions / self.task.sfreq
        decimated = decimate(X[..., columns], self.task.sfreq, np.float32)
        self.counts_, self.averaged_ = np.bincount(codes), origin.averaged
        self.patterns_ = [np.zeros((len(self.task.tree.nodes), size)) for size in decimated.shape[1:]]
        self.centred_: list[Discriminant] = []
        own = subjects == origin.focus
        if own.any() and not own.all() and not origin.averaged:
            self.discriminants_ = self._adapt(decimated, codes, subjects, own)
            return self
        self.discriminants_ = [self._fit_discriminant(decimated, codes, subjects)[0]]
        if self.centre and origin.averaged:
            complete = complete_sets(subjects, codes, len(self.counts_))
            if len(set(codes[complete])) == len(self.counts_):
                centred = centre_sets(decimated[complete], subjects[complete], codes[complete])
                self.centred_ = [self._fit_discriminant(centred, codes[complete], subjects[complete])[0]]
        return self

    def _fit_discriminant(self, X: Array, codes: Array, subjects: Array) -> tuple[Discriminant, Array]:
        """Fit one discriminant. Its patterns replace earlier ones at the nodes that it has seen."""
        background, branches = NoiseModel.fit(X, codes), self._branches
        folds, power_weighted = fold_numbers(codes, subjects), self.averaged_ and len(set(subjects)) > 1
        templates, held_out = fit_templates(background.whiten(X), codes, folds, branches, self.priors, power_weighted)
        for kept, new in zip(
            self.patterns_, activation_patterns(background.soft_clip(X), codes, branches), strict=True
        ):
            np.copyto(kept, new, where=new.any(axis=1, keepdims=True))
        return Discriminant(background, templates), held_out

    def _adapt(self, X: Array, codes: Array, subjects: Array, own: Array) -> list[Discriminant]:
        """Weight the others' discriminant and the participant's own by how well each predicts the participant."""
        branches = self._branches
        general, _ = self._fit_discriminant(X[~own], codes[~own], subjects[~own])
        features = general.background.whiten(X[own])
        general = replace(general, templates=general.templates.recentred(features, codes[own]))
        if own.sum() < _MIN_OWN_TRIALS:
            return [general]
        personal, held_out = self._fit_discriminant(X[own], codes[own], subjects[own])
        evidence = np.stack([general.templates.evidence(features, branches), held_out], axis=2)
        weights = np.zeros((len(branches.member), 2))
        for node, rows, children in branches.each(codes[own]):
            shares = branches.member[node] @ self.priors
            seen_all = len(set(children)) == len(shares)
            weights[node] = (
                fit_weights(evidence[rows, node], children, [_MIXING_PRIOR] * 2, shares) if seen_all else (1, 0)
            )
        return [general.weighted(weights[:, 0]), personal.weighted(weights[:, 1])]

    def _columns(self, X: Array) -> slice:
        return decoded_columns(self.task.window, self.task.sfreq, self.task.tmin, X.shape[2])

    def centred_rows(self, origin: Origin) -> Array:
        """Tell which rows are averages that come with enough of their participant's other conditions."""
        if not (self.centre and self.centred_ and origin.averaged):
            return super().centred_rows(origin)
        return complete_sets(origin.subjects, _conditions(origin), len(self.counts_))

    def predict_nodes(self, X: Array, origin: Origin | None = None) -> dict[str, Array]:
        """Return each node's probabilities, smoothed towards the prior where there were few training rows."""
        branches, decimated = self._branches, decimate(X[..., self._columns(X)], self.task.sfreq)
        evidence = np.sum([one.evidence(decimated, branches) for one in self.discriminants_], axis=0)
        if origin and (complete := self.centred_rows(origin)).any():
            centred = centre_sets(decimated[complete], origin.subjects[complete], _conditions(origin)[complete])
            evidence[complete] = self.centred_[0].evidence(centred, branches)
        shares, counts = branches.member @ self.priors, branches.member @ self.counts_
        prior, smoothing = shares / branches.of_node(np.add, shares), 1 / (branches.of_node(np.add, counts) + 2)
        odds = prior * np.exp(evidence - branches.of_node(np.maximum, evidence))
        smoothed = (1 - smoothing) * odds / branches.of_node(np.add, odds) + smoothing * prior
        return {name: smoothed[:, node] for name, node in zip(self.task.tree.nodes, branches.nodes, strict=True)}

    def caveats(self, origin: Origin) -> list[str]:
        """Say when the rows are not of the kind that the probabilities were calibrated on."""
        if origin.averaged != self.averaged_:
            learned, given = ("averages", "single trials") if self.averaged_ else ("single trials", "averages")
            return [f"This model learned from {learned}, so its probabilities for {given} are not calibrated."]
        if self.centre and self.centred_ and not self.centred_rows(origin).all():
            return [
                "An ERP that comes without its participant's other categories is classified alone, and is less "
                "certain. Give each participant's averages of all the categories together, each under its own name."
            ]
        return []

    def importance(self) -> dict[str, Importance]:
        """Return each node's activation pattern, in units of each electrode's spread."""
        return {
            node: Importance("activation pattern", channels, self.times_, over_time)
            for node, channels, over_time in zip(self.task.tree.nodes, *self.patterns_, strict=True)
        }

    def get_state(self) -> State:
        """Return what was learned."""
        return {
            "version": VERSION,
            "voters": [asdict(one) for one in self.discriminants_],
            "centred": [asdict(one) for one in self.centred_],
            "counts": self.counts_,
            "averaged": self.averaged_,
            "times": self.times_,
            "patterns": self.patterns_,
        }

    def set_state(self, state: State) -> Self:
        """Restore what `get_state` returned."""
        check_state(self, state, VERSION)
        self.discriminants_ = [Discriminant.restored(one) for one in state["voters"]]
        self.centred_ = [Discriminant.restored(one) for one in state["centred"]]
        self.counts_, self.averaged_ = state["counts"], state["averaged"]
        self.times_, self.patterns_ = state["times"], state["patterns"]
        return self


def _conditions(origin: Origin) -> Array:
    return np.arange(len(origin.subjects)) if origin.conditions is None else origin.conditions
