import shutil
import tracemalloc

import numpy as np
import pytest

from erpstudio.analysis.dataset.dataset import config_for, cut_trials, load_dataset
from erpstudio.analysis.dataset.loading import open_files
from erpstudio.errors import UserError
from erpstudio.processing.evoked import average_trials
from tests.analysis.studies import CH_NAMES, FOUR, LATENCY, grand_averages, request, write_run


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for subject in range(4):
        for run, n_each in enumerate((3, 9)):
            write_run(folder / f"sub-{subject}_run-{run}_raw.fif", FOUR, n_each, 2 * subject + run, apart=2, spikes=2)
    return folder


def test_many_participants_are_averaged_as_their_trials_would_be(study):
    averages = load_dataset(request(study, "categories", averages=True)).trials["stimulus"]
    trials = load_dataset(request(study, "categories")).trials["stimulus"]
    expected = average_trials(trials)
    assert (len(averages), averages.averaged, len(trials), trials.averaged) == (16, True, 192, False)
    assert averages.n_averaged.tolist() == expected.n_averaged.tolist()
    assert averages.n_averaged.sum() < 192
    np.testing.assert_allclose(averages.data, expected.data, atol=1e-11)


def test_averaging_never_holds_the_trials(tmp_path):
    asked = request(write_run(tmp_path / "long_raw.fif", FOUR, 200, apart=0.5), "categories")
    files = open_files(asked)
    config = config_for(files, files.request)
    cut_trials(files, config, [""], average=True, grids={})
    tracemalloc.start()
    averages = cut_trials(files, config, [""], average=True, grids={}).trials["stimulus"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.6 * averages.n_averaged.sum() * averages.data[0].nbytes


def test_a_copy_and_another_task_are_left_out(tmp_path):
    own = write_run(tmp_path / "sub-01_task-faces_raw.fif", FOUR, 3, apart=2)
    shutil.copy(own, tmp_path / "sub-02_task-faces_raw.fif")
    write_run(tmp_path / "sub-01_task-oddball_raw.fif", seed=1)
    dataset = load_dataset(request(tmp_path, "categories"))
    assert sorted(dataset.trials["stimulus"].labels) == sorted(FOUR * 3)
    assert [word for word in ("same EEG", "left out: oddball") if word not in " ".join(dataset.warnings)] == []


def test_a_flicker_epoch_ends_where_the_next_trial_begins(tmp_path):
    dataset = load_dataset(request(write_run(tmp_path / "a_raw.fif", ("10Hz", "12Hz"), 4, apart=3), "ssvep"))
    assert dataset.trials["stimulus"].times[-1] == 3
    assert "after 3 s" in " ".join(dataset.warnings)


def test_grand_averages_count_participants(study):
    grand = grand_averages(request(study, "categories"))
    body = grand.phases["stimulus"]["body"]
    assert (grand.n_participants, body.n_kept) == (4, 4)
    assert body.times[body.mean[CH_NAMES.index("PO7")].argmax()] == pytest.approx(LATENCY, abs=0.04)


def test_a_method_left_with_nothing_to_learn_names_the_electrode_behind_it(tmp_path):
    path = write_run(tmp_path / "a_raw.fif", n_each=5, spikes=10)
    with pytest.raises(UserError, match=r"10 of 10 epochs are rejected.* Mend Fz or mark it bad"):
        load_dataset(request(path, method="binned-lgbm"))
    assert len(load_dataset(request(path)).trials["stimulus"]) == 10
