import numpy as np
import pytest

from erpstudio.decoding.ssvep.locked.transfer import shrink_amplitudes


@pytest.mark.parametrize("delay", [0.12, 0.6])
def test_the_delay_is_found_and_carried_to_unmeasured_targets(delay):
    rng, frequencies = np.random.default_rng(0), np.arange(40)[None] * 0.2 + 8
    truth, counts = 3 * np.exp(-2j * np.pi * frequencies * delay)[..., None], np.arange(40)[None] % 2
    noise = rng.normal(size=(1, 40, 2)).view(complex) / np.sqrt(2)
    means, found = shrink_amplitudes((truth + noise) * counts[..., None], counts, frequencies)
    assert found == pytest.approx(delay, abs=0.015)
    assert np.abs(means - truth)[counts == 0].mean() < 0.7


def test_amplitudes_of_noise_are_shrunk_to_nearly_nothing():
    noise = np.random.default_rng(0).normal(size=(3, 40, 16)).view(complex) / np.sqrt(2)
    means, _ = shrink_amplitudes(noise, np.ones((3, 40)), np.outer([1, 2, 3], np.arange(40) * 0.2 + 8))
    assert np.mean(np.abs(means) ** 2) < 0.02
