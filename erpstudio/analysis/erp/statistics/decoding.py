"""Decoding over time: how well the scalp pattern at each moment tells two classes apart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse, stats

from erpstudio.analysis.erp.averaging.erps import Erps
from erpstudio.analysis.erp.averaging.study import clean_study
from erpstudio.analysis.erp.statistics.clusters import (
    NO_ONSET,
    PERMUTATIONS,
    ClusterTest,
    binned,
    find_clusters,
    sample_size_warnings,
)
from erpstudio.analysis.erp.statistics.comparison import p_text
from erpstudio.analysis.erp.statistics.contrast import Contrast, require_disjoint
from erpstudio.errors import UserError
from erpstudio.processing.signal import Array
from erpstudio.progress import Progress, silent

# All are judgements.
BIN_SECONDS, N_FOLDS = 0.02, 5
_MIN_TRIALS, _MIN_PARTICIPANTS = 10, 4  # of each class; and of stored averages
_SHRINKAGE = 0.2
"""Of the covariance towards a multiple of the identity. It is fixed, so that nothing is tuned."""
AUC = "AUC"
_BLIND = " For this, the eye correction was fitted again to each whole recording, without its labels."
_Folds = Iterator[tuple[Array, Array]]


@dataclass(frozen=True)
class TimeDecoding:
    """The area under the ROC curve in each time bin. Chance is 0.5."""

    times: Array
    curves: Array
    """(n, n_bins): one for each participant whose trials were decoded, or one for all the stored averages."""
    method: str
    test: ClusterTest | None
    """Of the participants' curves against chance."""

    @property
    def sentence(self) -> str:
        """The method and the result."""
        text = f"{self.method} The AUC is at most {self.curves.mean(axis=0).max():.2f}, where chance is 0.5."
        if not self.test:
            return f"{text} It is not tested, and the largest of many bins lies above chance even with no effect."
        above = [one for one in self.test.significant if one.mass > 0]
        if not above:
            verdict = f"{text} A cluster-based permutation test over participants does not tell it from chance."
            return " ".join([verdict, *self.test.warnings])
        return f"{text} It is above chance by a cluster-based permutation test, {p_text(above[0].p)}. {NO_ONSET}"

    def as_json(self) -> dict[str, Any]:
        """Return plain values."""
        curve = {"times": self.times.tolist(), "auc": self.curves.mean(axis=0).tolist()}
        return {**curve, "clusters": self.test.records() if self.test else None, "text": self.sentence}


def discriminant_scores(train: Array, is_first: Array, test: Array) -> Array:
    """Fit a shrinkage LDA in each bin of (n, n_channels, n_bins), and return (n_test, n_bins) scores."""
    first, second = train[is_first].mean(axis=0), train[~is_first].mean(axis=0)
    centred = (train - np.where(is_first[:, None, None], first, second)).transpose(2, 1, 0)
    covariance = centred @ centred.transpose(0, 2, 1)
    level = np.trace(covariance, axis1=1, axis2=2)[:, None, None] / train.shape[1] + np.finfo(float).tiny ** 0.5
    shrunk = (1 - _SHRINKAGE) * covariance / level + _SHRINKAGE * np.eye(train.shape[1])
    return np.einsum("bc,ncb->nb", np.linalg.solve(shrunk, (first - second).T[..., None])[..., 0], test)


def cross_validated_auc(data: Array, is_first: Array, folds: _Folds) -> Array | None:
    """Return each bin's AUC, averaged over the folds that have both classes on both sides; None if none has."""
    areas = []
    for train, test in folds:
        n_first, n_second = is_first[test].sum(), (~is_first[test]).sum()
        if n_first and n_second and 1 < is_first[train].sum() < len(train) - 1:
            ranks = stats.rankdata(discriminant_scores(data[train], is_first[train], data[test]), axis=0)
            areas.append((ranks[is_first[test]].sum(axis=0) - n_first * (n_first + 1) / 2) / (n_first * n_second))
    return np.mean(areas, axis=0) if areas else None


def decode_over_time(erps: Erps, classes: Sequence[str], progress: Progress = silent) -> TimeDecoding:
    """Decode each participant's trials, or stored averages across participants."""
    contrast = Contrast.of(erps, classes)
    if len(classes) != 2 or not set(classes) <= set(erps.classes):
        raise UserError("Decoding needs two `classes`, neither of them a difference wave.")
    if erps.phase != erps.study.recipe.settings.phases[0]:
        raise UserError(
            f"The zero-phase filter spreads the epoch before into {erps.phase}, which could then be decoded from "
            "that alone. Evaluate a decoding method instead: those filter each epoch apart."
        )
    require_disjoint(erps, classes)
    step = max(round(BIN_SECONDS * erps.grid.sfreq), 1)
    times = binned(erps.times, step)
    method = f"Shrinkage LDA told {classes[0]} from {classes[1]} in bins of {1e3 * step / erps.grid.sfreq:.0f} ms"
    if not all(map(erps.has_trials, erps.participants)):
        curve = _across_participants(erps, classes, step)
        method += (
            ", on the averages of each participant left out. The AUC is the share of participants whose two averages "
            "it put in the right order."
        )
        return TimeDecoding(times, curve[None], method, None)
    curves, caveat = [], ""
    if any(run.correction.removed for run in erps.study):
        # The averages' eye correction knows each trial's class, which must not reach a test fold.
        study = clean_study(erps.study.files, erps.study.recipe.cleaning, erps.conditions, progress, blind=True)
        erps, caveat = Erps(study, erps.conditions, progress), _BLIND
    for done, who in enumerate(erps.participants):
        progress("Decoding", done, len(erps.participants))
        if (own := _within_participant(erps, who, classes, step)) is not None:
            curves.append(own)
    if not curves:
        raise UserError(f"Decoding needs {_MIN_TRIALS} kept trials of each class, mixed in time. Add runs.")
    test = None
    if len(curves) > 1:
        clusters, n = find_clusters([np.array(curves)[:, None] - 0.5], sparse.coo_array([[1]]), PERMUTATIONS, progress)
        sizes, unit = (len(curves),), "participants"
        test = ClusterTest(contrast, (AUC,), times, clusters, n, sizes, unit, sample_size_warnings(sizes, unit))
    whose = f"each of {len(curves)} participants'" if len(curves) > 1 else "one participant's"
    method += f", in {N_FOLDS} consecutive folds of {whose} trials.{caveat}"
    return TimeDecoding(times, np.array(curves), method, test)


def _within_participant(erps: Erps, who: str, classes: Sequence[str], step: int) -> Array | None:
    if min(erps.n_trials(who, name) for name in classes) < _MIN_TRIALS:
        return None
    data = np.concatenate([binned(erps.trials(who, name), step) for name in classes]).astype(float)
    is_first = np.arange(len(data)) < erps.n_trials(who, classes[0])
    files = [id(run.phases.get(erps.phase)) for run in erps.study.runs[who]]
    length = float(np.ptp(erps.times))
    members = [member for name in classes for member in erps.cell(who, name).members]
    runs = np.array([files.index(id(epochs)) for epochs, kept in members for _ in kept])
    onsets = np.array([epochs.onsets[index] for epochs, kept in members for index in kept])
    if np.isnan(onsets).any():  # stored epochs, in their file's order
        onsets = 2 * length * np.array([index for _, kept in members for index in kept])

    def folds() -> _Folds:
        for test in np.array_split(np.lexsort((onsets, runs)), N_FOLDS):
            overlaps = (runs[:, None] == runs[test]) & (np.abs(onsets[:, None] - onsets[test]) <= length)
            yield np.flatnonzero(~overlaps.any(axis=1)), test

    return cross_validated_auc(data, is_first, folds())


def _across_participants(erps: Erps, classes: Sequence[str], step: int) -> Array:
    first, second = map(erps.averages, classes)
    pairs = np.array([(first[who], second[who]) for who in first if who in second])
    rows = np.arange(2 * len(pairs))
    if len(pairs) < _MIN_PARTICIPANTS:
        raise UserError(f"Decoding stored averages needs {_MIN_PARTICIPANTS} participants who have both classes.")
    folds = ((rows[rows // 2 != one], rows[rows // 2 == one]) for one in range(len(pairs)))
    curve = cross_validated_auc(binned(np.concatenate(pairs), step), rows % 2 == 0, folds)
    assert curve is not None
    return curve
