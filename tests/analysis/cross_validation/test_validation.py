from dataclasses import replace

import numpy as np

from erpstudio.analysis.cross_validation.validation import CrossValidation
from erpstudio.analysis.dataset.dataset import config_for, epochs_for, load_dataset
from erpstudio.analysis.dataset.loading import open_files
from erpstudio.analysis.simulation import simulate_study
from erpstudio.progress import silent
from erpstudio.protocol.loading import load_preset
from tests.analysis.studies import request, write_run


def test_a_fold_gets_the_eye_movements_of_its_training_participants_only(tmp_path):
    simulate_study(tmp_path, load_preset("oddball"), participants=2, trials=20, ch_names=("Fz", "Pz"), sfreq=128)
    files = open_files(request(tmp_path))
    validation = CrossValidation(files, {"auto": config_for(files, files.request)}, "participants", 2)
    (batch,) = validation.batches(silent)
    for job, trained_on in zip(batch.jobs, ("sub-sim02", "sub-sim01"), strict=True):
        np.testing.assert_array_equal(job.eyes, load_dataset(request(tmp_path / trained_on)).eyes)
        assert len(job.eyes) == 20


def test_epochs_are_cut_again_only_for_other_settings_or_changed_files(tmp_path):
    files = open_files(request(write_run(tmp_path / "a_raw.fif")))
    config = config_for(files, files.request)
    first = epochs_for(files, config, [""], False, silent)
    assert epochs_for(files, replace(config, options={"centre": False}), [""], False, silent) is first
    assert epochs_for(replace(files, warnings=("Cleaned.",)), config, [""], False, silent).warnings == ["Cleaned."]
    shorter = replace(config, processing=config.processing.with_window(0, 0.3))
    assert epochs_for(files, shorter, [""], False, silent).trials["stimulus"].times[-1] < 0.35
