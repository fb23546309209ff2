"""erpstudio measure, against SciPy and the Python interface."""

import json

import numpy as np
import pytest
from scipy import stats

import erpstudio
from tests.analysis.erp.made import N170, P3, PLAIN, rows_of


def test_the_n170_of_24_people(faces, cli, tmp_path):
    done = cli("measure", faces, *N170, "--out", tmp_path / "long.csv", "--wide", tmp_path / "wide.csv")
    assert (tmp_path / "long.csv").read_text().startswith("participant,class,channels,n_trials,mean_uv,")
    assert "state no baseline" in done.stderr and len(rows_of(tmp_path / "long.csv")) == 96
    wide = rows_of(tmp_path / "wide.csv")
    difference = [float(row["face_PO8_mean_uv"]) - float(row["car_PO8_mean_uv"]) for row in wide]
    assert (np.mean(difference), stats.ttest_1samp(difference, 0)[0]) == pytest.approx((-2.90, -6.03), abs=0.005)
    found = json.loads(cli("compare", faces, "--classes", "face", "car", *N170, "--json").stdout)
    assert (found["difference"], found["t"], found["df"]) == pytest.approx((-2.90, -6.03, 23), abs=0.005)
    assert "−2.90 µV, 95% CI [−3.90, −1.91], t(23) = −6.03" in found["text"]


def test_python_gives_the_commands_behaviour_figure_and_script(study, cli, tmp_path):
    files = ("--behaviour", tmp_path / "b.csv", "--figure", tmp_path / "a.png", "--script", tmp_path / "s.py")
    cli("measure", study, *P3, *PLAIN, *files, "--negative-up")
    script, settings = (tmp_path / "s.py").read_text("utf-8"), {"channels": "Pz", "window": (0.3, 0.5), "eyes": "none"}
    (tmp_path / "s.py").unlink()
    erpstudio.measure(study, **settings, script=tmp_path / "s.py")
    assert (tmp_path / "s.py").read_text("utf-8") == script
    erpstudio.save_figure(study, tmp_path / "b.png", **settings, negative_up=True)
    assert (tmp_path / "b.png").read_bytes() == (tmp_path / "a.png").read_bytes()
    expected = [float(row["correct_percent"]) for row in rows_of(tmp_path / "b.csv")]
    ours = [row["correct_percent"] for row in erpstudio.behaviour(study, eyes="none")]
    assert expected and ours == pytest.approx(expected, abs=0.01)
    with pytest.raises(erpstudio.UserError, match="typo"):
        erpstudio.save_figure(study, tmp_path / "c.png", **settings, classes=["typo"])


@pytest.mark.parametrize(("suffix", "start"), [("svg", b"<?xml"), ("pdf", b"%PDF"), ("png", b"\x89PNG")])
def test_a_figure_for_print(study, cli, tmp_path, suffix, start):
    path = tmp_path / f"figure.{suffix}"
    cli("measure", study, *P3, *PLAIN, "--classes", "a", "--figure", path, "--negative-up", "--maps", 2)
    assert path.read_bytes().startswith(start)
    if suffix == "svg":
        text = path.read_text("utf-8")
        assert all(part in text for part in (">Pz<", "a (n = 4 participants)", "400 to 800 ms")) and "b (n" not in text
