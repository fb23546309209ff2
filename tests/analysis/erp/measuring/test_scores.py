"""Peaks and areas of known waves."""

import numpy as np
import pytest

from erpstudio.analysis.erp.measuring.scores import area_latency, local_peak

TIMES = np.arange(-50, 200) / 250


def test_a_local_peak_is_not_the_edge_of_a_slope_and_half_the_area_is_at_the_centre():
    bump, window = np.exp(-0.5 * ((TIMES - 0.3) / 0.02) ** 2), slice(100, 151)
    amplitude, latency = local_peak(
        np.array([-bump - 9 * np.maximum(TIMES - 0.35, 0) ** 0.5, -TIMES]), TIMES, window, -1
    )
    assert (amplitude[0], latency[0]) == pytest.approx((-1, 0.3)) and np.isnan([amplitude[1], latency[1]]).all()
    ramp = TIMES - 0.2
    found = area_latency(np.array([np.roll(bump, 1) + bump, ramp, -bump]), TIMES, window, 1)
    assert found[:2] == pytest.approx([0.302, 0.2 + 0.2 / np.sqrt(2)], abs=1e-4) and np.isnan(found[2])
