from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from erpstudio.analysis.cross_validation.folds import FoldJob
from erpstudio.analysis.cross_validation.permutation import shuffled_labels
from erpstudio.analysis.cross_validation.splits import (
    participant_folds,
    short_names,
    within_participant_folds,
)
from erpstudio.errors import TooLittleData
from erpstudio.processing.trials import Trial, Trials


def trials_of(labels, apart=0.2, runs=1):
    rows = [
        Trial(np.zeros((1, 2)), "stimulus", label, label, 0, apart * row, run=row * runs // len(labels))
        for row, label in enumerate(labels)
    ]
    return Trials.of(rows, ["Cz"], 100, 0, "01", "file")


@given(st.floats(0.1, 2), st.integers(1, 6), st.floats(0.5, 3), st.sampled_from([None, "time"]))
def test_no_training_epoch_is_near_a_test_epoch(apart, runs, margin, split):
    trials = trials_of("ab" * 100, apart, runs)
    folds = within_participant_folds(trials, split, 4, margin)
    sides = [fold.rows(trials, margin) for fold in folds]
    for train, test in sides:
        gaps = np.abs(trials.onsets[train, None] - trials.onsets[test])
        assert margin - 1e-9 <= gaps.min() <= margin + apart + 1e-9
    tested = np.concatenate([test for _, test in sides])
    if split is None and runs > 1:
        assert sorted(tested) == list(range(200))
    else:
        assert sides[0][0].max() < tested.min()


def test_epochs_without_onsets_still_get_a_margin():
    trials = replace(trials_of("ab" * 50), onsets=np.full(100, np.nan))
    train, test = within_participant_folds(trials, None, 4, 2.0)[0].rows(trials, 2.0)
    assert test.min() - train.max() > 8


def test_runs_are_not_left_out_when_a_class_has_only_one():
    trials = trials_of("ab" * 50 + "abc" * 16 + "ab", apart=3, runs=3)
    assert [fold.split for fold in within_participant_folds(trials, None, 24, 2.0)] == ["time"]


@pytest.mark.parametrize("labels", ["abab", "a" * 30 + "b" * 30, "a" * 40])
def test_too_little_is_refused(labels):
    with pytest.raises(TooLittleData, match="too few trials"):
        within_participant_folds(trials_of(labels, apart=3), None, 24, 2.0)


def test_many_participants_go_out_in_groups():
    folds = participant_folds([str(n) for n in range(210)], 24)
    assert len(folds) == 24
    assert sorted(int(name) for fold in folds for name in fold.held_out) == list(range(210))


def test_shuffling_keeps_labels_in_their_run_and_blocks_whole():
    trials = trials_of("ab" * 20 + "".join(name * 10 for name in "cdcd"), runs=2)
    jobs = [FoldJob(None, "stimulus", np.arange(0), np.arange(80), np.zeros(80))]
    labels = shuffled_labels(trials, jobs, np.random.default_rng(1))
    assert sorted(labels[:40]) == sorted("ab" * 20) != list(labels[:40]) != list(trials.labels[:40])
    assert sorted(labels[40:]) == sorted("cd" * 20)
    assert all(len(set(block)) == 1 for block in labels[40:].reshape(4, 10))


def test_short_names_stay_distinct():
    names = short_names(["/data/train/one.fif#0", "/data/test/one.fif#0", "/data/test/one.fif#2"])
    assert list(names.values()) == ["train/one.fif", "test/one.fif", "test/one.fif run 2"]
