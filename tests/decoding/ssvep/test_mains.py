import numpy as np

from erpstudio.decoding.ssvep.mains import remove_mains


def test_a_flicker_on_the_mains_frequency_is_not_removed():
    wave = np.sin(2 * np.pi * 60 * np.arange(250) / 250)
    assert remove_mains(wave, 250.0, None, [60.0]).std() > 0.99 * wave.std()
    assert remove_mains(wave, 250.0, None, [30.0]).std() < 1e-9
