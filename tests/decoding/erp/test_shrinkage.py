import numpy as np
import pytest

from erpstudio.decoding.erp.shrinkage import shrink


@pytest.mark.parametrize("n_channels", [8, 100])
def test_shrinking_brings_a_noisy_average_closer_to_the_response(n_channels):
    rng = np.random.default_rng(0)
    response = np.outer(rng.choice([-1, 1], n_channels), np.exp(-0.5 * ((np.arange(40) - 15) / 3) ** 2))
    means = np.stack([response, -response]) + rng.normal(size=(2, n_channels, 40)) * 1.4
    before, after = (np.corrcoef((a - b).ravel(), response.ravel())[0, 1] for a, b in (means, shrink(means, 2, False)))
    assert after > before + 0.2
