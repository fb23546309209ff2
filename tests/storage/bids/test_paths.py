import pytest
from mne_bids import BIDSPath, get_entities_from_fname

from erpstudio.storage.bids.paths import run_path
from erpstudio.storage.bids.run import Run
from erpstudio.storage.bids.session_table import sessions_table


def test_names_with_and_without_a_session():
    assert run_path("01", "faces", 3, "eeg", ".vhdr").as_posix() == "sub-01/eeg/sub-01_task-faces_run-03_eeg.vhdr"
    in_session = run_path("01", "faces", 100, "ave", ".fif", session="b")
    assert in_session.as_posix() == "sub-01/ses-b/eeg/sub-01_ses-b_task-faces_run-100_ave.fif"


@pytest.mark.parametrize("session", [None, "pre"])
def test_names_that_are_read_without_mne_bids_agree_with_it(tmp_path, session):
    path = BIDSPath("P1", session, "faces", "dry", "12", suffix="eeg", extension=".edf", datatype="eeg", root=tmp_path)
    run, theirs = Run.at(path.fpath), get_entities_from_fname(path.fpath)
    assert (run.root, run.subject, run.task) == (tmp_path, theirs["subject"], theirs["task"])
    assert (run.session or None, run.number) == (theirs["session"], int(theirs["run"]))
    assert run.sidecar("events.tsv") == path.update(suffix="events", extension=".tsv").fpath
    assert sessions_table(tmp_path, "P1") == BIDSPath("P1", suffix="sessions", extension=".tsv", root=tmp_path).fpath
