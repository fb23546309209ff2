"""Corrections, rejection and settings."""

import shutil
from pathlib import Path

import mne
import numpy as np
import pytest

import erpstudio
from erpstudio.analysis.erp.averaging.erps import average_erps
from erpstudio.analysis.erp.averaging.study import erp_request
from erpstudio.analysis.erp.cleaning.artefacts import find_artefacts
from erpstudio.analysis.erp.cleaning.correction import fit_correction
from erpstudio.analysis.erp.cleaning.settings import UNCORRECTED, Cleaning, read_cleaning, save_cleaning, saved_cleaning
from erpstudio.analysis.simulation import simulate_study
from erpstudio.errors import UserError
from erpstudio.protocol.demo_forms import quick_form
from erpstudio.protocol.loading import load_preset
from erpstudio.storage.bids.changes.moving import move_session
from erpstudio.storage.bids.changes.renaming import rename_participant
from erpstudio.storage.bids.study import Study
from erpstudio.storage.readers.registry import read_file
from tests.analysis.erp.made import CAP, epochs_by_mne, with_blinks, write_participant


def squares(path, cleaning):
    erps = average_erps(erp_request([path], {"square": "square"}), cleaning.changed(reject_uv=0))
    wave = 1e6 * erps.average(erps.participants[0], "square")
    return dict(zip(erps.ch_names, wave[:, (erps.times >= 0.25) & (erps.times <= 0.5)], strict=True)), erps


@pytest.mark.parametrize("eog", [True, False])
def test_added_blinks_go_and_the_p3_stays(tutorial, tmp_path, eog):
    raw = mne.io.read_raw(tutorial, preload=True, verbose="error")
    raw.set_channel_types({"EOG1": "eog", "EOG2": "eog"})
    with_blinks(raw, eog).save(path := tmp_path / "blinks_raw.fif", verbose="error")
    (original, _), (blinking, _) = squares(tutorial, UNCORRECTED), squares(path, UNCORRECTED)
    (corrected, erps) = squares(path, Cleaning())
    assert corrected["Pz"].mean() == pytest.approx(original["Pz"].mean(), rel=0.1)
    assert corrected["Pz"].max() == pytest.approx(original["Pz"].max(), rel=0.1)

    # What is left of the added blinks is what the same correction makes of them alone.
    (run,), names = erps.study, erps.ch_names
    fitted = run.correction
    added = (with_blinks(raw, eog).get_data(fitted.ch_names) - raw.get_data(fitted.ch_names)).mean(axis=1)
    left = added - sum(
        fitted.components[one].pattern * (fitted.components[one].weights @ added) for one in fitted.removed
    )
    assert abs(left[names.index("FPz")]) < 0.1 * added[names.index("FPz")]
    assert (blinking["FPz"] - original["FPz"]).max() > 20
    if eog:  # and from end to end, where the added blinks also change the fit
        left = (corrected["FPz"] - squares(tutorial, Cleaning())[0]["FPz"]).mean()
        assert abs(left) < 0.1 * (blinking["FPz"] - original["FPz"]).mean()

    kept = Cleaning().overruled(path, components=[fitted.choice(one, remove=False) for one in fitted.removed])
    np.testing.assert_allclose(squares(path, kept)[0]["FPz"], blinking["FPz"], atol=1e-3)
    if eog:
        regressed = (
            squares(path, Cleaning(eyes="regression"))[0]["FPz"]
            - squares(tutorial, Cleaning(eyes="regression"))[0]["FPz"]
        )
        assert np.abs(regressed).max() < 0.25 * (blinking["FPz"] - original["FPz"]).max()


def test_bad_channels_are_found_and_interpolated_as_mne_does_and_sound_data_is_left_alone(tmp_path, study):
    sound = fit_correction(read_file(next(study.rglob("sub-01*.fif"))), Cleaning(), ())
    assert (sound.bads, sound.removed, sound.method) == ({}, (), "ica")
    path = write_participant(tmp_path, "01", faults=True)
    with pytest.warns(UserWarning) as said:
        ours = erpstudio.average(tmp_path, eyes="none")["01"][0]
    assert "_eeg.fif (C3, P4)" in str(said[-1].message)
    theirs = epochs_by_mne(path)["trial_type == 'a'"].average().set_montage("colin27_1005")
    theirs.info["bads"] = ["C3", "P4"]
    expected = theirs.interpolate_bads(origin=(0, 0, 0.04), verbose="error").get_data(["C3", "P4"])
    np.testing.assert_allclose(ours.get_data(["C3", "P4"]), expected, atol=0.1 * np.abs(expected).max())
    spared = Cleaning(eyes="none").overruled(path, good_channels=["P4"])
    assert fit_correction(read_file(path), spared, ()).bads == {"C3": "flat"}


def test_steps_and_flat_channels_are_told_from_alpha_and_from_the_reference():
    times = np.arange(100) / 100
    data = np.tile(np.array([0 * times, 40e-6 * np.sin(20 * np.pi * times), 5e-6 * np.cos(9 * times)]), (3, 1, 1))
    data[1, 2] += 30e-6 * (times > 0.5)
    data[2, 1] = 7e-6
    assert find_artefacts(data, 100, step_uv=20, flat_uv=0.5) == [("", 0), ("step", 2), ("flat", 1)]


def test_saved_settings_of_format_1_are_used_and_later_ones_refused(study, tmp_path):
    sample = read_cleaning(Path(__file__).parents[3] / "samples" / "cleaning" / "format-1.json")
    assert (sample.step_uv, sample.overrides_for(Path("sub-01_task-faces_run-01_eeg.vhdr")).good_channels) == (
        60,
        ("T7",),
    )
    root = shutil.copytree(study, tmp_path / "study")
    saved = save_cleaning(root, sample.changed(eyes="none"))
    ours = erpstudio.average(root / "sub-02")["02"][0]
    raw = mne.io.read_raw(next(root.rglob("sub-02*.fif")), preload=True, verbose="error")
    raw.set_eeg_reference(["P7", "P8"], verbose="error").filter(0.05, 40, verbose="error")
    events = epochs_by_mne(Path(raw.filenames[0]))["trial_type == 'a'"].events
    theirs = mne.Epochs(raw, events, tmin=-0.3, tmax=0.7, baseline=(-0.1, 0), verbose="error").average()
    np.testing.assert_allclose(ours.data, theirs.get_data(ours.ch_names), atol=0.1e-6)
    saved.write_text('{"format": 2}')
    with pytest.raises(UserError, match="Update ERP Studio"):
        erpstudio.average(root)


def test_overrides_follow_a_recording_whose_name_is_corrected(tmp_path):
    simulate_study(tmp_path, quick_form(load_preset("oddball")), participants=2, ch_names=CAP[:4], sfreq=64)
    save_cleaning(tmp_path, Cleaning().overruled(min(tmp_path.rglob("*.vhdr")), good_channels=["F3"]))
    rename_participant(Study(tmp_path), "sim01", "07")
    move_session(Study(tmp_path), "07", "", "08", "late")
    moved = next(tmp_path.rglob("sub-08_ses-late*.vhdr"))
    assert {name: own.good_channels for name, own in saved_cleaning([tmp_path]).overrides.items()} == {
        moved.name: ("F3",)
    }
