"""The exported MNE script."""

import runpy

import mne
import pytest

from tests.analysis.erp.made import rows_of


@pytest.mark.parametrize("kind", ["recording", "averages"])
def test_the_script_gives_the_same_numbers_with_mne_alone(kind, tutorial, faces, cli, tmp_path):
    changes = ("--bads", "P3", "--rereference", "average", "--difference", "d=square,rt", "--baseline", -0.1, 0)
    words = (
        (tutorial, *changes, "--channels", "P3,FPz") if kind == "recording" else (faces / "test", "--channels", "PO8")
    )
    done = cli("measure", *words, "--window", 0.3, 0.5, "--out", tmp_path / "ours.csv", "--script", tmp_path / "s.py")
    assert done.returncode == 0 and "erpstudio" not in (tmp_path / "s.py").read_text()
    with mne.use_log_level("error"):
        runpy.run_path(str(tmp_path / "s.py"))
    ours, theirs = (
        {(row["participant"], row["class"]): float(row["mean_uv"]) for row in rows_of(tmp_path / name)}
        for name in ("ours.csv", "s_means.csv")
    )
    assert theirs == pytest.approx(ours, abs=0.001) and len(ours) > 2
