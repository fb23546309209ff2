import numpy as np
import pytest

from erpstudio.processing.channels.headsets import CAPS, HEADSETS
from erpstudio.processing.channels.montage import electrode, find_channel, map_positions, nearest_channel, regions


@pytest.mark.parametrize(
    ("name", "meant"),
    [("FP1", "Fp1"), ("T5", "P7"), ("EEG Fp1-CPz", "Fp1"), ("EEG.AF3", "AF3"), ("Cz..", "Cz"), ("Ch 7", None)],
)
def test_electrode_names_as_amplifiers_spell_them(name, meant):
    assert electrode(name) == meant


def test_every_cap_has_a_place_for_every_electrode():
    for names in [*CAPS.values(), *HEADSETS.values()]:
        assert len(set(names)) == len(names)
        assert np.isfinite(map_positions(names)).all()
    assert len(CAPS["10-5 (128)"]) == 128


def test_the_map_has_the_nose_up_and_an_unknown_name_loses_only_its_place():
    cz, front, left, unknown = map_positions(["Cz", "Fpz", "T7", "mystery"])
    assert np.abs(cz).max() < 0.02 and front[1] > 0.7 and left[0] < -0.7 and np.isnan(unknown).all()
    assert find_channel("MYSTERY", ["Cz", "mystery"]) == 1
    assert nearest_channel("Pz", ["mystery", "AF7", "TP9"]) == "TP9"
    assert regions(("Fp1", "FC1", "TP9", "CPz", "POz", "x")) == [
        *("frontal", "central", "temporal", "parietal", "occipital", None)
    ]
