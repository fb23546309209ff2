"""What `boosted` and `network` share: an ERP as many instances, and a model for each node (Leoni et al. 2021)."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np
from scipy.special import softmax

from erpstudio.decoding.base import Decoder, Importance, Origin, State
from erpstudio.decoding.nodes import balancing_weights, descend, node_targets
from erpstudio.decoding.options import check_options, check_state
from erpstudio.errors import UserError
from erpstudio.paradigms import Paradigm
from erpstudio.processing.epochs import subtract_baseline
from erpstudio.processing.signal import Array
from erpstudio.protocol.preprocessing import Preprocessing

Representation = Literal["spatial", "temporal"]
CUT = (0.0, 0.9)  # seconds, from the paper
CITATION = (
    "Leoni, Strada, Tanelli, Jiang, Brusa and Proverbio (2021). Automatic stimuli classification from ERP data for "
    "augmented communication via Brain–Computer Interfaces. Expert Systems with Applications 184, 115572."
)
_MAX_ERPS_FOR_IMPORTANCE = 48  # of each class; a judgement, for speed
_PROBABILITY_FLOOR = 0.001
"""A judgement, so that no one instance, such as a loose electrode, can outvote the rest."""


def leave_baseline(settings: Preprocessing, paradigm: Paradigm) -> Preprocessing:
    """Leave baseline correction to the decoder, whose option it is."""
    return settings.with_epochs(baseline=False)


@dataclass(eq=False, repr=False)
class InstanceDecoder(Decoder):
    """Classifies each time point (spatial) or each electrode (temporal) of an ERP, and pools the probabilities.

    Parameters
    ----------
    representation : {"spatial", "temporal"}
        Whether an instance is a time point, with the electrodes as its features, or an electrode, with the times.
    cut : bool
        Read 0 to 0.9 s, and not the whole epoch.
    baseline : bool
        Subtract the mean before the marker. This replaces the protocol's setting.
    balanced : bool
        Weight a node's children to count the same.
    """

    measure: ClassVar[str]

    representation: Representation = "spatial"
    cut: bool = True
    baseline: bool = True
    balanced: bool = True

    @abstractmethod
    def _fit_node(self, instances: Array, targets: Array, weights: Array, subjects: Array) -> tuple[Any, Array]:
        """Return a node's model and each feature's importance. All but `instances` have one value for each ERP."""

    @abstractmethod
    def _predict_node(self, model: Any, rows: Array) -> Array:
        """Return (n_rows, n_children) for (n_rows, n_features)."""

    def _columns(self, n_times: int) -> slice:
        return self.task.columns(n_times, CUT if self.cut else None)

    def _times(self, n_times: int) -> Array:
        return self.task.tmin + np.arange(n_times)[self._columns(n_times)] / self.task.sfreq

    def instance_times(self, n_times: int) -> Array | None:
        """Return each instance's time; None where the instances are the electrodes."""
        return self._times(n_times) if self.representation == "spatial" else None

    def instances(self, X: Array) -> Array:
        """Return (n_epochs, n_instances, n_features), in µV."""
        columns = self._columns(X.shape[-1])
        if (n_times := columns.stop - columns.start) < 2:
            raise UserError("The epochs hold nothing of the time to decode. Choose a `window` that lies within them.")
        first = round(self.task.tmin * self.task.sfreq) if self.baseline else 0
        spatial = self.representation == "spatial"
        instances = np.empty((len(X), *((n_times, X.shape[1]) if spatial else (X.shape[1], n_times))), np.float32)
        for row, epoch in enumerate(X):
            microvolts = 1e6 * subtract_baseline(epoch, first)[:, columns]
            instances[row] = microvolts.T if spatial else microvolts
        return instances

    def fit(self, X: Array, y: Array, origin: Origin | None = None) -> Self:
        """Fit each node to the instances of the ERPs that reach it."""
        check_options(self)
        instances, subjects = self.instances(X), (origin or Origin.unknown(len(X))).subjects
        self.models_: dict[str, Any] = {}
        self.importances_: dict[str, State] = {}
        for node, rows, targets in node_targets(self.task.tree, np.asarray(y)):
            own = instances if len(rows) == len(instances) else instances[rows]
            weights = balancing_weights(targets) if self.balanced else np.ones(len(rows))
            self.models_[node], features = self._fit_node(own, targets, weights, subjects[rows])
            evidence = self._evidence(self.models_[node], own, targets)
            channels, over_time = (features, evidence) if self.representation == "spatial" else (evidence, features)
            self.importances_[node] = {"channels": channels, "times": self._times(X.shape[-1]), "over_time": over_time}
        return self

    def _probabilities(self, model: Any, instances: Array) -> Array:
        flat = self._predict_node(model, instances.reshape(-1, instances.shape[-1])).astype(float)
        return (flat / flat.sum(axis=1, keepdims=True)).reshape(*instances.shape[:2], -1)

    def _evidence(self, model: Any, instances: Array, targets: Array) -> Array:
        """Return, for each instance, how far the right child's probability lies above chance in training."""
        means = []
        for child in np.unique(targets):
            rows = np.flatnonzero(targets == child)
            rows = rows[:: -(-len(rows) // _MAX_ERPS_FOR_IMPORTANCE)]
            means.append(self._probabilities(model, instances[rows])[..., child].mean(axis=0))
        return np.mean(means, axis=0) - 1 / len(means)

    def instance_nodes(self, X: Array) -> dict[str, Array]:
        """Return, for every node, (n_epochs, n_instances, n_children)."""
        instances = self.instances(X)
        return {node: self._probabilities(model, instances) for node, model in self.models_.items()}

    def predict_nodes(self, X: Array, origin: Origin | None = None) -> dict[str, Array]:
        """Pool each ERP's instances by their geometric mean, in which the few that hold the response are not lost."""
        return {
            node: softmax(np.log(np.maximum(shares, _PROBABILITY_FLOOR)).mean(axis=1), axis=1)
            for node, shares in self.instance_nodes(X).items()
        }

    def choose(self, nodes: Mapping[str, Array]) -> Array:
        """Follow the likelier child down the tree. Products of such mild probabilities would favour shallow leaves."""
        return descend(self.task.tree, nodes)

    def importance(self) -> dict[str, Importance]:
        """Return the published measure along the features, and the evidence along the instances."""
        axes = ("electrodes", "time") if self.representation == "spatial" else ("time", "electrodes")
        measure = f"{self.measure} (over {axes[0]}); probability above chance in training (over {axes[1]})"
        return {node: Importance(measure, **values) for node, values in self.importances_.items()}

    def get_state(self) -> State:
        """Return what was learned."""
        return {"version": 1, "models": self.models_, "importances": self.importances_}

    def set_state(self, state: State) -> Self:
        """Restore what `get_state` returned."""
        check_state(self, state)
        self.models_ = {node: state["models"][node] for node in self.task.tree.nodes}
        self.importances_ = state["importances"]
        return self
