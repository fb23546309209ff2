from dataclasses import replace

import mne
import numpy as np
import pytest

from erpstudio.processing.signal import Filtering, SignalInfo, StoredEpochs
from erpstudio.storage.evoked_file import save_stored
from erpstudio.storage.readers.registry import read_file
from tests.storage.made import INFO, noise


@pytest.mark.parametrize("kind", ["real", "simulated", "replay"])
@pytest.mark.parametrize("averaged", [True, False])
def test_saved_eeg_says_what_kind_it_is(tmp_path, kind, averaged):
    path = tmp_path / ("a_ave.fif" if averaged else "a_epo.fif")
    save_stored(path, StoredEpochs(path, replace(INFO, kind=kind), noise(6, 64)[None], 0.0, ("a",), averaged, (1,)))
    assert read_file(path).info.kind == kind


def test_averages_open_with_mne_and_keep_their_kind_filter_and_reference(tmp_path):
    path, data = tmp_path / "x_ave.fif", noise(2, 50, 0)[None]
    facts = {"kind": "simulated", "reference": "M1 and M2", "filtering": Filtering(0.5, 30.0, "a filter")}
    info = SignalInfo(("Fz", "Cz"), ("eeg", "eeg"), 100.0, **facts)
    save_stored(path, StoredEpochs(path, info, data, -0.1, ("café",), True, (3,)))
    (evoked,) = mne.read_evokeds(path, verbose="warning")
    assert (evoked.comment, evoked.nave, evoked.tmin) == ("café", 3, pytest.approx(-0.1))
    np.testing.assert_allclose(evoked.data, data[0], rtol=1e-6)
    assert read_file(path).info == info
