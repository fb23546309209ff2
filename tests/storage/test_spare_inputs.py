"""The first release took EXG1, LO1 and BIP1 for EEG. Its models, and a reference that names such inputs, still do."""

import warnings
from pathlib import Path

import edfio
import numpy as np
import pytest

import erpstudio
from erpstudio.errors import UserError
from tests.live.running import replay

MODEL = Path(__file__).parents[1] / "samples" / "models" / "spare-inputs-format-1.zip"
"""Trained by the first release on `write_run`'s file, with EXG1 and EXG2 as the reference."""
NAMES = ("Fz", "Cz", "Pz", "EXG1", "EXG2", "EXG3", "LO1", "BIP1")

pytestmark = pytest.mark.filterwarnings("ignore")


def write_run(path, seed=0):
    """EXG3 is so noisy that its amplitude would suggest another unit. The sample model depends on this file."""
    rng, labels = np.random.default_rng(seed), ["nontarget", "nontarget", "target"] * 14
    data = rng.normal(0, 5, (len(NAMES), 46 * 128))
    for second in 2 + np.flatnonzero(np.array(labels) == "target"):
        data[[2, 5, 6, 7], 128 * second + 26 : 128 * second + 58] += 2 * np.hanning(32)
    data[5] += 2e4 * np.sin(2 * np.pi * 63 * np.arange(data.shape[1]) / 128)
    signals = [
        edfio.BdfSignal(row, 128, label=name, physical_dimension="uV", physical_range=(-1e5, 1e5))
        for name, row in zip(NAMES, data, strict=True)
    ]
    marks = [edfio.EdfAnnotation(2 + second, None, label) for second, label in enumerate(labels)]
    edfio.Bdf(signals, annotations=marks).write(path)
    return path


def test_a_released_model_predicts_as_it_did_from_a_file_and_in_a_session(tmp_path):
    path, expected = write_run(tmp_path / "a.bdf", seed=1), np.loadtxt(MODEL.with_suffix(".txt"))
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        rows = erpstudio.predict(erpstudio.load_model(MODEL), path)
    np.testing.assert_allclose([row.probabilities["target"] for row in rows], expected, atol=1e-4)
    assert not [one for one in said if "External leads" in str(one.message)]
    _, finished = replay(path, tmp_path / "study", speed=1000, mode="model", model=MODEL)
    live = np.genfromtxt(finished.predictions, delimiter="\t", names=True, encoding="utf-8-sig")
    np.testing.assert_allclose(live["p_target"], expected, atol=1e-4)


def test_only_the_inputs_that_are_named_become_eeg_and_a_type_stands(tmp_path):
    path = write_run(tmp_path / "a.bdf")
    model = erpstudio.train(path, "oddball", rereference="EXG1,EXG2")
    assert (model.ch_names, model.processing.reference) == (("Fz", "Cz", "Pz"), ("EXG1", "EXG2"))
    assert erpstudio.train(path, "oddball", electrodes=["Pz", "BIP1"]).ch_names == ("Pz", "BIP1")
    with pytest.raises(UserError, match="LO1"):
        erpstudio.predict(erpstudio.load_model(MODEL), path, types={"LO1": "eog"})
