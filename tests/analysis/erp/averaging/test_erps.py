"""Averages of conditions, against MNE."""

import mne
import numpy as np
import pytest
from scipy import stats

import erpstudio
from erpstudio.analysis.erp.averaging.conditions import Conditions
from erpstudio.analysis.erp.averaging.erps import average_erps
from erpstudio.analysis.erp.averaging.study import erp_request
from erpstudio.analysis.erp.cleaning.settings import UNCORRECTED
from erpstudio.analysis.erp.review import marks
from erpstudio.storage.readers.registry import read_file
from tests.analysis.erp.made import amplitudes, epochs_by_mne, write_participant


@pytest.mark.parametrize("stated", [True, False])
def test_stored_averages_keep_their_times_reference_and_baseline(tmp_path, stated):
    info, data = mne.create_info(["M1", "M2", "Pz"], 100, "eeg"), np.random.default_rng(0).normal(5e-6, 1e-6, (3, 300))
    evoked = mne.EvokedArray(data, info, -0.5, "a", 30, baseline=(-0.5, -0.3) if stated else None, verbose="error")
    evoked.save(tmp_path / "sub-01_ave.fif", verbose="error")
    (kept,) = erpstudio.average(tmp_path, paradigm="categories", baseline=None if stated else "none")["01"]
    np.testing.assert_allclose(kept.data, evoked.data, atol=1e-11)
    assert (kept.tmin, kept.nave) == (-0.5, 30)


def test_conditions_regions_and_errors_are_those_of_mne(study):
    epochs = epochs_by_mne(next(study.rglob("sub-01*.fif")))
    settings = {"channels": ["Pz", "P3"], "window": (0.3, 0.5), "eyes": "none", "where": "response_time<0.535"}
    more = {"correct": True, "by": "side", "join": {"both": ["a", "b"]}, "difference": {"d": ["a/left", "b/left"]}}
    rows = {row["class"]: row for row in erpstudio.measure(study / "sub-01", **settings, **more)}
    chosen = epochs["result == 'hit' and side == 'left' and response_time < 0.535"]
    a, b = (amplitudes(chosen[f"trial_type == '{name}'"], settings["channels"]) for name in "ab")
    for name, own in (("a/left", a), ("both/left", np.concatenate([a, b]))):
        expected = (len(own), own.mean(), stats.sem(own))
        assert [rows[name][key] for key in ("n_trials", "mean_uv", "sme_uv")] == pytest.approx(expected, abs=0.05)
    expected = (a.mean() - b.mean(), np.hypot(stats.sem(a), stats.sem(b)))
    assert (rows["d"]["mean_uv"], rows["d"]["sme_uv"]) == pytest.approx(expected, abs=0.05)
    assert rows["a/left"]["area_latency_ms"] == pytest.approx(400, abs=4 * rows["a/left"]["area_latency_sme_ms"])


def test_a_joined_class_may_be_named_as_its_members_begin(tmp_path):
    table = write_participant(tmp_path, "01").with_name("sub-01_task-faces_events.tsv")
    table.write_text(table.read_text().replace("\ta\t", "\tface/new\t").replace("\tb\t", "\tface/old\t"))
    conditions = Conditions(join={"face": ["face/new", "face/old"]}, by="side")
    erps = average_erps(erp_request([tmp_path]), UNCORRECTED, conditions)
    names = [f"{name}/{side}" for name in ("face/new", "face/old", "face") for side in ("left", "right")]
    assert (erps.classes, erps.n_kept) == (names, 40)


def test_heavy_and_uneven_losses_are_flagged(tmp_path):
    recording = read_file(write_participant(tmp_path, "01"))
    for event in [one for one in recording.events if one.label == "a"][:12]:
        marks.mark_trial(recording, event.sample)
    erps = average_erps(erp_request([tmp_path]), UNCORRECTED)
    assert erps.flags == {"01": "lost 30% of the trials, and lost 60% of a but 0% of b"}
    kept = [(one["kept"], one["rejected"], one["reasons"]) for one in erps.kept_records()]
    assert kept == [(8, 12, "marked by hand 12"), (20, 0, "")]
    write_participant(tmp_path, "02", seed=2)
    scored = erpstudio.evaluate(tmp_path, "categories")
    assert scored["n"] == 80 - 12 and any("neither learned" in one for one in scored["warnings"])
