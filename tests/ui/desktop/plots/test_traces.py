import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ui.desktop.plots.traces import Traces


@given(st.lists(st.integers(0, 300), min_size=1, max_size=12), st.integers(0, 200))
def test_the_ring_gives_back_the_latest_samples_whatever_the_chunks(sizes, back):
    traces, signal = Traces(["a"], 10.0), np.arange(sum(sizes), dtype=np.float32)[None]
    for chunk in np.split(signal, np.cumsum(sizes)[:-1], axis=1):
        traces.append(chunk)
    start = max(traces.end - back, 0)
    np.testing.assert_array_equal(traces.read(start, traces.end), signal[:, start:])
