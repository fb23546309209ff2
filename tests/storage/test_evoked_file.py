from dataclasses import replace

import pytest

from erpstudio.processing.signal import StoredEpochs
from erpstudio.storage.evoked_file import save_stored
from erpstudio.storage.readers.registry import read_file
from tests.storage.made import INFO, noise


@pytest.mark.parametrize("kind", ["real", "simulated", "replay"])
@pytest.mark.parametrize("averaged", [True, False])
def test_saved_eeg_says_what_kind_it_is(tmp_path, kind, averaged):
    path = tmp_path / ("a_ave.fif" if averaged else "a_epo.fif")
    save_stored(path, StoredEpochs(path, replace(INFO, kind=kind), noise(6, 64)[None], 0.0, ("a",), averaged, (1,)))
    assert read_file(path).info.kind == kind
