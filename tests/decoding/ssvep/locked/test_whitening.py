import numpy as np
from scipy.signal import lfilter

from erpstudio.decoding.ssvep.locked.whitening import Whitener


def test_innovations_are_white_in_space_and_time():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(3, 3)) @ lfilter([1], [1, -1.2, 0.5], rng.normal(size=(40, 3, 500)))
    white = Whitener.fit(X, 250.0).transform(X)
    stacked = np.hstack(np.concatenate([white[..., 1:], white[..., :-1]], axis=1))
    np.testing.assert_allclose(np.cov(stacked), np.eye(6), atol=0.1)
