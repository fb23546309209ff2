"""Marks made by hand."""

import pytest

from erpstudio.analysis.dataset.dataset import load_dataset
from erpstudio.analysis.erp.averaging.erps import average_erps
from erpstudio.analysis.erp.averaging.study import erp_request
from erpstudio.analysis.erp.cleaning.settings import Cleaning
from erpstudio.analysis.erp.review import marks
from erpstudio.analysis.simulation import simulate_study
from erpstudio.errors import UserError
from erpstudio.protocol import markers
from erpstudio.protocol.demo_forms import quick_form
from erpstudio.protocol.loading import load_preset
from erpstudio.storage.readers.registry import read_file
from tests.analysis.erp.made import CAP, write_participant


def counts(root):
    request = erp_request([root])
    erps = average_erps(request, Cleaning(eyes="none", reject_uv=0))
    trials = load_dataset(request).trials["stimulus"]
    return sum(cell.n_trials for cell in erps.cells.values()), len(trials), trials.ch_names


@pytest.mark.parametrize("own", [True, False])
def test_marks_reach_averages_and_decoding_and_can_be_taken_back(tmp_path, own):
    if own:
        simulate_study(tmp_path, quick_form(load_preset("oddball")), participants=1, ch_names=CAP[3:], sfreq=100)
        path = next(tmp_path.rglob("*.vhdr"))
    else:
        path = write_participant(tmp_path, "01", apart=0.5)
    recording, (n, n_decoded, names) = read_file(path), counts(tmp_path)
    before = {one: one.read_bytes() for one in path.parent.iterdir()}
    trials = [one.sample for one in recording.events if not markers.is_housekeeping(one.label)]
    marks.mark_trial(recording, trials[3])  # its neighbours' epochs overlap it
    marks.mark_channel(recording, "Cz", bad=True)
    assert counts(tmp_path) == (n - 1, n_decoded - 1, tuple(name for name in names if name != "Cz"))
    marks.mark_span(recording, trials[-1] + 60, trials[-1] + 70)
    assert counts(tmp_path)[:2] == (n - 2, n_decoded - 2)
    marks.restore(recording, markers.BAD_TRIAL, trials[3])
    marks.restore(recording, markers.BAD_SPAN, trials[-1] + 60)
    marks.mark_channel(recording, "Cz", bad=False)
    assert counts(tmp_path) == (n, n_decoded, names)
    assert all(one.read_bytes() == before[one] for one in before if not one.name.endswith("channels.tsv"))


def test_a_file_outside_a_study_is_not_marked(tutorial):
    with pytest.raises(UserError, match="Import it"):
        marks.mark_trial(read_file(tutorial), 128)
