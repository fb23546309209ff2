"""The whole loop as a user starts it: PsychoPy, LSL, the trainer and the window, each for real."""

import csv
import os
import shutil
import subprocess

import mne_bids
import pytest
from PIL import Image

from erpstudio.protocol.definition import PARADIGMS
from erpstudio.protocol.loading import load_preset
from erpstudio.storage.model_file import load_model
from tests.storage.made import validator_errors

pytestmark = pytest.mark.skipif(not shutil.which("Xvfb"), reason="needs Xvfb")


def demo(program, study, *words):
    """Run with no screen, so that the demo must bring its own."""
    screenless = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    done = subprocess.run([*program, "demo", "--study", study, *words], capture_output=True, text=True, env=screenless)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
    printed = dict(line.split(": ", 1) for line in done.stdout.splitlines() if ": " in line)
    with Image.open(printed["Screenshot"]) as picture:
        assert len(picture.getcolors(1 << 24)) > 500
    with open(printed["Predictions"], encoding="utf-8") as table:  # noqa: PTH123
        return done.stdout, load_model(printed["Model"]), list(csv.DictReader(table, delimiter="\t"))


@pytest.mark.parametrize("paradigm", PARADIGMS)
def test_each_paradigm_ends_with_predictions_from_its_tree(program, tmp_path, paradigm):
    study = tmp_path / "study"
    output, model, rows = demo(program, study, "--quick", "--paradigm", paradigm, "--seed", "1")
    preset = load_preset(paradigm)
    assert "SIMULATED" in output and model.simulated
    assert model.method == ("fbcca" if paradigm == "ssvep" else "auto")
    assert tuple(model.phases) == preset.processing.phases
    for fitted in model.phases.values():
        assert fitted.decoder.task.tree == preset.class_tree.pruned(model.classes)
    assert len(rows) >= 5 and {row["predicted"] for row in rows} <= set(preset.classes)
    assert validator_errors(study) == []
    path = mne_bids.BIDSPath("simulated", task=paradigm, run="01", datatype="eeg", root=study)
    assert set(model.classes) <= set(mne_bids.read_raw_bids(path, verbose="error").annotations.description)


def test_a_replay_of_real_eeg(program, real_data, tmp_path):
    recordings = real_data / "recordings" / "muse-oddball"
    output, model, rows = demo(program, tmp_path / "study", "--replay", recordings, "--events", "1=nontarget,2=target")
    assert "REPLAYED" in output and not model.simulated and len(rows) > 1000
    assert float(output.split("AUC ")[1][:4]) > 0.62
    assert validator_errors(tmp_path / "study") == []
