import numpy as np
import pytest

from erpstudio.decoding.plateau import has_plateaued


def share_of_plateaus(accuracies):
    rng, found = np.random.default_rng(0), []
    for _ in range(50):
        truth = rng.integers(2, size=len(accuracies))
        predicted = np.where(rng.random(len(truth)) < accuracies, truth, 1 - truth)
        found.append(has_plateaued(truth.astype(str).tolist(), predicted.astype(str).tolist()))
    return np.mean(found)


@pytest.mark.parametrize("accuracies", [np.full(120, 1.0), np.minimum(np.linspace(0.5, 4, 1200), 0.85)])
def test_a_level_curve_is_a_plateau(accuracies):
    assert share_of_plateaus(accuracies) > 0.7


@pytest.mark.parametrize("accuracies", [np.linspace(0.55, 0.9, 400), np.full(600, 0.5), np.full(40, 1.0)])
def test_a_rising_curve_chance_and_a_few_trials_are_not(accuracies):
    assert share_of_plateaus(accuracies) <= 0.04


def test_a_class_that_has_only_just_appeared_needs_more_trials():
    truth = ["a", "b"] * 100 + ["c"] * 20
    assert not has_plateaued(truth, truth)
    assert not has_plateaued([], [])
