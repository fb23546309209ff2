import numpy as np
import pytest

from erpstudio.decoding.erp.noise import NoiseModel
from tests.decoding.planted import background


@pytest.mark.parametrize(("n_channels", "n_times"), [(4, 40), (24, 12)])
def test_new_background_comes_out_nearly_white(n_channels, n_times):
    X = background(np.random.default_rng(0), 2000, n_channels, n_times)
    white = NoiseModel.fit(X[:1000], np.arange(1000) % 2).whiten(X[1000:])

    def worst(epochs):
        return np.abs(np.triu(np.corrcoef(epochs[:, :4, 2:8].reshape(1000, -1).T), 1)).max()

    assert worst(white) < 0.25 < 0.7 < worst(X[1000:])
    assert white.std() == pytest.approx(1, abs=0.2)
