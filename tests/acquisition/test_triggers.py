import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from erpstudio.acquisition.triggers import CodeStream, TriggerReader


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([0, 0, 5, 5, 0, 5, 2, 0], [(2, "5"), (5, "5"), (6, "2")]),
        ([255, 255, 255, 3, 255, 255], [(3, "3")]),
        ([0x1C0000, 0x1C0000, 0x1C0007, 0x0C0007, 0x0C0000, 0x1C0000], [(2, "7")]),
        ([0x1CFF00, 0x1CFF01, 0x0CFF00, 0x1CFF00], [(1, "1")]),
        ([0, 1000, 0], [(1, "1000")]),
        ([0, np.nan, 4, np.inf, 0], [(2, "4")]),
    ],
    ids=["pulses and steps", "rests high", "status bits", "unplugged inputs", "a large code", "not numbers"],
)
def test_onsets(values, expected):
    values = np.array(values, dtype=np.float32)
    assert TriggerReader(values).find(values) == expected


@given(st.lists(st.integers(0, 3), max_size=30), st.integers(0, 30))
def test_chunks_change_nothing(codes, cut):
    values, whole, parts = np.array(codes, dtype=float), TriggerReader(np.empty(0)), TriggerReader(np.empty(0))
    found = parts.find(values[:cut]) + [(cut + at, label) for at, label in parts.find(values[cut:])]
    assert found == whole.find(values)


@pytest.mark.parametrize(
    ("sfreq", "step", "values", "expected"),
    [
        pytest.param(100, 0.5, [1, 1, 1, 2, 0, 2], [0, 1, 2, 3, 5], id="a sample for each marker"),
        pytest.param(1, 0.5, [1, 1, 1, 2, 2, 1], [0, 1, 2, 3, 4, 5], id="the same, declaring 1 Hz"),
        pytest.param(100, 0.01, [1, 1, 1, 2, 2, 0, 2], [0, 3, 6], id="a line"),
        pytest.param(10, 0.1, [0, 0, 1, 1, 0, 1], [2, 5], id="a slow line"),
    ],
)
def test_a_declared_rate_does_not_swallow_repeated_markers(sfreq, step, values, expected):
    values, stamps = np.array(values), step * np.arange(len(values))
    assert CodeStream(sfreq).find(values, stamps) == [(at, str(values[at])) for at in expected]
    stream = CodeStream(sfreq)
    assert [at for at in range(len(values)) if stream.find(values[at : at + 1], stamps[at : at + 1])] == expected
