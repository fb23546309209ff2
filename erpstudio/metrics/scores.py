"""Scores with 95% intervals, live and offline. The window imports this as it starts, so SciPy is imported late."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import log2, sqrt

import numpy as np

from erpstudio.processing.signal import Array

FIGURES = ("balanced_accuracy", "accuracy", "precision", "recall", "specificity", "f1")
MIN_PREDICTIONS = 10
"""A judgement. A running score gets no verdict on fewer: its interval is approximate, and is seen after each trial."""
_Z = 1.959964
"""The 97.5th percentile of the standard normal distribution."""
_CALIBRATION_BINS = 10  # a judgement that trades resolution against the rows in each bin
_ROUNDING = 1e-14  # the relative error of a sum of probabilities


@dataclass(frozen=True)
class Interval:
    """A proportion with its 95% confidence interval."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.value:.1%} ({self.low:.1%} to {self.high:.1%})"


@dataclass(frozen=True)
class ClassScore:
    """One class against all the others."""

    n: int
    precision: float
    recall: float
    specificity: float
    f1: float


@dataclass(frozen=True)
class Score:
    """How well some classes were told apart. All figures but accuracy are means over the classes that occurred."""

    balanced_accuracy: Interval
    chance: float
    """The balanced accuracy of guessing."""
    accuracy: Interval
    precision: Interval
    recall: Interval
    specificity: Interval
    f1: Interval
    auc: Interval | None
    n: int
    n_effective: float
    """How many independent rows of equal classes the evidence is worth, at most."""
    classes: tuple[str, ...]
    confusion: Array = field(compare=False)
    """Counts, true class by predicted class."""
    by_class: dict[str, ClassScore]
    too_few: bool = False
    """Whether a running score has too few predictions, or too few of the classes, for any verdict."""

    @property
    def beats_chance(self) -> bool:
        """Whether there is enough to judge by, and the whole interval lies above chance."""
        return not self.too_few and self.balanced_accuracy.low > self.chance

    @property
    def chance_text(self) -> str:
        """Chance as a percentage, with a decimal where it is small, as 2.5% for 40 classes."""
        return f"{100 * self.chance:.2g}%"

    @property
    def verdict(self) -> str:
        """No more than the interval allows."""
        if self.too_few:
            return "too few to judge"
        if self.beats_chance:
            return "above chance"
        return "below chance" if self.balanced_accuracy.high < self.chance else "could be chance"


def score(
    classes: Sequence[str],
    truth: Array,
    votes: Array,
    units: Array,
    probabilities: Array | None = None,
    n_scored: int | None = None,
    crossed: bool = False,
    independent: float = 1.0,
) -> Score:
    """Score rows whose true classes are the indices `truth`, and whose participants or runs are `units`.

    `votes`, (n_rows, n_classes), counts each row's predictions: one, or one for each of its instances.
    Only the first `n_scored` classes enter the means; a later one stands for "none of these".
    Rows are `crossed` if each also trained the models that predicted the others. A chance likeness between two rows
    then counts twice, which can double the variance, so they are worth half their number.
    `independent` is the share of the rows that do not follow from the others.
    """
    _, unit_of = np.unique(units, return_inverse=True)
    counts = np.bincount(truth, minlength=len(classes))[:n_scored]
    areas = None
    if probabilities is not None and len(np.unique(truth)) > 1:
        areas = np.array([_areas(truth == index, probabilities[:, index], unit_of) for index in np.flatnonzero(counts)])
    worth = independent / 2 if crossed else independent
    return _score(classes, unit_confusions(truth, votes, unit_of), counts, areas, worth, chance_level(counts))


def running_score(
    classes: Sequence[str], confusion: Array, guessed: Array, ranked: Sequence[tuple[bool, float]] = ()
) -> Score | None:
    """Score a recording that is under way, as one unit; None until two classes have occurred.

    `confusion` has a last row and column for "none of these", and `guessed` is as for `chance_level`. For the AUC of
    two classes, `ranked` tells of each trial whether it is of the second, and that class's probability.
    Always naming one of the m classes that have occurred would score 1/m, so a verdict needs more than that.
    """
    counts = confusion[:-1].sum(axis=1)
    if (n_present := int(np.count_nonzero(counts))) < 2:
        return None
    areas = None
    if ranked:
        positive, values = map(np.array, zip(*ranked, strict=True))
        areas = _areas(positive, values, np.zeros(len(ranked), dtype=int))[None]
    found = _score((*classes, "other"), confusion[None], counts, areas, 1.0, chance_level(counts, guessed))
    too_few = found.n < MIN_PREDICTIONS or found.chance < found.balanced_accuracy.low <= 1 / n_present
    return replace(found, too_few=too_few)


def chance_level(counts: Array, guessed: Array | None = None) -> float:
    """Return the balanced accuracy of guessing, for classes with `counts` trials: one over those that occur.

    While classes are still to come, give each class's expected hits by guessing among those that the model knew,
    `guessed`. Chance is then one over all the classes, or more where early models knew fewer.
    """
    if guessed is None:
        return 1 / int(np.count_nonzero(counts))
    uniform, level = 1 / len(counts), float(_mean_of_known(_ratio(guessed, counts)))
    return level if level > 1.001 * uniform else uniform  # rounding errors must not raise it


def _score(
    classes: Sequence[str], by_unit: Array, counts: Array, areas: Array | None, worth: float, chance: float
) -> Score:
    """`counts` are the scored classes' rows, each `worth` that share of an independent one."""
    confusion, present, n_scored = by_unit.sum(axis=0), np.flatnonzero(counts), len(counts)
    n_effective = worth * float(len(present) ** 2 / np.sum(1 / counts[present]))
    means = _means(np.concatenate([confusion[None], confusion - by_unit]), n_scored)
    auc = None if areas is None else interval(float(areas[:, 0].mean()), _mean_of_known(areas[:, 1:].T), n_effective)
    own = {name: np.nan_to_num(values).tolist() for name, values in _by_class(confusion).items()}
    return Score(
        **{name: interval(float(means[name][0]), means[name][1:], n_effective) for name in FIGURES},  # type: ignore[arg-type]
        chance=chance,
        auc=auc,
        n=int(confusion[:n_scored].sum()),
        n_effective=n_effective,
        classes=tuple(classes),
        confusion=confusion,
        by_class={
            classes[i]: ClassScore(int(confusion[i].sum()), **{name: own[name][i] for name in own}) for i in present
        },
    )


def unit_confusions(truth: Array, votes: Array, unit_of: Array) -> Array:
    """Return (n_units, n_classes, n_classes)."""
    confusions = np.zeros((unit_of.max() + 1, votes.shape[1], votes.shape[1]), dtype=np.int64)
    np.add.at(confusions, (unit_of, truth), votes)
    return confusions


def balanced_accuracy(confusions: Array) -> Array:
    """Return the mean recall of the classes that occur in each of (..., n_classes, n_classes)."""
    return _mean_of_known(_by_class(confusions)["recall"])


def balanced_accuracy_moments(hits: Array, counts: Array) -> tuple[Array, Array]:
    """Return the mean recall of (..., n_classes) counts and its variance, as Price and Bonett (2004) adjust them.

    They are for testing a difference between two scores, which `interval` cannot give. No score is shown with them.
    """
    n_classes = counts.shape[-1]
    padded = counts + 2 / n_classes
    recalls = (hits + 1 / n_classes) / padded
    return recalls.mean(axis=-1), (recalls * (1 - recalls) / padded).sum(axis=-1) / n_classes**2


def interval(value: float, each_left_out: Array, n_rows: float) -> Interval:
    """Return the jackknife t interval over units, widened to Wilson's for `n_rows` independent rows.

    The first follows the differences between participants or runs; the second keeps a few lucky rows from looking
    sure, and is all that there is for one unit.
    """
    centre = (value + _Z**2 / (2 * n_rows)) / (1 + _Z**2 / n_rows)
    half = _Z * sqrt(value * (1 - value) / n_rows + _Z**2 / (4 * n_rows**2)) / (1 + _Z**2 / n_rows)
    known = each_left_out[~np.isnan(each_left_out)]
    spread = 0.0
    if len(known) > 1:
        from scipy.special import stdtrit

        spread = stdtrit(len(known) - 1, 0.975) * np.sqrt((len(known) - 1) * known.var())
    low, high = min(centre - half, value - spread), max(centre + half, value + spread)
    return Interval(value, float(max(low, 0)), float(min(high, 1)))


def bits_per_minute(accuracy: float, n_classes: int, seconds: float) -> float:
    """Return Wolpaw's information transfer rate, which is zero at or below chance."""
    if accuracy <= 1 / n_classes:
        return 0.0
    wrong = (1 - accuracy) * log2((1 - accuracy) / (n_classes - 1)) if accuracy < 1 else 0.0
    return (log2(n_classes) + accuracy * log2(accuracy) + wrong) * 60 / seconds


def calibration_error(probabilities: Array, codes: Array) -> float:
    """Return the expected calibration error: how far confidence lies from accuracy, over ten bins of confidence.

    `probabilities` is (n_rows, n_classes), and `codes` holds the true columns. Few rows make it read high.
    """
    confidence, right = probabilities.max(axis=1), probabilities.argmax(axis=1) == codes
    bins = np.minimum((confidence * _CALIBRATION_BINS).astype(int), _CALIBRATION_BINS - 1)
    return float(np.abs(np.bincount(bins, confidence - right)).sum() / len(codes))


def _ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.full(np.broadcast(above, below).shape, np.nan), where=below > 0)


def _mean_of_known(values: Array) -> Array:
    return _ratio(np.nansum(values, axis=-1), (~np.isnan(values)).sum(axis=-1))


def _by_class(confusions: Array) -> dict[str, Array]:
    """Each is NaN for a class that does not occur. One that is never predicted has no precision."""
    hits, true, said = np.diagonal(confusions, axis1=-2, axis2=-1), confusions.sum(axis=-1), confusions.sum(axis=-2)
    others = true.sum(axis=-1, keepdims=True) - true
    figures = {
        "precision": hits / np.maximum(said, 1),
        "recall": _ratio(hits, true),
        "specificity": _ratio(others - (said - hits), others),
        "f1": _ratio(2 * hits, true + said),
    }
    return {name: np.where(true > 0, values, np.nan) for name, values in figures.items()}


def _means(confusions: Array, n_scored: int) -> dict[str, Array]:
    means = {name: _mean_of_known(values[..., :n_scored]) for name, values in _by_class(confusions).items()}
    scored = confusions[..., :n_scored, :]
    accuracy = _ratio(np.trace(scored, axis1=-2, axis2=-1), scored.sum(axis=(-2, -1)))
    return {**means, "accuracy": accuracy, "balanced_accuracy": means["recall"]}


def _wins(values: Array, rivals: Array) -> Array:
    """Count the rivals that each value beats, a tie counting half."""
    ordered = np.sort(rivals)
    return (np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")) / 2


def _areas(positive: Array, values: Array, unit_of: Array) -> Array:
    """Return the area under the ROC curve, followed by that with each unit left out."""
    if np.allclose(values, values[0], rtol=_ROUNDING, atol=0):
        values = np.zeros(len(values))  # or rounding errors would be ranked
    n_units, negative = unit_of.max() + 1, ~positive
    won = np.bincount(unit_of[positive], _wins(values[positive], values[negative]), n_units)
    lost = np.bincount(unit_of[negative], _wins(-values[negative], -values[positive]), n_units)
    within = [_wins(values[positive & (unit_of == u)], values[negative & (unit_of == u)]).sum() for u in range(n_units)]
    n_positive, n_negative = (np.bincount(unit_of[side], minlength=n_units) for side in (positive, negative))
    pairs = (n_positive.sum() - n_positive) * (n_negative.sum() - n_negative)
    return np.append(won.sum() / (n_positive.sum() * n_negative.sum()), _ratio(won.sum() - won - lost + within, pairs))
