import subprocess
import sys

import numpy as np
import pytest
from sklearn import metrics

from erpstudio.metrics.scores import _areas, bits_per_minute, calibration_error, score

CLASSES = ("a", "b", "c")


def scored(truth, predicted, units, probabilities=None, classes=CLASSES):
    return score(
        classes, np.asarray(truth), np.eye(len(classes), dtype=int)[predicted], np.asarray(units), probabilities
    )


def test_figures_are_scikit_learns():
    rng = np.random.default_rng(0)
    truth = rng.choice(3, 300, p=[0.6, 0.3, 0.1])
    probabilities = (rng.dirichlet(np.ones(3), 300).round(1) + 0.3 * np.eye(3)[truth]) + 0.01
    probabilities /= probabilities.sum(axis=1, keepdims=True)
    predicted = probabilities.argmax(axis=1)
    found = scored(truth, predicted, np.arange(300) % 5, probabilities)
    precision, recall, f1, _ = metrics.precision_recall_fscore_support(truth, predicted, average="macro")
    assert found.balanced_accuracy.value == pytest.approx(metrics.balanced_accuracy_score(truth, predicted))
    assert [found.precision.value, found.recall.value, found.f1.value] == pytest.approx([precision, recall, f1])
    assert found.auc.value == pytest.approx(metrics.roc_auc_score(truth, probabilities, multi_class="ovr"))
    assert found.by_class["c"].specificity == pytest.approx(metrics.recall_score(truth != 2, predicted != 2))
    assert (found.confusion == metrics.confusion_matrix(truth, predicted)).all()


def test_the_area_without_each_unit_is_what_recomputing_gives():
    rng = np.random.default_rng(1)
    positive, values, units = rng.random(90) < 0.3, rng.integers(0, 9, 90), np.arange(90) % 4
    expected = [metrics.roc_auc_score(positive[units != u], values[units != u]) for u in (-1, 0, 1, 2, 3)]
    assert _areas(positive, values, units) == pytest.approx(expected)


def test_always_answering_the_common_class_is_chance():
    found = scored([0] * 90 + [1] * 10, [0] * 100, np.arange(100) % 5, classes=("nontarget", "target"))
    assert (found.accuracy.value, found.balanced_accuracy.value, found.chance) == (0.9, 0.5, 0.5)
    assert not found.beats_chance


def test_a_few_right_answers_are_not_certainty():
    assert scored([0, 1, 2] * 2, [0, 1, 2] * 2, [0, 0, 0, 1, 1, 1]).balanced_accuracy.low < 0.65


def test_intervals_cover_when_participants_differ_and_would_not_over_trials():
    rng = np.random.default_rng(2)
    truth, units = np.tile([0, 1], 800), np.repeat(np.arange(8), 200)
    covered = []
    for _ in range(200):
        right = rng.random(1600) < rng.uniform(0.5, 0.9, 8)[units]
        predicted = np.where(right, truth, 1 - truth)
        both = [scored(truth, predicted, own, classes="ab").balanced_accuracy for own in (units, 0 * units)]
        covered.append([one.low <= 0.7 <= one.high for one in both])
    by_participant, by_trial = np.mean(covered, axis=0)
    assert by_participant >= 0.92
    assert by_trial < 0.6


def test_calibration_error_is_the_gap_between_confidence_and_accuracy():
    assert calibration_error(np.array([[0.9, 0.1]] * 4), np.array([0, 0, 1, 1])) == pytest.approx(0.4)


def test_the_windows_events_load_neither_scipy_nor_scikit_learn():
    code = "import sys, erpstudio.live.events; sys.exit(bool({'scipy', 'sklearn'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_bits_per_minute():
    assert bits_per_minute(1.0, 4, 2.0) == 60
    assert bits_per_minute(0.9, 2, 1.0) == pytest.approx(60 * 0.531, abs=0.01)
    assert bits_per_minute(0.1, 2, 1.0) == 0


def test_probabilities_that_differ_only_by_rounding_have_an_auc_of_one_half():
    """A branch that holds every class that the model learned has a probability of one, give or take its last digit."""
    truth = np.arange(20) % 2
    probabilities = np.column_stack([1 - truth * 2.0**-52, np.zeros(20)])
    found = score(("picture", "audio"), truth, np.tile([1, 0], (20, 1)), np.zeros(20), probabilities)
    assert found.auc.value == 0.5
    tiny = np.column_stack([np.ones(20), 1e-30 * (1 + truth)])  # small, but in a true order
    assert score(("a", "b"), truth, np.tile([1, 0], (20, 1)), np.zeros(20), tiny).auc.value == 0.75
