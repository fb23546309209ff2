"""erpstudio average, against MNE."""

import numpy as np

import erpstudio
from tests.analysis.erp.made import PLAIN, epochs_by_mne


def test_averages_locked_to_the_response_are_saved_and_read_back_unchanged(study, cli, tmp_path):
    assert cli("average", study, *PLAIN, "--lock", "response", "--out", tmp_path).returncode == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == [f"sub-0{n}_ave.fif" for n in "1234"]
    epochs = epochs_by_mne(next(study.rglob("sub-03*.fif")), shift=True, tmin=-0.6, tmax=0.4, baseline=(-0.4, -0.2))
    expected = epochs["trial_type == 'a'"].average()
    np.testing.assert_allclose(erpstudio.average(tmp_path)["03"][0].data, expected.data, atol=0.2e-6)
    assert "left alone" in cli("average", tmp_path, "--out", tmp_path).stderr
