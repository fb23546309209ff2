"""`miracle`: nearest neighbours at each node, on functional features of sliding windows (Leoni et al. 2023)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field
from scipy.spatial import KDTree
from sklearn.metrics import f1_score

from erpstudio.decoding.base import Decoder, Importance, Origin, State
from erpstudio.decoding.erp.miracle import functional
from erpstudio.decoding.folds import inner_folds
from erpstudio.decoding.nodes import descend, node_targets
from erpstudio.decoding.options import check_options, check_state
from erpstudio.decoding.registry import Method
from erpstudio.errors import UserError
from erpstudio.paradigms import Response
from erpstudio.processing.signal import Array

# In seconds, from the paper.
FRAME = (0.1, 1.0)
IMAGERY_FRAME = (0.4, 1.0)
LENGTH = 0.5
TUNED_LENGTHS = (0.5, 0.6, 0.4, 0.3, 0.2, 0.1)
"""In order of preference, where their scores tie."""


@dataclass(eq=False, repr=False)
class Miracle(Decoder):
    """Nearest neighbours at each node, on sliding windows of averages, (n_epochs, n_channels, n_times) in volts.

    Each window votes, by its first functional principal component.

    Parameters
    ----------
    window_length : float or "tune"
        In seconds. Tuning chooses from 0.1 to 0.6 by F1, within the fit.
    step : float
        Seconds between windows.
    neighbours : int
        The number of nearest neighbours.

    References
    ----------
    Leoni, Strada, Tanelli and Proverbio (2023), MIRACLE: MInd ReAding CLassification Engine.
    """

    window_length: Annotated[float, Field(ge=0.02, le=10)] | Literal["tune"] = LENGTH
    step: Annotated[float, Field(ge=0.001, le=10)] = 0.01  # a judgement; the paper's "1s" cannot be meant
    neighbours: Annotated[int, Field(ge=1, le=1000)] = 5  # from the paper

    @property
    def _length(self) -> float:
        return getattr(self, "tuned_length_", LENGTH) if self.window_length == "tune" else self.window_length

    def _frame(self, n_times: int) -> slice:
        """Return the samples to decode: the published frame, or all after the marker in epochs that end before it."""
        for default in (IMAGERY_FRAME if self.task.phase == "imagery" else FRAME, (0.0, FRAME[1])):
            frame = self.task.columns(n_times, default)
            if frame.stop - frame.start > functional.N_COEFFICIENTS:
                return frame
        raise UserError("miracle needs nine or more samples of the time to decode. Choose a longer `window`.")

    def _windows(self, n_times: int) -> tuple[Array, int]:
        """Return each window's first sample, and how many samples it has."""
        frame, sfreq = self._frame(n_times), self.task.sfreq
        n_frame = frame.stop - frame.start
        n_samples = min(max(round(self._length * sfreq), functional.N_COEFFICIENTS) + 1, n_frame)
        starts = np.arange(0, n_frame - n_samples + 0.5, self.step * sfreq).round().astype(int)
        return frame.start + np.unique(starts), n_samples

    def instance_times(self, n_times: int) -> Array:
        """Return the time of each window's middle."""
        starts, n_samples = self._windows(n_times)
        return self.task.tmin + (starts + (n_samples - 1) / 2) / self.task.sfreq

    def window_features(self, X: Array) -> Array:
        """Return (n_epochs, n_windows, 8). They depend on no label and no other epoch."""
        check_options(self)
        starts, n_samples = self._windows(X.shape[-1])
        used = X[..., starts[0] : starts[-1] + n_samples]
        return functional.window_features(used, starts - starts[0], n_samples, self.task.sfreq)

    def kendall(self, X: Array, y: Array) -> dict[str, Array]:
        """Return, for each class, the mean Kendall's τ of each channel with the component of the whole frame."""
        X = X[..., self._frame(X.shape[-1])]
        taus = functional.kendall_taus(X, functional.whole_components(X, self.task.sfreq))
        return {str(label): taus[np.asarray(y) == label].mean(axis=0) for label in np.unique(y)}

    def fit(self, X: Array, y: Array, origin: Origin | None = None) -> Self:
        """Remember the windows of these ERPs, after tuning their length if that was asked for."""
        check_options(self)
        y = np.asarray(y, dtype=str)
        if self.window_length == "tune":
            self.tuned_length_ = self._tune(X, y, (origin or Origin.unknown(len(y))).subjects)
        self._fit_erps(self.window_features(X), y)
        self.importances_ = self._importances(X, y)
        return self

    def _importances(self, X: Array, y: Array) -> dict[str, State]:
        frame, taus, tree = self._frame(X.shape[-1]), self.kendall(X, y), self.task.tree
        components = functional.whole_components(X[..., frame], self.task.sfreq)
        return {
            node: {
                "channels": np.mean([np.abs(taus[leaf]) for leaf in tree.leaves_under(node)], axis=0),
                "times": self.task.tmin + np.arange(frame.start, frame.stop) / self.task.sfreq,
                "over_time": np.var([components[rows[targets == i]].mean(axis=0) for i in np.unique(targets)], axis=0),
            }
            for node, rows, targets in node_targets(tree, y)
        }

    def _fit_erps(self, features: Array, y: Array) -> Self:
        return self.fit_windows(features.reshape(-1, functional.N_FEATURES), np.repeat(y, features.shape[1]))

    def _tune(self, X: Array, y: Array, subjects: Array) -> float:
        """Return the length whose windows get the best mean F1 in ERPs that are held out whole."""
        folds, scores = inner_folds(y, subjects), {}
        for length in TUNED_LENGTHS if folds else ():
            candidate = type(self)(self.task, length, self.step, self.neighbours)
            features = candidate.window_features(X)
            predicted = np.empty(features.shape[:2], dtype=y.dtype)
            for held in folds:
                windows = features[held].reshape(-1, functional.N_FEATURES)
                nodes = candidate._fit_erps(features[~held], y[~held]).window_nodes(windows)
                predicted[held] = self.choose(nodes).reshape(-1, features.shape[1])
            scores[length] = f1_score(np.repeat(y, features.shape[1]), predicted.ravel(), average="macro")
        return max(scores, key=scores.__getitem__, default=LENGTH)

    def fit_windows(self, features: Array, labels: Array) -> Self:
        """Remember (n_windows, 8) with their classes, whichever ERPs they came from."""
        self.features_, self.labels_, self.importances_ = features, np.asarray(labels, dtype=str), {}
        spread = features.std(axis=0)
        self._spread = np.where(spread > 0, spread, 1)
        self._searches = {
            node: (KDTree(features[rows] / self._spread), targets)
            for node, rows, targets in node_targets(self.task.tree, self.labels_)
        }
        return self

    def window_nodes(self, features: Array) -> dict[str, Array]:
        """Return, for every node, (n_windows, n_children): each child's share of a window's neighbours."""
        nodes = {}
        for node, (search, targets) in self._searches.items():
            ranks = np.arange(1, min(self.neighbours, max(len(targets) // 2, 1)) + 1)
            nearest = targets[search.query(features / self._spread, ranks)[1]]
            nodes[node] = np.eye(len(self.task.tree.children(node)))[nearest].mean(axis=1)
        return nodes

    def instance_nodes(self, X: Array) -> dict[str, Array]:
        """Return, for every node, (n_epochs, n_windows, n_children)."""
        features = self.window_features(X)
        nodes = self.window_nodes(features.reshape(-1, functional.N_FEATURES))
        return {node: shares.reshape(*features.shape[:2], -1) for node, shares in nodes.items()}

    def predict_nodes(self, X: Array, origin: Origin | None = None) -> dict[str, Array]:
        """Return each child's share of the windows' votes."""
        nodes = {}
        for node, shares in self.instance_nodes(X).items():
            votes = np.eye(shares.shape[2])[shares.argmax(axis=2)].sum(axis=1)
            # The neighbours' shares settle a tie, and one vote more for each child keeps any from being certain.
            votes += shares.mean(axis=1) + 1
            nodes[node] = votes / votes.sum(axis=1, keepdims=True)
        return nodes

    def choose(self, nodes: Mapping[str, Array]) -> Array:
        """Follow the majority down the tree."""
        return descend(self.task.tree, nodes)

    def importance(self) -> dict[str, Importance]:
        """Return the published measure over electrodes, and when the children's components differ."""
        measure = "Kendall's τ with the component (over electrodes); its variance between children (over time)"
        return {node: Importance(measure, **values) for node, values in self.importances_.items()}

    def notes(self) -> list[str]:
        """Name the length that tuning chose."""
        return [f"miracle tuned its windows to {1000 * self._length:g} ms."] if self.window_length == "tune" else []

    def get_state(self) -> State:
        """Return what was learned."""
        classes, indices = np.unique(self.labels_, return_inverse=True)
        return {
            "version": 1,
            "length": self._length,
            "features": self.features_,
            "classes": classes.tolist(),
            "labels": indices.astype(np.int16),
            "importances": self.importances_,
        }

    def set_state(self, state: State) -> Self:
        """Restore what `get_state` returned."""
        check_state(self, state)
        labels = np.array(state["classes"])[state["labels"]]
        self.fit_windows(state["features"].reshape(len(labels), functional.N_FEATURES), labels)
        self.tuned_length_, self.importances_ = float(state["length"]), state["importances"]
        return self


METHOD = Method(
    name="miracle",
    summary="MIRACLE: nearest neighbours at each node, on functional principal components of averaged ERPs",
    citation="Leoni, Strada, Tanelli and Proverbio (2023). MIRACLE: MInd ReAding CLassification Engine.",
    responses=(Response.CATEGORY,),
    build=Miracle,
    unit="average",
)
