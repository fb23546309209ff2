"""Cleaned EEG for the decoders."""

import json

import erpstudio
from tests.analysis.erp.made import write_imagery


def test_nothing_cleaned_crosses_a_split_or_a_phase(study, cli, tmp_path):
    words = ("evaluate", study, "--paradigm", "categories", "--averages", "--cleaned", "--jobs", 1)
    found = json.loads(cli(*words, "--json").stdout)
    assert found["split"] == "leave-participants-out" and "without its labels" in found["warnings"][0]
    assert erpstudio.evaluate(study, "categories", averages=True, cleaned=True)["warnings"] == found["warnings"]
    assert "only with participants left out" in cli(*words, "--split", "time").stderr
    imagery = (write_imagery(tmp_path / "a_raw.fif", lingers=False), "--paradigm", "imagery")
    assert (
        "zero-phase" in cli("compare", *imagery, "--phase", "imagery", "--classes", "music", "body", "--decode").stderr
    )
    cli("average", *imagery, "--out", tmp_path / "out")
    assert "spreads perception" in cli("train", tmp_path / "out", *imagery[1:], "--out", tmp_path / "m.zip").stderr
