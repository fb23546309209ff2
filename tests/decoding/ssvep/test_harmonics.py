import numpy as np
import pytest

from erpstudio.decoding.ssvep.harmonics import measure_harmonics


def test_noise_is_measured_at_its_true_level_however_strong_the_tone():
    X = np.random.default_rng(0).normal(size=(300, 3, 257))
    quiet = measure_harmonics(X, np.array([20.3]), 128.0, None)
    ratios = np.abs(quiet.amplitudes[:, 0, 0, 0]) ** 2 / quiet.noise[:, 0, 0, 0, 0]
    assert ratios.mean() == pytest.approx(1, abs=0.2)
    X[:, 0] += 3 * np.sin(2 * np.pi * 20.3 * np.arange(257) / 128)
    loud = measure_harmonics(X, np.array([20.3]), 128.0, None).noise[:, 0, 0]
    assert np.mean(loud[:, 0, 0] / loud[:, 1, 1]) == pytest.approx(1, abs=0.2)
