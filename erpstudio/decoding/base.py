"""What every decoder is: a scikit-learn classifier of epochs that decides at each node of a tree."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import Field
from sklearn.base import BaseEstimator, ClassifierMixin

from erpstudio.errors import UserError
from erpstudio.paradigms import PARADIGMS, Paradigm
from erpstudio.processing.signal import Array
from erpstudio.protocol.definition import ParadigmName
from erpstudio.protocol.strict import Strict
from erpstudio.protocol.tree import ClassTree

State = dict[str, Any]
"""What a decoder has learned: nested dicts (with text keys) and lists of JSON values, numeric arrays and bytes."""


class Task(Strict):
    """What a decoder's input means, and what it must tell apart."""

    paradigm: ParadigmName
    tree: ClassTree
    ch_names: tuple[str, ...]
    sfreq: float = Field(gt=0)
    tmin: float
    """The time of an epoch's first sample."""
    phase: str = "stimulus"
    window: tuple[float, float] | None = None
    """The part of the epoch that the user wants decoded. Left out, the method chooses."""
    frequencies: dict[str, float] = Field(default_factory=dict)
    """Of each flickering class. A class without one is rest."""
    flicker_phases: dict[str, float] = Field(default_factory=dict)
    """Of each flicker's sine at the marker, in radians; 0 where left out."""
    line_freq: float | None = None

    @property
    def traits(self) -> Paradigm:
        """All that depends on its paradigm."""
        return PARADIGMS[self.paradigm]

    def columns(self, n_times: int, default: tuple[float, float] | None = None) -> slice:
        """Return the samples to decode: the user's window, else `default`, else all; cut to the epoch."""
        return _window_columns(self.window or default, self.sfreq, self.tmin, n_times)


def _window_columns(window: tuple[float, float] | None, sfreq: float, tmin: float, n_times: int) -> slice:
    """Return an epoch's samples that lie in a window; with none, all of them."""
    if window is None:
        return slice(0, n_times)
    start, stop = (round((time - tmin) * sfreq) for time in window)
    return slice(max(start, 0), min(stop + 1, n_times))


def decoded_columns(window: tuple[float, float] | None, sfreq: float, tmin: float, n_times: int) -> slice:
    """Return the samples in the user's window, or else those from the marker on."""
    last = tmin + (n_times - 1) / sfreq
    columns = _window_columns(window or ((0.0, last) if last > 0 else None), sfreq, tmin, n_times)
    if columns.start >= columns.stop:
        raise UserError(f"The epochs end at {last:.3g} s, before the window begins. Choose an earlier `window`.")
    return columns


@dataclass(frozen=True)
class Origin:
    """Where each row came from, for methods that tune by group or treat participants apart."""

    subjects: Array
    runs: Array
    n_averaged: Array
    averaged: bool = False
    """Whether the rows are averages. Only then may one row's prediction depend on its participant's other rows."""
    eyes: Array | None = None
    """Epochs of the eye-movement run, (n_epochs, n_channels, n_times)."""
    focus: str | None = None
    """The participant that the model is for, where the others' rows only give it a start."""
    conditions: Array | None = None
    """Numbers that tell only which rows share a condition, and not which that is. Left out, no two do."""

    @classmethod
    def unknown(cls, n_rows: int) -> Self:
        """Single trials of one run of one participant."""
        return cls(np.full(n_rows, ""), np.full(n_rows, ""), np.ones(n_rows, dtype=int))


@dataclass(frozen=True)
class Importance:
    """What one node relies on. Larger is more important."""

    measure: str
    """For people, such as "activation pattern" or "share of splits"."""
    channels: Array | None = None
    """(n_channels,), in the task's order."""
    times: Array | None = None
    over_time: Array | None = None
    """One value for each of `times`."""


@dataclass(eq=False, repr=False)
class Decoder(ClassifierMixin, BaseEstimator, ABC):
    """A scikit-learn classifier of epochs that decides at each node of a tree of classes.

    ``X`` is (n_epochs, n_channels, n_times) in volts, and ``y`` is (n_epochs,) leaves of the tree. A subclass adds its
    options as dataclass fields, with JSON values as defaults; docs/methods.md lists those of the built-in methods.

    Parameters
    ----------
    task : Task
        The classes, channels, sampling rate and window.
    """

    task: Task

    @property
    def classes_(self) -> Array:
        """The tree's leaves, sorted, as scikit-learn expects: the order of `predict_proba`'s columns."""
        return np.array(sorted(self.task.tree.leaves))

    @property
    def priors(self) -> Array:
        """The prior probability of each of `classes_`, which `predict_proba` includes."""
        return np.full(len(self.classes_), 1 / len(self.classes_))

    @abstractmethod
    def fit(self, X: Array, y: Array, origin: Origin | None = None) -> Self:
        """Learn from epochs in order of time. A method that needs no calibration accepts none.

        Parameters
        ----------
        X : ndarray, shape (n_epochs, n_channels, n_times)
            In volts, with the task's channels, sampling rate and first time.
        y : ndarray, shape (n_epochs,)
            Each epoch's class, a leaf of the task's tree.
        origin : Origin, optional
            Left out, the epochs are single trials of one participant.

        Returns
        -------
        self
        """

    @abstractmethod
    def predict_nodes(self, X: Array, origin: Origin | None = None) -> dict[str, Array]:
        """Return, for every node, (n_epochs, n_children): each child's probability given that the node is reached."""

    @abstractmethod
    def get_state(self) -> State:
        """Return what was learned, with a ``version``."""

    @abstractmethod
    def set_state(self, state: State) -> Self:
        """Restore what `get_state` returned, in this release or any earlier one."""

    def importance(self) -> dict[str, Importance]:
        """Return the method's own measure for each node that has one. It is cheap: the work is done in `fit`."""
        return {}

    def notes(self) -> list[str]:
        """Return what the user should know of this fit, such as an electrode standing in for another."""
        return []

    def caveats(self, origin: Origin) -> list[str]:
        """Return why predictions for such rows are less certain than usual, if they are."""
        return []

    def centred_rows(self, origin: Origin) -> Array:
        """Tell which of such rows are centred on their participant's other rows before they are classified."""
        return np.zeros(len(origin.subjects), dtype=bool)

    @property
    def decimated_to(self) -> float | None:
        """The rate that the method decimates epochs to, if it does."""
        return None

    def leaf_probabilities(self, nodes: Mapping[str, Array]) -> Array:
        """Multiply the nodes' probabilities down the tree, into (n_epochs, n_classes)."""
        tree = self.task.tree
        reached = {tree.top: np.ones(len(nodes[tree.top]))}
        for node in tree.nodes:
            for index, child in enumerate(tree.children(node)):
                reached[child] = reached[node] * nodes[node][:, index]
        return np.column_stack([reached[leaf] for leaf in self.classes_])

    def choose(self, nodes: Mapping[str, Array]) -> Array:
        """Return each epoch's class. By default that is the leaf that the EEG favours most, however rare."""
        return self.classes_[(self.leaf_probabilities(nodes) / self.priors).argmax(axis=1)]

    def predict_proba(self, X: Array, origin: Origin | None = None) -> Array:
        """Return each class's probability.

        Parameters
        ----------
        X, origin
            As for `fit`.

        Returns
        -------
        ndarray, shape (n_epochs, n_classes)
            In the order of `classes_`. The probabilities include `priors`.
        """
        return self.leaf_probabilities(self.predict_nodes(X, origin))

    def predict(self, X: Array, origin: Origin | None = None) -> Array:
        """Return each epoch's class, as `choose` picks it.

        Parameters
        ----------
        X, origin
            As for `fit`.

        Returns
        -------
        ndarray, shape (n_epochs,)
            Names from `classes_`.
        """
        return self.choose(self.predict_nodes(X, origin))
