import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ui.desktop.plots.curves import envelope


@given(st.integers(2, 40), st.integers(0, 39))
def test_thinning_keeps_a_spike_of_one_sample(step, place):
    data = np.zeros(40 * step)
    data[place * step + place % step] = -5
    assert envelope(data, step).min() == -5
