"""One fold of an electrode study: rank on the training rows, then train and test again on fewer electrodes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from erpstudio.analysis.channel_selection.importance import permutation_importance, weigh_equally
from erpstudio.analysis.cross_validation.folds import FoldJob, FoldPredictions, predict_test
from erpstudio.decoding.base import Decoder, Importance
from erpstudio.errors import UserError
from erpstudio.processing.signal import Array
from erpstudio.processing.trials import Trials

_INNER_PARTS = 3  # of the training rows, of which the last is held out to rank by permutation; a judgement


@dataclass(frozen=True)
class FoldRanking:
    """One fold's predictions and importances with every electrode."""

    predictions: FoldPredictions
    ranked_by: Importance
    """From the training rows alone."""
    own: dict[str, Importance]
    held_out: dict[str, Importance]
    """Permutation importance on the test rows. It is shown, and never ranks."""
    by_class: dict[str, Array]
    """Kendall's τ of each electrode with the first component, where the method has one."""


def rank_fold(trials: Trials, job: FoldJob, by_permutation: bool) -> FoldRanking | None:
    """Fit on every electrode, and measure what the fit relies on."""
    train, test, units = job.split(trials)
    if not len(test):
        return None
    decoder = job.fit(train)
    own = decoder.importance()
    maps = [one for one in own.values() if one.channels is not None and not by_permutation]
    return FoldRanking(
        predictions=predict_test(decoder, test, units, job.crossed),
        ranked_by=weigh_equally(maps or _inner_permutation(decoder, train, job)),
        own=own,
        held_out=permutation_importance(decoder, test) if len(test) > 1 else {},
        by_class=decoder.kendall(test.data, test.labels) if hasattr(decoder, "kendall") else {},
    )


def _inner_permutation(fitted: Decoder, train: Trials, job: FoldJob) -> list[Importance]:
    """Measure within the training rows, holding out the last part of their participants or of each class's trials."""
    subjects = list(dict.fromkeys(train.subjects))
    if len(subjects) > 1:
        held = np.isin(train.subjects, subjects[-max(len(subjects) // _INNER_PARTS, 1) :])
    else:
        held = np.zeros(len(train), dtype=bool)
        for rows in (np.flatnonzero(train.labels == label) for label in np.unique(train.labels)):
            held[rows[len(rows) - len(rows) // _INNER_PARTS :]] = True
    inner = replace(job, train=np.flatnonzero(~held), test=np.flatnonzero(held), units=train.subjects[held])
    earlier, later, _ = inner.split(train) if held.any() else (train, train, None)
    try:
        decoder = job.fit(earlier)
    except UserError:  # too few to spare any: the rows it learned from still keep the test rows out of the ranking
        decoder, later = fitted, job.config.learnable(train)
    return list(permutation_importance(decoder, later, over_time=False).values())


def predict_subset(trials: Trials, job: FoldJob, electrodes: Sequence[str]) -> FoldPredictions | str | None:
    """Train and test on some electrodes alone; or say why the method cannot."""
    rows = sorted(trials.ch_names.index(name) for name in electrodes)
    few = trials.pick([trials.ch_names[row] for row in rows])
    eyes = None if job.eyes is None else job.eyes[:, rows]
    if job.config.processing.reference == "average":  # the others' mean is not to be had on a smaller cap
        if len(rows) == 1:
            return "One electrode cannot be its own average reference."
        few = replace(few, data=few.data - few.data.mean(axis=1, keepdims=True))
        eyes = None if eyes is None else eyes - eyes.mean(axis=1, keepdims=True)
    train, test, units = job.split(few)
    try:
        return predict_test(job.config.fit(train, job.phase, eyes), test, units, job.crossed) if len(test) else None
    except UserError as error:
        return str(error)
