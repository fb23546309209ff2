import numpy as np
import pytest
from scipy import stats

from erpstudio.processing import contrasts
from erpstudio.processing.evoked import RunningAverage
from erpstudio.processing.trials import Trial

TIMES = np.arange(-10, 60) / 100


def average_of(epochs):
    running = RunningAverage(epochs.shape[1], TIMES)
    for epoch in epochs:
        running.add(Trial(epoch, "stimulus", "a", "a", 0, 0.0))
    return running.snapshot()


def noise(seed, n_trials):
    return np.random.default_rng(seed).normal(0, 2e-5, (n_trials, 3, len(TIMES)))


def test_a_difference_wave_over_its_error_is_welchs_t():
    a, b = noise(0, 12), 3 * noise(1, 40)
    difference = contrasts.Wave.pooled([average_of(a)], [1]).minus(contrasts.Wave.pooled([average_of(b)], [1]))
    expected = stats.ttest_ind(a[:, 1], b[:, 1], equal_var=False).statistic
    np.testing.assert_allclose(difference.mean / difference.sem, expected)


def test_the_trials_foretold_reach_the_wanted_error():
    epochs = noise(2, 3000)
    needed = contrasts.trials_for(average_of(epochs[:200]), [0], 1e-7)
    assert contrasts.measurement_error(average_of(epochs[:needed]), [0]) == pytest.approx(1e-7, rel=0.15)
    assert contrasts.trials_for(average_of(epochs[:1]), [0], 1e-7) is None


def test_voltages_come_from_the_nearest_sample_with_classes_weighed_alike():
    a, b = noise(3, 2), noise(4, 9)
    voltages = contrasts.voltages_at([average_of(a), average_of(b)], 0.204)
    np.testing.assert_allclose(voltages, (a.mean(axis=0) + b.mean(axis=0))[:, 30] / 2)


def test_decibels_are_of_a_microvolt_and_survive_a_flat_channel():
    np.testing.assert_allclose(contrasts.decibels(np.array([1e-12, 1e-10, 0])), [0, 20, -60], atol=1e-9)
