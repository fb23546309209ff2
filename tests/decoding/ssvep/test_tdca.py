import numpy as np
from scipy.linalg import eigh

from erpstudio.paradigms.ssvep import flicker_frequency
from tests.decoding.planted import TWELVE, phase_coded
from tests.decoding.published import fitted


def test_tdca_follows_its_equations():
    data = phase_coded(3, TWELVE[::3])
    decoder = fitted("tdca", data, bands=1, delays=2, components=3)
    X, names = next(decoder._filter_bank(data.X)), data.task.tree.leaves

    def extended(epoch, name):
        stacked = np.vstack([np.pad(epoch[:, lag:], ((0, 0), (0, lag))) for lag in range(3)])
        harmonics = [hz for hz in flicker_frequency(name) * np.arange(1, 6) if abs(hz - 50) > 1]
        angles = 2 * np.pi * np.outer(harmonics, np.arange(128) / 128)
        sines = np.vstack([np.sin(angles), np.cos(angles)])
        return np.hstack([stacked, stacked @ np.linalg.pinv(sines) @ sines])

    groups = np.array([[extended(epoch, name) for epoch in X[data.y == name]] for name in names])
    means = groups.mean(axis=1)
    between, within = (np.hstack(one) for one in (means - means.mean(axis=0), np.vstack(groups - means[:, None])))
    filters = eigh(between @ between.T, within @ within.T)[1][:, -3:].T
    pairs = [[(extended(epoch, name), mean) for name, mean in zip(names, means, strict=True)] for epoch in X]
    expected = np.array(
        [[np.corrcoef(*((filters @ one).ravel() for one in pair))[0, 1] for pair in row] for row in pairs]
    )
    np.testing.assert_allclose(decoder._match(data.X), expected * np.abs(expected), atol=0.01)
