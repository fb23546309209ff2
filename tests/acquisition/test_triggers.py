import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from erpstudio.acquisition.triggers import TriggerReader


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
