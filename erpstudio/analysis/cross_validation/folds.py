"""The work of one fold: fit on its training rows alone, and predict every one of its test rows."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from erpstudio.analysis.cross_validation.splits import MIN_TRAINING_TRIALS
from erpstudio.decoding.base import Decoder
from erpstudio.decoding.config import DecoderConfig, origin_of
from erpstudio.errors import TooLittleData, UserError
from erpstudio.processing.evoked import average_trials
from erpstudio.processing.signal import Array
from erpstudio.processing.trials import Trials
from erpstudio.protocol.tree import ClassTree


@dataclass(frozen=True)
class FoldJob:
    """What a fold does with a set of trials."""

    config: DecoderConfig
    phase: str
    train: Array
    test: Array
    units: Array
    """Of each test row: its participant, run or stretch of time."""
    eyes: Array | None = None
    """The eye-movement epochs of the training participants."""
    crossed: bool = False
    """Whether other folds learn from the test rows."""

    def split(self, trials: Trials) -> tuple[Trials, Trials, Array]:
        """Return the training rows, the test rows and their units. Test trials are averaged only after the split."""
        train, test = trials.take(self.train), trials.take(self.test)
        if trials.averaged or self.config.unit == "trial":
            return train, test, self.units
        names = list(dict.fromkeys(self.units))
        parts = [average_trials(test.take(self.units == name)) for name in names]
        return train, Trials.join(parts), np.repeat(names, [len(part) for part in parts])

    def fit(self, train: Trials) -> Decoder:
        """Fit the config, telling a want of trials from a wrong setting."""
        try:
            return self.config.fit(train, self.phase, self.eyes)
        except UserError as error:
            counts = np.unique(self.config.learnable(train).labels, return_counts=True)[1]
            if len(counts) > 1 and counts.min() >= MIN_TRAINING_TRIALS:
                raise
            raise TooLittleData(f"A fold has too little to learn from. {error}") from error

    def with_window(self, start: float, stop: float) -> Self:
        """Return the same fold, decoding only from `start` to `stop`."""
        return replace(self, config=replace(self.config, processing=self.config.processing.with_window(start, stop)))


@dataclass(frozen=True)
class Instances:
    """The predictions for the time points, electrodes or windows of each ERP, before they are pooled."""

    predicted: Array
    """(n_rows, n_instances): indices into the sorted leaves."""
    node_votes: dict[str, Array]
    """(n_rows, n_children): how many instances chose each child."""
    times: Array | None


@dataclass(frozen=True)
class FoldPredictions:
    """One fold's predictions."""

    tree: ClassTree
    labels: Array
    units: Array
    rejected: Array
    averaged: bool
    predicted: Array
    probabilities: Array
    """(n_rows, n_classes), for the sorted leaves."""
    nodes: dict[str, Array]
    instances: Instances | None
    notes: tuple[str, ...]
    crossed: bool = False
    priors: dict[str, float] = field(default_factory=dict)
    """The class priors that the probabilities assume."""
    n_centred: int = 0
    decimated_to: float | None = None


def predict_fold(trials: Trials, job: FoldJob, instances: bool = False) -> FoldPredictions | None:
    """Fit and predict; None if the fold has nothing to test."""
    n_times = round((job.config.processing.epochs[job.phase].tmax - trials.tmin) * trials.sfreq) + 1
    if job.config.unit == "trial":  # left out here, the trials that nothing learns from cost no second copy of the rest
        job = replace(job, train=job.train[np.isin(trials.rejected[job.train], job.config.tolerated)])
    train, test, units = job.split(replace(trials, data=trials.data[..., :n_times]))
    return predict_test(job.fit(train), test, units, job.crossed, instances) if len(test) else None


def predict_test(
    decoder: Decoder, test: Trials, units: Array, crossed: bool, instances: bool = False
) -> FoldPredictions:
    """Predict every test row, rejected or not."""
    origin = origin_of(test)
    nodes = decoder.predict_nodes(test.data, origin)
    return FoldPredictions(
        tree=decoder.task.tree,
        labels=test.labels,
        units=units,
        rejected=test.rejected != "",
        averaged=test.averaged,
        predicted=decoder.choose(nodes),
        probabilities=decoder.leaf_probabilities(nodes),
        nodes=nodes,
        instances=_instances(decoder, test.data) if instances else None,
        notes=(*decoder.notes(), *decoder.caveats(origin)),
        crossed=crossed,
        priors=dict(zip(decoder.classes_.tolist(), decoder.priors.tolist(), strict=True)),
        n_centred=int(decoder.centred_rows(origin).sum()),
        decimated_to=decoder.decimated_to,
    )


def _instances(decoder: Decoder, X: Array) -> Instances | None:
    if not (hasattr(decoder, "instance_nodes") and hasattr(decoder, "instance_times")):
        return None
    nodes = decoder.instance_nodes(X)
    chosen = decoder.choose({node: values.reshape(-1, values.shape[2]) for node, values in nodes.items()})
    return Instances(
        predicted=np.searchsorted(decoder.classes_, chosen).reshape(len(X), -1).astype(np.int16),
        node_votes={node: count_votes(values.argmax(axis=2), values.shape[2]) for node, values in nodes.items()},
        times=decoder.instance_times(X.shape[2]),
    )


def count_votes(choices: Array, n_classes: int) -> Array:
    """Turn (n_rows, n_instances) class indices into (n_rows, n_classes) counts."""
    cells = choices + n_classes * np.arange(len(choices))[:, None]
    return np.bincount(cells.ravel(), minlength=len(choices) * n_classes).reshape(-1, n_classes)
