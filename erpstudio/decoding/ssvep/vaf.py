"""`vaf`: features at the actual spectral peaks, and a network that trains its activation (Apicella et al. 2022)."""

from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from erpstudio.decoding.base import Decoder, Importance, Origin, State
from erpstudio.decoding.batches import in_batches
from erpstudio.decoding.folds import inner_folds, validation_rows
from erpstudio.decoding.nodes import balancing_weights, require_classes, split_over_nodes
from erpstudio.decoding.options import Seed, check_options, check_state
from erpstudio.decoding.perceptron import Activation, Examples, Perceptron, Weights, cross_entropy
from erpstudio.decoding.registry import Method
from erpstudio.decoding.ssvep.base import correlation_profile, flickers_of, profile_importance, training_window
from erpstudio.decoding.ssvep.peaks import find_peaks, peak_features
from erpstudio.paradigms import Response
from erpstudio.processing.signal import Array

GRID: dict[str, tuple[Any, ...]] = {
    "activation": ("relu", "tanh"),
    "hidden": tuple(range(5, 506, 50)),
    "activation_units": (3, 7, 11),
    "learning_rate": (0.0001, 0.0005, 0.001, 0.005, 0.01),
    "validation_share": (0.2, 0.3),
}
"""The paper's grid."""
_QUICK_POINTS = 8
"""Of the grid, drawn at random for a quick search: a judgement, for speed."""
_L2_PER_TRIAL = 0.05
"""The L2 weight for one trial: a judgement. It fades as trials come in."""


@dataclass(eq=False, repr=False)
class VariableActivation(Decoder):
    """Classifies two features for each flicker with a network whose activation function is learned too.

    Epochs are (n_epochs, n_channels, n_times) in volts.

    Parameters
    ----------
    tolerance : float
        How far a peak may lie from its nominal frequency, as a share of it.
    search : {"none", "quick", "full"}
        Whether to try 8 points of the paper's grid of settings too, or all 660.
    activation : {"relu", "tanh"}
        The fixed function of which the learned one is a weighted sum.
    hidden, activation_units : int
        The number of hidden units, and of terms in that sum.
    learning_rate : float
        Of Adam.
    validation_share : float
        The share of trials that is kept for early stopping.
    steps : int
        The most updates.
    seed : int
        The random seed.

    References
    ----------
    Apicella et al. (2022), IEEE MeMeA, doi:10.1109/MeMeA54994.2022.9856441.
    """

    # The defaults are judgements. The network's are one point of `GRID`; 58 frames a second for 60 is a shift of 3.3%.
    tolerance: Annotated[float, Field(ge=0, le=0.25)] = 0.04
    search: Literal["none", "quick", "full"] = "none"
    activation: Activation = "tanh"
    hidden: Annotated[int, Field(ge=1, le=4096)] = 55
    activation_units: Annotated[int, Field(ge=1, le=64)] = 3
    learning_rate: Annotated[float, Field(gt=0, le=1)] = 0.005
    validation_share: Annotated[float, Field(ge=0, le=0.5)] = 0.2
    steps: Annotated[int, Field(ge=1, le=1_000_000)] = 600
    seed: Seed = 0

    @property
    def _nominal(self) -> Array:
        return np.array(list(flickers_of(self.task).values()))

    def features(self, X: Array) -> Array:
        """Return (n_epochs, 2 * n_flickers): the log power around each peak, then the correlation at each."""
        nominal, sfreq = self._nominal, self.task.sfreq
        window = training_window(self.task, X)
        return in_batches(lambda epochs: peak_features(epochs, sfreq, nominal, self.tolerance), window)

    def _scaled(self, features: Array) -> Array:
        return (2 * (features - self.lowest_) / self.range_ - 1).astype(np.float32)

    def fit(self, X: Array, y: Array, origin: Origin | None = None) -> Self:
        """Train the network, after searching the grid if that was asked for."""
        check_options(self)
        y, subjects = np.asarray(y, dtype=str), (origin or Origin.unknown(len(y))).subjects
        require_classes(self.task.tree, y)
        features = self.features(X)
        self.lowest_, spread = features.min(axis=0), np.ptp(features, axis=0)
        self.range_ = np.where(spread > 0, spread, 1)
        targets = np.array([self.task.tree.leaves.index(label) for label in y])
        examples = Examples(self._scaled(features), targets, balancing_weights(targets))
        self.settings_ = self._search(examples, subjects)
        self.weights_ = self._train(self.settings_, examples, subjects)
        self.profile_ = self._profile(training_window(self.task, X), y)
        return self

    def _train(self, settings: State, examples: Examples, subjects: Array) -> Weights:
        held = validation_rows(examples.targets, subjects, settings["validation_share"])
        design, rng = _design(settings, _L2_PER_TRIAL / np.count_nonzero(~held)), np.random.default_rng(self.seed)
        return design.train(examples.take(~held), examples.take(held), settings["learning_rate"], self.steps, rng)

    def _search(self, examples: Examples, subjects: Array) -> State:
        """Return the settings with the least cross-entropy on held-out participants, or else held-out trials."""
        own = {name: getattr(self, name) for name in GRID}
        folds = inner_folds(examples.targets, subjects)
        if self.search == "none" or not folds:
            return own
        points = [dict(zip(GRID, values, strict=True)) for values in product(*GRID.values())]
        if self.search == "quick":
            points = [points[i] for i in np.random.default_rng(self.seed).permutation(len(points))[:_QUICK_POINTS]]

        def loss(settings: State) -> float:
            probabilities = np.empty((len(subjects), len(self.classes_)))
            for held in folds:
                weights = self._train(settings, examples.take(~held), subjects[~held])
                probabilities[held] = _design(settings).probabilities(weights, examples.inputs[held])
            return cross_entropy(probabilities, examples)

        return min([own, *points], key=loss)

    def _profile(self, X: Array, y: Array) -> State:
        names, nominal = list(flickers_of(self.task)), self._nominal
        X, columns = X[np.isin(y, names)], [names.index(label) for label in y if label in names]
        peaks = in_batches(lambda epochs: find_peaks(epochs, self.task.sfreq, nominal, self.tolerance)[0], X)
        return correlation_profile(X, peaks[np.arange(len(X)), columns], self.task, 1)

    def predict_nodes(self, X: Array, origin: Origin | None = None) -> dict[str, Array]:
        """Classify epochs as long as those of the fit."""
        probabilities = _design(self.settings_).probabilities(self.weights_, self._scaled(self.features(X)))
        return split_over_nodes(self.task.tree, probabilities.astype(float))

    def importance(self) -> dict[str, Importance]:
        """Return where and when the training epochs followed the peak of their flicker."""
        return profile_importance(self.task, "squared correlation with the attended peak", self.profile_)

    def notes(self) -> list[str]:
        """Name the settings that the search chose."""
        chosen = ", ".join(f"{name}={value}" for name, value in self.settings_.items())
        return [f"vaf's search chose {chosen}."] if self.search != "none" else []

    def get_state(self) -> State:
        """Return what was learned."""
        return {
            "version": 1,
            "settings": self.settings_,
            "weights": self.weights_,
            "lowest": self.lowest_,
            "range": self.range_,
            "profile": self.profile_,
        }

    def set_state(self, state: State) -> Self:
        """Restore what `get_state` returned."""
        check_state(self, state)
        self.settings_ = {name: state["settings"][name] for name in GRID}
        self.weights_, self.profile_ = state["weights"], state["profile"]
        self.lowest_, self.range_ = state["lowest"], state["range"]
        return self


def _design(settings: State, l2: float = 0.0) -> Perceptron:
    return Perceptron(settings["hidden"], settings["activation"], settings["activation_units"], l2=l2)


METHOD = Method(
    name="vaf",
    summary="A network with a trained activation, on features at the actual flicker peaks; suits one channel",
    citation="Apicella, Arpaia, Cataldo, De Benedetto, Donato, Duraccio, Giugliano and Prevete (2022). Adoption of "
    "machine learning techniques to enhance classification performance in reactive brain-computer interfaces. "
    "IEEE MeMeA 2022. doi:10.1109/MeMeA54994.2022.9856441.",
    responses=(Response.STEADY_STATE,),
    build=VariableActivation,
)
