"""Classifying one live epoch: finished, unfinished, or as part of its class's running average."""

from dataclasses import replace

from erpstudio.decoding.model import FittedDecoder
from erpstudio.live.events import Predicted
from erpstudio.processing.epochs import Pipeline
from erpstudio.processing.evoked import RunningAverage
from erpstudio.processing.trials import Trial, Trials
from erpstudio.protocol import markers
from erpstudio.storage.bids.run import Run

_MIN_WINDOW = 0.75
"""Seconds of flicker before an unfinished epoch is classified. A judgement, against deciding on the onset alone."""


class Predictor:
    """Applies each phase's latest decoder. It predicts nothing for a phase that has none yet."""

    def __init__(self, pipeline: Pipeline, run: Run, of_averages: bool) -> None:
        self._pipeline, self._run, self._of_averages = pipeline, run, of_averages
        self._evoked: dict[tuple[str, str], RunningAverage] = {}
        self.decoders: dict[str, FittedDecoder] = {}

    def predict(self, trial: Trial, for_training: bool) -> Predicted | None:
        """Classify a finished epoch. One that is about to be learned stays out of the running averages."""
        if not self._of_averages or trial.label == markers.FREE:
            return self._classify(trial)
        if for_training or trial.rejected:
            return None
        shape = (len(self._pipeline.ch_names), self._pipeline.times(trial.phase))
        running = self._evoked.setdefault((trial.phase, trial.label), RunningAverage(*shape))
        running.add(trial)
        evoked = running.snapshot()
        return self._classify(replace(trial, data=evoked.mean), evoked.n_kept)

    def predict_unfinished(self, trial: Trial) -> Predicted | None:
        """Classify the start of an epoch, once enough of the decoder's window has arrived."""
        fitted = self.decoders.get(trial.phase)
        window = fitted.decoder.task.window if fitted else None
        seconds = (trial.last_sample - trial.sample) / self._pipeline.info.sfreq
        if seconds < _MIN_WINDOW + max(window[0] if window else 0, 0):
            return None
        return self._classify(trial, partial=True)

    def _classify(self, trial: Trial, n_averaged: int = 1, partial: bool = False) -> Predicted | None:
        if not (fitted := self.decoders.get(trial.phase)):
            return None
        pipeline, tmin = self._pipeline, float(self._pipeline.times(trial.phase)[0])
        trials = Trials.of(
            [trial], pipeline.ch_names, pipeline.info.sfreq, tmin, self._run.subject, self._run.vhdr.name
        )
        posteriors = fitted.classify(replace(trials, n_averaged=trials.n_averaged * n_averaged), partial)
        return Predicted(
            phase=trial.phase,
            onset=trial.onset,
            label=None if trial.label == markers.FREE else trial.label,
            predicted=str(posteriors.predicted[0]),
            rejected=trial.rejected,
            probabilities=dict(zip(posteriors.classes, posteriors.probabilities[0].tolist(), strict=True)),
            tree=fitted.decoder.task.tree,
            nodes={node: tuple(values[0].tolist()) for node, values in posteriors.nodes.items()},
            last_sample=trial.last_sample,
            n_averaged=n_averaged,
            caveats=posteriors.caveats,
            priors=dict(zip(posteriors.classes, fitted.decoder.priors.tolist(), strict=True)),
            stimulus=trial.stimulus or trial.marker,
            marker=trial.marker,
        )
