"""The results of a cross-validation, and how they are computed from the folds' predictions."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from erpstudio.analysis.cross_validation.aggregation import OutOfFold, TreeScores
from erpstudio.analysis.cross_validation.folds import FoldPredictions
from erpstudio.analysis.cross_validation.permutation import PermutationTest
from erpstudio.analysis.cross_validation.published_split import PublishedSplit
from erpstudio.analysis.cross_validation.selections import SpellingScore
from erpstudio.decoding.config import DecoderConfig
from erpstudio.errors import listing
from erpstudio.metrics.scores import Score, bits_per_minute, calibration_error, score
from erpstudio.processing.signal import Array
from erpstudio.protocol.tree import ClassTree

_MIN_UNITS = 4
"""With fewer participants or runs, Student's t is above 4, and a note says why the intervals are wide."""


@dataclass(frozen=True)
class WindowResult:
    """Flicker decoded from a window of one length."""

    seconds: float
    score: Score
    spread: float | None
    """The standard deviation of balanced accuracy over participants or runs."""
    seconds_per_choice: float
    bits_per_minute: float


@dataclass(frozen=True)
class TimeCourse:
    """What each time point or window of each test ERP was taken for."""

    times: Array
    balanced_accuracy: Array
    units: Array
    labels: Array
    predicted: Array
    """(n_rows, n_times): indices into the tree's leaves."""


@dataclass(frozen=True)
class Result(TreeScores):
    """One method's scores in one phase, all from rows that it did not learn from."""

    label: str
    config: DecoderConfig
    phase: str
    tree: ClassTree
    rows: str
    """What was classified: "trials" or "averages"."""
    n_rejected: int
    """Test trials that were rejected for averaging. They are scored like the others."""
    by_unit: dict[str, Score]
    calibration_error: float
    instances: TreeScores | None
    over_time: TimeCourse | None
    notes: tuple[str, ...]
    windows: list[WindowResult] = field(default_factory=list)
    spelling: list[SpellingScore] = field(default_factory=list)
    """Of a speller: for each number of repetitions, and last for dynamic stopping."""
    permutation: PermutationTest | None = None
    published: PublishedSplit | None = None
    before_frame: Score | None = None
    """Of imagery: the same method on the stretch just before the frame, which only perception can explain."""
    n_centred: int = 0
    """Test averages that were centred and scaled together with their participant's others."""
    decimated_to: float | None = None
    """The rate that the method decimated the epochs to, if it did."""

    @property
    def method(self) -> str:
        """The method's name."""
        return self.config.method_name

    @property
    def p_value(self) -> float | None:
        """From the permutation test, if one was asked for."""
        return self.permutation.p_value if self.permutation else None


@dataclass(frozen=True)
class Evaluation:
    """Results on one set of folds, in the order that the methods were given."""

    split: str
    description: str
    n_folds: int
    results: list[Result]
    simulated: bool
    warnings: tuple[str, ...]

    def title(self, result: Result) -> str:
        """Name a result, with its phase where there are several."""
        return f"{result.label}, {result.phase}" if len({one.phase for one in self.results}) > 1 else result.label


def score_folds(label: str, config: DecoderConfig, phase: str, folds: Sequence[FoldPredictions]) -> Result:
    """Score the predictions of one method's folds."""
    pooled = OutOfFold(config, folds)
    tree, choices = pooled.tree, pooled.instance_choices()
    notes = [note for one in folds for note in one.notes]
    if pooled.built:
        notes.append(
            f"No protocol describes these classes, so each fold built a tree from its training data. "
            f"{pooled.n_alike} of {len(folds)} built the one shown; a node is scored on the folds that have it."
        )
    if unmet := sorted({str(name) for one in folds for name in set(one.labels) - set(one.tree.leaves)}):
        notes.append(f"Some folds had nothing to learn {listing(unmet)} from; there these count as errors.")
    if untested := [leaf for index, leaf in enumerate(tree.leaves) if index not in pooled.truth]:
        notes.append(f"No test row is of {listing(untested)}, so the score says nothing of that.")
    if 1 < (n_units := len(set(pooled.units))) < _MIN_UNITS:
        notes.append(f"The intervals rest on only {n_units} participants or runs, and so can be very wide.")
    return Result(
        **vars(pooled.scores()),
        label=label,
        config=config,
        phase=phase,
        tree=tree,
        rows="averages" if folds[0].averaged else "trials",
        n_rejected=sum(int(one.rejected.sum()) for one in folds),
        by_unit=_by_unit(pooled),
        calibration_error=float(calibration_error(pooled.probabilities, pooled.truth)),
        instances=pooled.scores(instances=True) if choices else None,
        over_time=_over_time(pooled, choices) if choices else None,
        notes=tuple(dict.fromkeys(notes)),
        n_centred=sum(one.n_centred for one in folds),
        decimated_to=folds[0].decimated_to,
    )


def score_window(
    config: DecoderConfig, seconds: float, per_choice: float, folds: Sequence[FoldPredictions]
) -> WindowResult:
    """Score one window length."""
    pooled = OutOfFold(config, folds)
    overall = pooled.levels()[-1]
    each = [own.balanced_accuracy.value for own in _by_unit(pooled).values()]
    rate = bits_per_minute(overall.balanced_accuracy.value, len(overall.by_class), per_choice)
    return WindowResult(seconds, overall, float(np.std(each, ddof=1)) if len(each) > 1 else None, per_choice, rate)


def _by_unit(pooled: OutOfFold) -> dict[str, Score]:
    """Score each participant, run or stretch that was tested on two or more classes."""
    rows = {str(unit): pooled.units == unit for unit in dict.fromkeys(pooled.units)}
    return {
        unit: score(
            pooled.tree.leaves, pooled.truth[own], pooled.votes[own], pooled.units[own], pooled.probabilities[own]
        )
        for unit, own in rows.items()
        if len(np.unique(pooled.truth[own])) > 1
    }


def _over_time(pooled: OutOfFold, choices: list[Array]) -> TimeCourse | None:
    """Return None where the instances are not times, or differ between folds, as tuned windows do."""
    grids = [one.instances.times for one in pooled.folds if one.instances]
    times = grids[0]
    if times is None or any(other is None or not np.array_equal(other, times) for other in grids):
        return None
    predicted = np.concatenate(choices)
    recalls = [(predicted[pooled.truth == index] == index).mean(axis=0) for index in np.unique(pooled.truth)]
    labels = np.array(pooled.tree.leaves)[pooled.truth]
    return TimeCourse(times, np.mean(recalls, axis=0), pooled.units, labels, predicted)
