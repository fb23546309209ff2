"""Accuracy and reaction time, against the tables that they come from."""

import mne
import numpy as np
import pytest

import erpstudio
from tests.analysis.erp.made import P3, PLAIN, amplitudes, epochs_by_mne, rows_of, write_participant


def test_groups_and_behaviour(study, cli, tmp_path):
    found = erpstudio.compare(
        study, ["a", "b"], channels="Pz", window=(0.3, 0.5), groups="group=young,old", eyes="none"
    )
    each = [epochs_by_mne(path) for path in sorted(study.rglob("*.fif"))]
    effects = [np.subtract(*(amplitudes(one[f"trial_type == '{name}'"]).mean() for name in "ab")) for one in each]
    assert found["difference"] == pytest.approx(np.mean(effects[2:]) - np.mean(effects[:2]), abs=0.02)
    assert (found["test"], found["sizes"]) == ("Welch", [2, 2])
    cli("measure", study, *P3, *PLAIN, "--behaviour", tmp_path / "b.csv")
    first, table = rows_of(tmp_path / "b.csv")[0], each[0].metadata.query("trial_type == 'a'")
    expected = (100 * (table.result == "hit").mean(), 1e3 * table.query("result == 'hit'").response_time.mean())
    assert (float(first["correct_percent"]), float(first["mean_rt_ms"])) == pytest.approx(expected, rel=1e-4)
    slower = erpstudio.compare(study, ["b", "a"], measure="reaction-time", eyes="none")
    assert slower["difference"] == pytest.approx(100, abs=8) and slower["unit"] == "ms"


def test_markers_that_are_key_presses_give_reaction_times(tutorial, cli, tmp_path):
    cli("measure", tutorial, *P3, *PLAIN, "--responses", "rt", "--behaviour", tmp_path / "b.csv")
    (row,), notes = rows_of(tmp_path / "b.csv"), mne.read_annotations(tutorial)
    expected = 1e3 * np.diff(notes.onset)[notes.description[1:] == "rt"].mean()
    assert (row["class"], row["n_timed"]) == ("square", "74") and float(row["mean_rt_ms"]) == pytest.approx(
        expected, abs=2
    )


def test_behaviour_follows_where_but_accuracy_still_counts_the_wrong_trials(study, cli, tmp_path):
    cli("measure", study, *P3, *PLAIN, "--where", "side=left", "--correct", "--behaviour", tmp_path / "b.csv")
    table = epochs_by_mne(next(study.rglob("sub-01*.fif"))).metadata.query("trial_type == 'a' and side == 'left'")
    first, expected = rows_of(tmp_path / "b.csv")[0], (len(table), 100 * (table.result == "hit").mean())
    assert (int(first["n_judged"]), float(first["correct_percent"])) == pytest.approx(expected) and expected[1] < 100


def test_python_warns_of_a_duplicate_that_is_left_out_as_the_command_does(tmp_path):
    for code in ("01", "02"):
        write_participant(tmp_path, code, seed=1)
    with pytest.warns(UserWarning, match="sub-02.*sub-01"):
        erpstudio.behaviour(tmp_path, eyes="none")
