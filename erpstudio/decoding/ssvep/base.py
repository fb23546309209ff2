"""What the flicker decoders share: their classes and window, probabilities from scores, and importance."""

from abc import abstractmethod
from dataclasses import asdict, astuple, dataclass
from typing import Self

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from erpstudio.decoding.base import Decoder, Importance, Origin, State, Task
from erpstudio.decoding.batches import in_batches
from erpstudio.decoding.nodes import balancing_weights, split_over_nodes
from erpstudio.decoding.options import check_options, check_state
from erpstudio.decoding.ssvep.correlation import MAX_FREQUENCY_SHARE, canonical_variates, references
from erpstudio.errors import UserError, listing
from erpstudio.processing.signal import Array

# All are judgements.
MIN_WINDOW = 0.2
"""Seconds. Less signal than this says nothing of a flicker."""
IMPORTANCE_SMOOTHING = 0.5
"""Seconds over which importance over time is averaged."""
_N_PROBES = 16
"""Frequencies around the flickers, whose median score is an epoch's background."""
_PROBE_SPAN = (0.7, 1.3)
"""The probes run from the first of these times the lowest flicker, to the second times the highest."""
_LOG_SCALE_BOUNDS = ((-6, 4), (-6, 6))
"""Of the natural logarithms of a fitted `Scale`'s gain and margin."""


def flickers_of(task: Task) -> dict[str, float]:
    """Return the frequency of each class that flickers, in the order of the tree's leaves."""
    flickers = {leaf: task.frequencies[leaf] for leaf in task.tree.leaves if leaf in task.frequencies}
    if not flickers:
        raise UserError(
            f"This method needs each class's flicker frequency, which {listing(task.tree.leaves)} do not give. "
            "Name the classes by frequency, as in `events` 1=10Hz,2=12Hz."
        )
    if fast := [name for name, hz in flickers.items() if hz >= MAX_FREQUENCY_SHARE * task.sfreq]:
        raise UserError(
            f"EEG at {task.sfreq:g} Hz cannot carry the flicker of {listing(fast)}. Record at a higher rate."
        )
    return flickers


def training_window(task: Task, X: Array) -> Array:
    """Return the samples to learn from, refusing a window that is too short."""
    X = X[..., task.columns(X.shape[-1])]
    if X.shape[-1] < MIN_WINDOW * task.sfreq:
        raise UserError(f"A flicker cannot be told from less than {MIN_WINDOW} s of EEG. Choose a longer `window`.")
    return X


def window_times(task: Task, samples: Array) -> Array:
    """Return the seconds from the marker of samples that are counted from the start of the window."""
    return task.tmin + (task.columns(0).start + samples) / task.sfreq


def correlation_profile(X: Array, frequencies: Array, task: Task, n_harmonics: int) -> State:
    """Find where and when epochs follow their own `frequencies`, one for each epoch.

    A channel's share is its squared correlation with the canonical reference, which shows where the response is,
    as the canonical weights would not. A moment's share is what it adds to the canonical correlation.
    """
    channels, over_time = np.zeros(X.shape[1]), np.zeros(X.shape[2])
    for frequency in np.unique(frequencies):
        basis = references([frequency], X.shape[2], task.sfreq, n_harmonics, task.line_freq)
        for row in np.flatnonzero(frequencies == frequency):
            epoch = X[row] - X[row].mean(axis=1, keepdims=True, dtype=float)
            mix, reference = (variate[0] for variate in canonical_variates(epoch[None], basis))
            power = (epoch**2).sum(axis=1)
            channels += (epoch @ reference) ** 2 / np.where(power > 0, power, 1)
            over_time += mix * reference
    return {
        "channels": channels / len(X),
        "over_time": uniform_filter1d(over_time * X.shape[2] / len(X), round(IMPORTANCE_SMOOTHING * task.sfreq)),
    }


def profile_importance(task: Task, measure: str, profile: State) -> dict[str, Importance]:
    """Give every node the one profile, if there is any: a flicker decoder weighs all its classes at once."""
    if not profile:
        return {}
    times = window_times(task, np.arange(len(profile["over_time"])))
    return dict.fromkeys(task.tree.nodes, Importance(measure, profile["channels"], times, profile["over_time"]))


@dataclass(frozen=True)
class Scale:
    """Turns scores into probabilities, leaving the order of the flickers as it is.

    Scores are in units of an unattended frequency's score, so the starting values, which are judgements, suit any
    cap and window.
    """

    gain: float = 1.5
    margin: float = 1.0
    """How far a flicker must rise above the background to be as likely as rest."""
    seconds: float = 2.0
    """The window that this holds for. A shorter one is less sure, and expects less of a flicker."""

    def logits(self, scores: Array, flickers: Array, seconds: float) -> Array:
        """Return (n_epochs, n_classes) from the scores of the classes in the mask `flickers`."""
        share = min(seconds / self.seconds, 1.0)
        logits = np.zeros((len(scores), len(flickers)))
        logits[:, flickers] = self.gain * np.sqrt(share) * (scores - 1 - self.margin * share)
        return logits

    def fitted(self, scores: Array, flickers: Array, targets: Array, seconds: float) -> "Scale":
        """Fit to labelled scores. A prior on the starting values keeps a few easy trials from making it certain."""
        weights, start = balancing_weights(targets), np.log(astuple(self)[:2])
        seen_rest = not flickers[targets].all()
        candidates = np.ones_like(flickers) if seen_rest else flickers

        def scale(values: Array) -> "Scale":
            return Scale(float(np.exp(values[0])), float(np.exp(values[1])), seconds)

        def cost(values: Array) -> float:
            logits = scale(values).logits(scores, flickers, seconds)
            likelihoods = log_softmax(np.where(candidates, logits, -np.inf), axis=1)[np.arange(len(targets)), targets]
            return float(-weights @ likelihoods + ((values - start) ** 2).sum() / 2)

        return scale(minimize(cost, start, method="L-BFGS-B", bounds=_LOG_SCALE_BOUNDS).x)


class ScoringDecoder(Decoder):
    """A decoder that gives each flicker a score. Rest is where no score stands out."""

    measure = "squared correlation with the attended flicker"
    newest_state = 1
    scale_: Scale
    profile_: State
    calibrated_: bool

    @abstractmethod
    def scores(self, X: Array) -> Array:
        """Return (n_epochs, n_flickers) for epochs cut to the window; about 1 for a flicker that is not attended."""

    @abstractmethod
    def _learn(self, X: Array, y: Array, origin: Origin) -> Array:
        """Learn from epochs cut to the window, set `profile_`, and return scores that owe nothing to their labels."""

    @property
    def _flickering(self) -> Array:
        return np.isin(self.task.tree.leaves, list(flickers_of(self.task)))

    def fit(self, X: Array, y: Array, origin: Origin | None = None) -> Self:
        """Learn how far the scores can be trusted, and what rest looks like, from any labelled epochs."""
        check_options(self)
        flickering, y = self._flickering, np.asarray(y, dtype=str)
        self.scale_, self.profile_, self.calibrated_ = Scale(), {}, len(set(y)) > 1
        X = training_window(self.task, X) if len(y) else X
        scores = self._learn(X, y, origin or Origin.unknown(len(y)))
        if self.calibrated_:
            targets = np.array([self.task.tree.leaves.index(label) for label in y])
            self.scale_ = self.scale_.fitted(scores, flickering, targets, X.shape[-1] / self.task.sfreq)
        return self

    def predict_nodes(self, X: Array, origin: Origin | None = None) -> dict[str, Array]:
        """Classify epochs, which may end earlier than those of the fit."""
        X = X[..., self.task.columns(X.shape[-1])]
        seconds, logits = X.shape[-1] / self.task.sfreq, np.zeros((len(X), len(self.classes_)))
        if len(X) and seconds >= MIN_WINDOW:
            logits = self.scale_.logits(in_batches(self.scores, X), self._flickering, seconds)
        return split_over_nodes(self.task.tree, softmax(logits, axis=1))

    def importance(self) -> dict[str, Importance]:
        """Return where and when the labelled epochs followed their flicker."""
        return profile_importance(self.task, self.measure, self.profile_)

    def caveats(self, origin: Origin) -> list[str]:
        """Warn where the probabilities rest on no labelled trial."""
        if self.calibrated_:
            return []
        return ["No labelled trials have checked these probabilities: take them as a ranking."]

    def get_state(self) -> State:
        """Return what was learned."""
        return {"version": 1, "scale": asdict(self.scale_), "profile": self.profile_, "calibrated": self.calibrated_}

    def set_state(self, state: State) -> Self:
        """Restore what `get_state` returned."""
        check_state(self, state, self.newest_state)
        self.scale_ = Scale(**{name: float(value) for name, value in state["scale"].items()})
        self.profile_, self.calibrated_ = state["profile"], bool(state["calibrated"])
        return self


class ReferenceDecoder(ScoringDecoder):
    """A decoder that compares epochs with sines, and so needs no calibration."""

    harmonics: int

    @abstractmethod
    def _match(self, X: Array, bases: Array) -> Array:
        """Return the published score of each epoch against each basis of references."""

    def scores(self, X: Array) -> Array:
        """Return the published scores, over each epoch's median score at a spread of frequencies around them."""
        own = list(flickers_of(self.task).values())
        lowest, highest = _PROBE_SPAN[0] * min(own), _PROBE_SPAN[1] * max(own)
        probes = np.linspace(lowest, min(highest, MAX_FREQUENCY_SHARE * self.task.sfreq), _N_PROBES)
        bases = references([*own, *probes], X.shape[-1], self.task.sfreq, self.harmonics, self.task.line_freq)
        matches = self._match(X, bases)
        background = np.median(matches[:, len(own) :], axis=1, keepdims=True)
        return matches[:, : len(own)] / np.where(background > 0, background, 1)

    def _learn(self, X: Array, y: Array, origin: Origin) -> Array:
        frequencies = np.array([self.task.frequencies.get(label, 0.0) for label in y])
        if (attended := frequencies > 0).any():
            self.profile_ = correlation_profile(X[attended], frequencies[attended], self.task, self.harmonics)
        return in_batches(self.scores, X) if len(y) else np.empty(0)
