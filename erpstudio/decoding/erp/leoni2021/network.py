"""`network`: a small feed-forward network at each node of the tree (Leoni et al. 2021)."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from erpstudio.decoding.base import State
from erpstudio.decoding.erp.leoni2021.representations import CITATION, InstanceDecoder, Representation, leave_baseline
from erpstudio.decoding.folds import validation_rows
from erpstudio.decoding.options import Seed
from erpstudio.decoding.perceptron import Examples, Perceptron
from erpstudio.decoding.registry import Method
from erpstudio.paradigms import Response
from erpstudio.processing.signal import Array

_VALIDATION_SHARE = 0.2  # a judgement, for early stopping; the paper gives no length of training
_MAX_VALIDATION_ROWS = 2048  # a judgement, for speed


@dataclass(eq=False, repr=False)
class Network(InstanceDecoder):
    """A network of one hidden layer at each node, for averages, (n_epochs, n_channels, n_times) in volts.

    Importance is the permutation importance of a feature.

    Parameters
    ----------
    representation, cut, baseline, balanced
        See `InstanceDecoder`.
    hidden : int
        The number of hidden units.
    dropout, l2 : float
        The dropout rate, and the weight of the L2 penalty.
    learning_rate : float
        Of Adam.
    steps : int
        The most updates.
    seed : int
        The random seed.

    References
    ----------
    Leoni et al. (2021), Expert Systems with Applications 184, 115572.
    """

    measure = "rise in cross-entropy when shuffled"

    representation: Representation = "temporal"
    # The paper gives the hidden units and the dropout rate. The other three defaults are judgements.
    hidden: Annotated[int, Field(ge=1, le=4096)] = 64
    dropout: Annotated[float, Field(ge=0, lt=1)] = 0.5
    l2: Annotated[float, Field(ge=0, le=10)] = 0.01
    learning_rate: Annotated[float, Field(gt=0, le=1)] = 0.001
    steps: Annotated[int, Field(ge=1, le=1_000_000)] = 1000
    seed: Seed = 0

    @property
    def _design(self) -> Perceptron:
        return Perceptron(self.hidden, "relu", loss="squared", dropout=self.dropout, l2=self.l2)

    def _fit_node(self, instances: Array, targets: Array, weights: Array, subjects: Array) -> tuple[State, Array]:
        rng = np.random.default_rng(self.seed)
        _, n_instances, n_features = instances.shape
        held = validation_rows(targets, subjects, _VALIDATION_SHARE)
        centre = instances.mean(axis=(0, 1), dtype=float).astype(np.float32)
        spread = float(np.sqrt(np.mean([np.square(erp - centre).mean() for erp in instances]))) or 1.0

        def examples(erps: Array, max_rows: int | None = None) -> Examples:
            rows = np.flatnonzero(np.repeat(erps, n_instances))
            rows = rng.permutation(rows)[:max_rows] if max_rows else rows
            inputs = instances.reshape(-1, n_features)[rows]
            inputs -= centre
            inputs /= spread
            return Examples(inputs, targets[rows // n_instances], weights[rows // n_instances])

        validation = examples(held, _MAX_VALIDATION_ROWS)
        learned = self._design.train(examples(~held), validation, self.learning_rate, self.steps, rng)
        shuffled = validation if held.any() else examples(~held, _MAX_VALIDATION_ROWS)
        model = {"weights": learned, "centre": centre, "spread": spread, "validated": bool(held.any())}
        return model, self._design.permutation_importance(learned, shuffled, rng)

    def _predict_node(self, model: State, rows: Array) -> Array:
        return self._design.probabilities(model["weights"], (rows - model["centre"]) / model["spread"])

    def notes(self) -> list[str]:
        """Say where there were too few averages to set some aside."""
        if all(model["validated"] for model in self.models_.values()):
            return []
        return [
            "There are too few averages to set some aside at every node. Where none is, the network is not stopped "
            "early, and its importance comes from the training data."
        ]


METHOD = Method(
    name="network",
    summary="A small neural network at each node, on the electrodes or time points of averaged ERPs",
    citation=CITATION,
    responses=(Response.CATEGORY,),
    build=Network,
    unit="average",
    prepare=leave_baseline,
)
