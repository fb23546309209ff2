import numpy as np
import pytest

from erpstudio.paradigms.ssvep import flicker_frequency, flicker_phase


@pytest.mark.parametrize(
    ("label", "hz", "half_turns"),
    [("8Hz_0.5pi", 8, 0.5), ("9.25 hz_PI", 9.25, 1), ("8Hz_-0.5π", 8, -0.5), ("8Hz_0pi", 8, 0)],
)
def test_a_label_gives_the_frequency_and_phase(label, hz, half_turns):
    assert (flicker_frequency(label), flicker_phase(label)) == (hz, half_turns * np.pi)


@pytest.mark.parametrize(("label", "hz"), [("13Hz", 13), ("8Hz_left", None), ("8Hz_0.5", None)])
def test_other_labels_give_no_phase(label, hz):
    assert (flicker_frequency(label), flicker_phase(label)) == (hz, None)
