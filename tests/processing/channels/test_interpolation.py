import numpy as np

from erpstudio.processing.channels.headsets import CAPS
from erpstudio.processing.channels.interpolation import interpolation_weights
from erpstudio.processing.channels.montage import directions


def test_interpolation_recovers_a_smooth_field_and_takes_the_mean_for_an_unknown_place():
    good = [name for name in CAPS["10-10 (32)"] if name != "C3"]
    weights = interpolation_weights(["C3", "lead 9"], good)
    np.testing.assert_allclose(weights[0] @ directions(good), directions(["C3"])[0], atol=0.02)
    np.testing.assert_allclose(weights[1], 1 / len(good))
