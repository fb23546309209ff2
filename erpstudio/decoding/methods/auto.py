"""`auto`: the default decoder."""

from typing import Self

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import softmax

from erpstudio.decoding.decoder import Decoder, Importance, Origin, State
from erpstudio.decoding.registry import Method
from erpstudio.processing.signal import Array
from erpstudio.protocol.definition import PARADIGMS


def _shrunk_inverse(covariance: Array) -> Array:
    level = np.trace(covariance) / len(covariance) or 1.0
    return np.linalg.inv(0.9 * covariance / level + 0.1 * np.eye(len(covariance)))


class Auto(Decoder):
    """Toeplitz LDA for evoked responses, canonical correlation for flicker."""

    def _bins(self, X: Array) -> Array:
        X = X[..., self.task.columns(X.shape[2], (0.0, 1.0))]
        size = max(round(self.task.sfreq / 32), 1)
        return X[..., : X.shape[2] // size * size].reshape(*X.shape[:2], -1, size).mean(axis=3, dtype=float)

    def fit(self, X: Array, y: Array, origin: Origin | None = None) -> Self:
        """Learn each class's mean response and the noise around it."""
        self.state_: State = {"version": 0}
        if self.task.paradigm == "ssvep":
            return self
        bins = self._bins(X)
        scale = np.median(np.abs(bins), axis=(0, 2))[:, None] * 4 + 1e-30
        bins, codes = np.tanh(bins / scale), np.searchsorted(self.classes_, y)
        means = np.array([bins[codes == code].mean(axis=0) for code in range(len(self.classes_))])
        noise = bins - means[codes]
        time = np.tensordot(noise, noise, ((0, 1), (0, 1)))
        time = toeplitz([np.trace(time, lag) for lag in range(len(time))])
        means -= (centre := means.mean(axis=0))
        weights = _shrunk_inverse(np.tensordot(noise, noise, ((0, 2), (0, 2)))) @ means @ _shrunk_inverse(time)
        weights /= (noise.var() + 1e-12) * (1 + means[0].size / len(y)) ** 0.5
        bias = -(weights * (centre + means / 2)).sum(axis=(1, 2))
        self.state_ |= {"scale": scale, "weights": weights, "bias": bias, "means": means * scale}
        return self

    def _scores(self, X: Array) -> Array:
        if self.task.paradigm != "ssvep":
            bins = np.tanh(self._bins(X) / self.state_["scale"])
            return np.tensordot(bins, self.state_["weights"], ((1, 2), (1, 2))) + self.state_["bias"]
        X = np.diff(X[..., self.task.columns(X.shape[2])].astype(float))
        basis = np.linalg.qr(X.transpose(0, 2, 1))[0]
        scores = np.full((len(X), len(self.classes_)), 6.0 + 3 * X.shape[1])
        for column, name in enumerate(self.classes_):
            if name in self.task.frequencies:
                angles = 2 * np.pi * self.task.frequencies[name] * np.arange(X.shape[2]) / self.task.sfreq
                scores[:, column] = (np.abs(np.exp(1j * angles) @ basis) ** 2).sum(axis=1)
        return scores / 2

    def predict_nodes(self, X: Array, origin: Origin | None = None) -> dict[str, Array]:
        """Return each node's probabilities."""
        leaves, tree = softmax(self._scores(X), axis=1) + 1e-12, self.task.tree
        nodes = {}
        for node in tree.nodes:
            sums = [leaves[:, np.isin(self.classes_, tree.leaves_under(c))].sum(axis=1) for c in tree.children(node)]
            nodes[node] = np.column_stack(sums) / sum(sums)[:, None]
        return nodes

    def importance(self) -> dict[str, Importance]:
        """Return each node's activation pattern."""
        if "means" not in self.state_:
            return {}
        tree, means, found = self.task.tree, self.state_["means"], {}
        size = max(round(self.task.sfreq / 32), 1) / self.task.sfreq
        times = (self.task.window or (0.0,))[0] + (np.arange(means.shape[2]) + 0.5) * size
        for node in tree.nodes:
            power = np.var(
                [means[np.isin(self.classes_, tree.leaves_under(c))].mean(0) for c in tree.children(node)], 0
            )
            found[node] = Importance("activation pattern", power.mean(1) ** 0.5, times, power.mean(0) ** 0.5)
        return found

    def get_state(self) -> State:
        """Return what was learned."""
        return self.state_

    def set_state(self, state: State) -> Self:
        """Restore what `get_state` returned."""
        self.state_ = state
        return self


METHOD = Method(
    name="auto",
    summary="The default: chooses its own filter, window and models, and gives calibrated probabilities",
    citation="Sosulski and Tangermann 2022",
    paradigms=PARADIGMS,
    build=Auto,
    robust=True,
    calibration_free=("ssvep",),
    grows=("ssvep",),
)
