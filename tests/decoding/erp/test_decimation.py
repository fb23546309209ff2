import numpy as np
import pytest

from erpstudio.decoding.erp.decimation import decimate, decimated_positions


@pytest.mark.parametrize("sfreq", [32.0, 250.0, 2048.0])
def test_decimated_epochs_keep_slow_waves_on_time_and_lose_the_mains(sfreq):
    times = np.arange(round(sfreq) + 1) / sfreq
    X = np.sin(2 * np.pi * 3 * times) + np.sin(2 * np.pi * 50 * times) * (sfreq > 100)
    expected = np.sin(2 * np.pi * 3 * decimated_positions(len(times), sfreq) / sfreq)
    np.testing.assert_allclose(decimate(X[None, None], sfreq)[0, 0, 2:-2], expected[2:-2], atol=0.03)
