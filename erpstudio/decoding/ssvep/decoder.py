"""`auto` for flicker: needs no calibration, and uses whatever there is."""

from dataclasses import asdict
from typing import Self

import numpy as np
from scipy.special import softmax

from erpstudio.decoding.base import Decoder, Importance, Origin, State
from erpstudio.decoding.batches import in_batches
from erpstudio.decoding.folds import fold_masks, staggered_folds
from erpstudio.decoding.nodes import balancing_weights, split_over_nodes
from erpstudio.decoding.options import check_state
from erpstudio.decoding.ssvep.base import MIN_WINDOW, flickers_of, training_window, window_times
from erpstudio.decoding.ssvep.harmonics import measure_harmonics
from erpstudio.decoding.ssvep.locked.templates import Flickers, Templates
from erpstudio.decoding.ssvep.locked.version_1 import trca_evidence
from erpstudio.decoding.ssvep.locked.whitening import Whitener
from erpstudio.decoding.ssvep.mains import remove_mains
from erpstudio.decoding.ssvep.response import HarmonicResponse
from erpstudio.decoding.ssvep.survey import channel_strengths, choose_channels, flicker_speed, time_courses
from erpstudio.decoding.ssvep.weighting import (
    UNCALIBRATED_WEIGHTS,
    UNIFORM_SHARE,
    alpha_log_odds,
    fit_evidence_weights,
    stack_evidence,
)
from erpstudio.processing.signal import Array

VERSION = 2

# Part of the design that cross-validation chose on public SSVEP training data ("Constants" in docs/auto.md).
_EARLIER_TRIALS_PER_CLASS = 4
"""Beside a participant's own trials, all the earlier participants' count as at most this many of each class."""
_BALANCING_EXPONENT = 0.5
"""Where there are trials of rest, the weights that would balance the classes are raised to this power."""

# Judgements.
_MAX_TRIALS_PER_CLASS = 60
_MAX_TRIALS = 400
"""These two keep a fit to a few seconds, so that it can be repeated during a session."""
_MIN_KEPT_PER_CLASS = 6
"""Trials of each class that are kept even where that passes `_MAX_TRIALS`."""
_MIN_CALIBRATED_WINDOW = 0.5
"""Seconds: the shortest window for which the evidence is weighed. Shorter ones take its weights."""
_N_CALIBRATED_WINDOWS = 3
"""Lengths from that to the whole window, evenly spaced in their logarithm."""
_MIN_CHANNEL_WEIGHT = 1e-3
"""In noise powers: what a channel with no response counts for in importance over time."""
_MIN_NOTED_SUPPORT = 3.0
"""The log Bayes factor, 20 to 1, above which the user is told that the templates work."""
_CLOSE_SPACING = 1.0
"""Hz: the spectral resolution of a window of one second, about when decisions are made."""


class FlickerDecoder(Decoder):
    """Weighs two log likelihood ratios of each flicker against rest.

    `HarmonicResponse` gives one from the power at the flicker's harmonics, whatever their phase, with no calibration.
    `Templates` gives the other, for flicker that is phase-locked to its markers.
    Epochs are (n_epochs, n_channels, n_times) in volts, and may end early. docs/auto.md has the equations.

    Parameters
    ----------
    task : Task
        It must give the frequency of each flicker, in Hz. There are no options.

    References
    ----------
    The templates build on Nakanishi et al. (2018), IEEE Transactions on Biomedical Engineering 65(1), 104–112.
    """

    @property
    def _names(self) -> list[str]:
        """The classes, flickers first."""
        flickers = flickers_of(self.task)
        return [*flickers, *(leaf for leaf in self.task.tree.leaves if leaf not in flickers)]

    @property
    def _frequencies(self) -> Array:
        return np.array(list(flickers_of(self.task).values())) * self.speed_

    @property
    def _phases(self) -> Array:
        return np.array([self.task.flicker_phases.get(name, 0.0) for name in flickers_of(self.task)])

    @property
    def _distinct(self) -> tuple[Array, Array]:
        """The frequencies that `response_` knows, and the index of each flicker's among them."""
        if self.version_ == 1:
            return self._frequencies, np.arange(len(self._frequencies))
        return np.unique(self._frequencies, return_inverse=True)

    def fit(self, X: Array, y: Array, origin: Origin | None = None) -> Self:
        """Learn from any number of epochs, none included. Some classes may have none."""
        self.version_, self.speed_, self.response_, self.n_trials_ = VERSION, 1.0, HarmonicResponse.unknown(), len(y)
        self.whitener_: Whitener | None = None
        self.templates_: Templates | None = None
        self.trca_: State | None = None
        self.seconds_, self.weights_, self.locking_, self.support_ = np.ones(1), UNCALIBRATED_WEIGHTS, 0.0, 0.0
        self.profiles_: State = {}
        names, origin = self._names, origin or Origin.unknown(len(y))
        if not len(y):
            self.channels_ = choose_channels(self.task.ch_names, np.empty(0))
            return self
        codes = np.array([names.index(label) for label in y])
        rows = _training_rows(codes, origin.subjects == origin.focus)
        X, codes, subjects = training_window(self.task, X)[rows], codes[rows], origin.subjects[rows]
        own = subjects == origin.focus if origin.focus in subjects else np.ones(len(codes), dtype=bool)
        sample_weights = np.where(own, 1.0, min(_EARLIER_TRIALS_PER_CLASS * len(names) / max((~own).sum(), 1), 1.0))
        X = self._survey(X, codes, own)
        folds = np.zeros(len(codes), dtype=int)
        for group in (own, ~own):
            folds[group] = staggered_folds(codes[group], subjects[group])
        self._calibrate(X, codes, folds, sample_weights, own)
        return self

    def _survey(self, X: Array, codes: Array, own: Array) -> Array:
        """Set the speed, the channels and the profiles of importance; return those channels."""
        task, nominal = self.task, self._frequencies
        rows = np.flatnonzero(own & (codes < len(nominal)))
        attended, frequencies = self._without_mains(X[rows]), nominal[codes[rows]]
        strengths = channel_strengths(attended, frequencies, task.sfreq, task.line_freq)
        self.channels_ = choose_channels(task.ch_names, strengths)
        self.speed_ = flicker_speed(attended[:, self.channels_], frequencies, task.sfreq)
        if self.speed_ != 1:
            frequencies = frequencies * self.speed_
            strengths = channel_strengths(attended, frequencies, task.sfreq, task.line_freq)
            self.channels_ = choose_channels(task.ch_names, strengths)
        if len(rows):
            shares = np.maximum(strengths[:, self.channels_].mean(axis=0) - 1, _MIN_CHANNEL_WEIGHT)
            samples, courses = time_courses(attended[:, self.channels_], frequencies, task.sfreq, shares / shares.sum())
            times = window_times(task, samples)
            for node in task.tree.nodes:
                under = np.isin(self._names, task.tree.leaves_under(node))[codes[rows]]
                under |= not under.any()
                self.profiles_[node] = [np.sqrt(strengths[under].mean(axis=0)), times, courses[under].mean(axis=0)]
        return X[:, self.channels_]

    def _calibrate(self, X: Array, codes: Array, folds: Array, sample_weights: Array, own: Array) -> None:
        """Learn both models, then weigh their evidence on held-out trials, at several lengths of a growing window."""
        sfreq, n_flickers = self.task.sfreq, len(self._frequencies)
        shortest = min(_MIN_CALIBRATED_WINDOW * sfreq, X.shape[2])
        lengths = sorted({round(length) for length in np.geomspace(shortest, X.shape[2], _N_CALIBRATED_WINDOWS)})
        windows = [self._without_mains(X[..., :length]) for length in lengths]
        free, resting = self._fit_response(windows, codes, folds, sample_weights), codes >= n_flickers
        if resting.all():  # with no flicker to set it against, the weight of rest would run away
            return
        locked = np.zeros_like(free)
        if not resting[own].all():
            locked[:, own] = self._fit_templates([window[own] for window in windows], codes[own], folds[own])
        scores = stack_evidence(free, locked, len(self._names))
        if resting.any():
            sample_weights = sample_weights * balancing_weights(codes) ** _BALANCING_EXPONENT
        phase_coded = self.templates_ is not None and len(set(self._phases)) > 1
        self.seconds_ = np.array(lengths) / sfreq
        self.weights_, self.locking_, self.support_ = fit_evidence_weights(
            scores, codes, sample_weights, own, n_flickers, phase_coded
        )

    def _fit_response(self, windows: list[Array], codes: Array, folds: Array, sample_weights: Array) -> Array:
        """Set `response_` from the longest window; return held-out evidence, (n_windows, n_epochs, n_flickers)."""
        frequencies, index = self._distinct
        codes = np.append(index, len(frequencies))[np.minimum(codes, len(index))]
        measured = [measure_harmonics(window, frequencies, self.task.sfreq, self.task.line_freq) for window in windows]
        self.response_ = HarmonicResponse.fit(measured[-1], codes, sample_weights, frequencies)
        evidence = np.zeros((len(windows), len(codes), len(frequencies)))
        for held in fold_masks(folds):
            part = HarmonicResponse.fit(measured[-1].take(~held), codes[~held], sample_weights[~held], frequencies)
            evidence[:, held] = [part.evidence(window.take(held))[0] for window in measured]
        return evidence[..., index]

    def _fit_templates(self, windows: list[Array], codes: Array, folds: Array) -> Array:
        """Set `whitener_` and `templates_` from the longest window; return held-out evidence like `_fit_response`."""
        self.whitener_ = Whitener.fit(windows[-1], self.task.sfreq)
        times = window_times(self.task, self.whitener_.samples(windows[-1].shape[2]))
        flickers = Flickers(self._frequencies, self._phases, times, self.task.line_freq)
        white = [self.whitener_.transform(window) for window in windows]
        self.templates_ = Templates.fit(white[-1], codes, flickers)
        evidence = np.zeros((len(windows), len(codes), len(flickers.frequencies)))
        for held in fold_masks(folds):
            part = Templates.fit(white[-1][~held], codes[~held], flickers)
            evidence[:, held] = [part.evidence(window[held]) for window in white]
        return evidence

    def _without_mains(self, X: Array) -> Array:
        return remove_mains(X, self.task.sfreq, self.task.line_freq, self.task.frequencies.values())

    def _probabilities(self, X: Array) -> Array:
        """Return (n_epochs, n_rivals), flickers first."""
        frequencies, index = self._distinct
        if self.version_ > 1:
            X = self._without_mains(X)
        free, fundamental = self.response_.evidence(
            measure_harmonics(X, frequencies, self.task.sfreq, self.task.line_freq)
        )
        locked = np.zeros((len(X), len(index)))
        if self.whitener_ and self.templates_:
            locked = self.templates_.evidence(self.whitener_.transform(X))
        elif self.trca_:
            locked = trca_evidence(self.trca_, X)
        shares = [np.interp(X.shape[2] / self.task.sfreq, self.seconds_, row) for row in np.eye(len(self.seconds_))]
        weights = (self.weights_.T @ shares).T
        log_odds = stack_evidence(free[:, index], locked, len(self.task.tree.leaves)) @ weights
        if self.version_ > 1:
            alpha = alpha_log_odds(fundamental, frequencies, weights[0], self.response_.guess)
            log_odds[:, len(index) :] = np.logaddexp(log_odds[:, len(index) :], alpha[:, None])
        return softmax(log_odds, axis=1) @ [1 - self.locking_, self.locking_]

    def predict_nodes(self, X: Array, origin: Origin | None = None) -> dict[str, Array]:
        """Classify epochs, which may end early. With no rest class, an epoch with no flicker gives even odds."""
        X, names = X[..., self.task.columns(X.shape[2])][:, self.channels_], self._names
        probabilities = np.zeros((len(X), len(names)))
        if len(X) and X.shape[2] >= MIN_WINDOW * self.task.sfreq:
            probabilities = (1 - UNIFORM_SHARE) * in_batches(self._probabilities, X)[:, : len(names)]
        probabilities += (1 - probabilities.sum(axis=1, keepdims=True)) / len(names)
        return split_over_nodes(self.task.tree, probabilities[:, [names.index(leaf) for leaf in self.task.tree.leaves]])

    def importance(self) -> dict[str, Importance]:
        """Return where and when the calibration trials followed their flicker; nothing before the first."""
        return {node: Importance("activation pattern", *profile) for node, profile in self.profiles_.items()}

    def notes(self) -> list[str]:
        """Say what calibration found."""
        notes = []
        if self.speed_ != 1:
            notes.append(
                f"The flicker ran at {self.speed_:.1%} of its nominal frequencies, and is decoded at that speed."
            )
        if self.trca_ or self.support_ > _MIN_NOTED_SUPPORT:
            notes.append("The flicker is phase-locked to its markers, so templates are matched too, as in TRCA.")
        return notes

    def caveats(self, origin: Origin) -> list[str]:
        """Warn of what cannot be told apart without calibration."""
        caveats = []
        if not self.n_trials_:
            caveats.append("With no calibration, a strong alpha rhythm can pass for a flicker near it.")
            if (np.diff(np.unique(self._frequencies)) < _CLOSE_SPACING).any():
                caveats.append(
                    f"With no calibration, decisions among flickers less than {_CLOSE_SPACING:g} Hz apart are wrong "
                    "more often than their confidence says. Record a cued trial of each first."
                )
        if not (self.templates_ or self.trca_) and len(set(self._frequencies)) < len(self._frequencies):
            caveats.append("Targets that differ only in phase cannot be told apart until some have been calibrated.")
        return caveats

    def get_state(self) -> State:
        """Return what was learned."""
        state = {
            "version": self.version_,
            "n_trials": self.n_trials_,
            "speed": self.speed_,
            "channels": self.channels_,
            "response": asdict(self.response_),
            "seconds": self.seconds_,
            "weights": self.weights_,
            "profiles": self.profiles_,
        }
        if self.version_ == 1:
            return state | {"locked": self.trca_, "weights": self.weights_[..., 0]}
        return state | {
            "whitener": asdict(self.whitener_) if self.whitener_ else None,
            "templates": asdict(self.templates_) if self.templates_ else None,
            "locking": self.locking_,
            "support": self.support_,
        }

    def set_state(self, state: State) -> Self:
        """Restore what `get_state` returned."""
        check_state(self, state, VERSION)
        self.version_, self.n_trials_, self.speed_ = state["version"], state["n_trials"], state["speed"]
        self.channels_, self.response_ = state["channels"], HarmonicResponse(**state["response"])
        self.seconds_, self.weights_, self.profiles_ = state["seconds"], state["weights"], state["profiles"]
        self.whitener_ = Whitener(**state["whitener"]) if state.get("whitener") else None
        self.templates_ = Templates(**state["templates"]) if state.get("templates") else None
        self.trca_ = state.get("locked")
        self.locking_, self.support_ = state.get("locking", 0.0), state.get("support", 0.0)
        if self.version_ == 1:  # it had one hypothesis, chosen by a test
            self.weights_ = np.stack([self.weights_] * 2, axis=2)
        return self


def _training_rows(codes: Array, favoured: Array) -> Array:
    """Return as many rows as are worth learning from: the favoured ones' latest, then an even spread of the others."""
    per_class = min(_MAX_TRIALS_PER_CLASS, max(_MAX_TRIALS // len(set(codes)), _MIN_KEPT_PER_CLASS))
    kept = []
    for code in np.unique(codes):
        own = np.flatnonzero((codes == code) & favoured)[-per_class:]
        others = np.flatnonzero((codes == code) & ~favoured)
        spread = np.linspace(0, len(others) - 1, min(len(others), per_class - len(own))).round().astype(int)
        kept += [own, others[spread]]
    return np.sort(np.concatenate(kept))
