"""Turning predictions into decisions."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping

from erpstudio.decoding.dynamic_stopping import Decider, Decision
from erpstudio.live.events import Decided, LiveEvent, Predicted
from erpstudio.processing.trials import INTACT, Trial
from erpstudio.protocol import markers

MAX_REPETITIONS = 10
"""After this many free trials with no sure class, answer as far as the evidence goes and start again: a judgement."""


class DecisionRule(ABC):
    """When the evidence is enough. A rule only returns decisions; `LiveDecoding` sends them."""

    @abstractmethod
    def decide(self, trial: Trial, predicted: Predicted | None) -> list[LiveEvent]:
        """Take each finished epoch in turn, with its prediction if a decoder made one; return what there is to tell."""

    def can_stop_early(self, trial: Trial) -> bool:
        """Tell whether an unfinished epoch is worth classifying for `decide_early`."""
        return False

    def decide_early(self, trial: Trial, predicted: Predicted) -> Decided | None:
        """Take the first seconds of an epoch."""
        return None

    def finish(self) -> list[LiveEvent]:
        """Return what is left to tell when no more epochs will come."""
        return []


class ConfidenceRule(DecisionRule):
    """Decides each labelled trial alone, and if it `accumulates`, adds up free trials of one stimulus until it is sure.

    Free trials are of one stimulus if they have the same marker and the same file, where the marker names one.
    A label never groups trials: in use nobody knows it, so a decision that leaned on it would flatter.
    A decoder that is `still_learning` decides nothing in calibration while it lacks a class that earlier trials had:
    its confidence is shared among too few.
    """

    def __init__(
        self, confidence: float, commands: Mapping[str, str], sfreq: float, *, accumulates: bool, still_learning: bool
    ) -> None:
        self._confidence, self._commands, self._sfreq = confidence, commands, sfreq
        self._accumulates, self._still_learning = accumulates, still_learning
        self._evidence: dict[tuple[str, str, str], tuple[Decider, list[float]]] = {}
        self._stopped_early: set[tuple[int, str]] = set()
        self._labels_seen: dict[str, set[str]] = defaultdict(set)

    def decide(self, trial: Trial, predicted: Predicted | None) -> list[LiveEvent]:
        decided = None
        if predicted and predicted.n_averaged == 1 and self.can_stop_early(trial) and self._is_ready(predicted):
            decided = self._add_evidence(trial, predicted)
        self._stopped_early.discard((trial.sample, trial.marker))
        if self._still_learning and trial.label != markers.FREE:
            self._labels_seen[trial.phase].add(trial.label)
        return [decided] if decided else []

    def can_stop_early(self, trial: Trial) -> bool:
        return trial.rejected in INTACT and (trial.sample, trial.marker) not in self._stopped_early

    def decide_early(self, trial: Trial, predicted: Predicted) -> Decided | None:
        decision = Decider(predicted.tree, self._confidence, predicted.priors).replace(predicted.probabilities)
        if not (decision and self._is_ready(predicted)):
            return None
        self._stopped_early.add((trial.sample, trial.marker))
        return self._event(trial, decision, self._seconds(trial))

    def _is_ready(self, predicted: Predicted) -> bool:
        return predicted.label is None or self._labels_seen[predicted.phase] <= set(predicted.tree.leaves)

    def _add_evidence(self, trial: Trial, predicted: Predicted) -> Decided | None:
        repeats = self._accumulates and trial.label == markers.FREE
        key = (trial.phase, trial.marker, trial.stimulus)
        earlier = self._evidence.pop(key, None) if repeats else None
        if not earlier or earlier[0].tree != predicted.tree:
            earlier = Decider(predicted.tree, self._confidence, predicted.priors), []
        decider, durations = earlier
        durations.append(self._seconds(trial))
        if not decider.add(predicted.probabilities) and repeats and len(durations) < MAX_REPETITIONS:
            self._evidence[key] = decider, durations
            return None
        decision = decider.best_effort()
        return self._event(trial, decision, sum(durations)) if decision else None

    def _seconds(self, trial: Trial) -> float:
        return (trial.last_sample - trial.sample) / self._sfreq

    def _event(self, trial: Trial, decision: Decision, seconds: float) -> Decided:
        return Decided(
            phase=trial.phase,
            onset=trial.onset,
            name=decision.name,
            confidence=decision.confidence,
            command=self._commands.get(decision.name, decision.name if decision.is_leaf else None),
            seconds=seconds,
            free=trial.label == markers.FREE,
            stimulus=trial.stimulus or trial.marker,
            marker=trial.marker,
        )
