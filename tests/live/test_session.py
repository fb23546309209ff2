"""The live loop on replayed recordings, with a real trainer process."""

import csv
import shutil

import mne
import numpy as np
import pytest

from erpstudio.analysis.dataset.dataset import Request, load_dataset
from erpstudio.analysis.predicting import predict_files
from erpstudio.decoding.config import DecoderConfig
from erpstudio.live.config import DecodingConfig
from erpstudio.live.decoder.pretrained import compatibility_warnings
from erpstudio.live.demo import demo_setup
from erpstudio.live.events import Averaged, Decided, Finished, Notice, Predicted, Retrained, Samples, Scored, Spectrum
from erpstudio.live.recording.replay import replayed_recordings
from erpstudio.protocol.event_mapping import with_classes
from erpstudio.protocol.loading import load_preset
from erpstudio.storage.bids.participant import Participant
from erpstudio.storage.model_file import load_model
from erpstudio.storage.readers.registry import read_file
from tests.live.running import Watched, replay, simulated_run


@pytest.fixture(scope="module")
def learned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("learned")
    file = simulated_run(folder / "source", n_blocks=40)
    return file, *replay(file, folder / "study")


def test_the_loop_averages_learns_and_scores(learned):
    file, session, finished = learned
    assert isinstance(session.events[-1], Finished) and session.of(Spectrum) and session.of(Decided)
    assert sum(event.data.shape[1] for event in session.of(Samples)) == read_file(file).n_samples
    assert len(session.of(Averaged)) == finished.kept + finished.rejected == 160
    assert finished.scores["stimulus"].balanced_accuracy.low > 0.5
    maps = [next(iter(event.importance.values())).channels for event in session.of(Retrained)]
    assert len(maps) > 1 and not np.allclose(maps[0], maps[-1])
    assert load_model(finished.model).phases["stimulus"].n_trials == 160
    (saved,) = finished.study.rglob("*_ave.fif")
    target = [event.average for event in session.of(Averaged) if event.label == "target"][-1]
    raw = mne.io.read_raw(finished.file, preload=True, verbose="error").filter(0.1, 30, verbose="error")
    onsets = [[event.sample, 0, 1] for event in read_file(file).events if event.label == "target"]
    kept = [not event.rejected for event in session.of(Averaged) if event.label == "target"]
    expected = mne.Epochs(raw, np.array(onsets)[kept], tmin=-0.2, tmax=0.8, verbose="error").average().data
    np.testing.assert_allclose(mne.read_evokeds(saved, "target", verbose=False).data, expected, atol=0.15e-6)
    np.testing.assert_allclose(target.mean, expected, atol=1e-6)


def test_each_trial_is_predicted_before_it_is_learned(learned):
    file, session, _ = learned
    onsets = [event.sample / 128 for event in read_file(file).events]
    n_learned = 0
    for event in session.events:
        if isinstance(event, Retrained):
            n_learned = event.n_trials
        elif isinstance(event, Predicted):
            assert n_learned <= onsets.index(event.onset)
    assert session.of(Scored)[-1].overall.n == len(session.of(Predicted)) > 100


def test_with_no_effect_the_running_score_stays_at_chance(tmp_path):
    file = simulated_run(tmp_path / "source", n_blocks=100, effect=0.0)
    session, finished = replay(file, tmp_path / "study", speed=100)
    assert finished.scores["stimulus"].n > 350
    assert abs(finished.scores["stimulus"].balanced_accuracy.value - 0.5) < 0.08
    assert abs(finished.scores["stimulus"].auc.value - 0.5) < 0.1
    assert np.mean([event.overall.balanced_accuracy.low > event.overall.chance for event in session.of(Scored)]) < 0.2


def assert_same_live_and_from_files(model, original, finished):
    live = list(csv.DictReader(finished.predictions.read_text("utf-8").splitlines(), delimiter="\t"))
    assert len(live) > 30
    for file in (original, finished.file):
        rows = predict_files(load_model(model), [file]).rows
        assert [(row.predicted, row.rejected) for row in rows] == [
            (row["predicted"], row["rejected"] == "1") for row in live
        ]
        np.testing.assert_allclose([row.onset for row in rows], [float(row["onset"]) for row in live], atol=1e-6)
        expected = [row.probabilities["target"] for row in rows]
        np.testing.assert_allclose([float(row["p_target"]) for row in live], expected, atol=1e-5)


def test_a_saved_model_predicts_the_same_live_and_from_the_file(learned, tmp_path):
    model = learned[2].model
    assert load_model(model).simulated
    file = simulated_run(tmp_path / "source", n_blocks=10, seed=1)
    session, finished = replay(file, tmp_path / "study", mode="model", model=model)
    assert_same_live_and_from_files(model, file, finished)
    assert finished.scores and finished.model is None and len(session.of(Retrained)) == 1


def test_the_same_holds_on_real_eeg(real_data, cli, tmp_path):
    first, second, *_ = sorted((real_data / "recordings" / "muse-oddball").glob("*.csv"))
    model = tmp_path / "model.zip"
    assert (
        cli("train", first, "--paradigm", "oddball", "--events", "1=nontarget,2=target", "--out", model).returncode == 0
    )
    _, finished = replay(
        second, tmp_path / "study", events={"1": "nontarget", "2": "target"}, mode="model", model=model
    )
    assert_same_live_and_from_files(model, second, finished)


def test_no_score_is_shown_on_what_a_model_was_trained_on(learned, tmp_path):
    file, _, first = learned
    session, finished = replay(file, tmp_path / "study", speed=500, mode="model", model=first.model)
    assert session.of(Predicted) and not session.of(Scored) and not finished.scores
    assert any("no score" in notice.text for notice in session.of(Notice))


def test_a_model_trained_on_a_replayed_folder_knows_each_of_its_files(cli, tmp_path):
    files = [simulated_run(tmp_path / "source", n_blocks=5, seed=seed) for seed in (1, 2)]
    replay(tmp_path / "source", tmp_path / "study", speed=500, mode="off")
    assert cli("train", tmp_path / "study", "--paradigm", "oddball", "--out", tmp_path / "model.zip").returncode == 0
    _, finished = replay(files[1], tmp_path / "again", speed=500, mode="model", model=tmp_path / "model.zip")
    assert not finished.scores


def test_starting_from_earlier_participants_predicts_from_the_first_trial(tmp_path):
    for seed in (1, 2):
        simulated_run(tmp_path / "study", n_blocks=15, code=f"0{seed}", seed=seed)
    simulated_run(tmp_path / "source", n_blocks=2, seed=3)
    replayed = simulated_run(tmp_path / "source", n_blocks=8)
    both = demo_setup("oddball", tmp_path / "study", replay=tmp_path / "source")
    changes = {"source": both.source.model_copy(update={"speed": 200.0}), "participant": Participant(code="03")}
    with Watched(both.model_copy(update={**changes, "protocol": None})) as copying:
        assert copying.wait(200).error is None
    session, _ = replay(replayed, tmp_path / "study", mode="earlier")
    assert any("being replayed" in notice.text for notice in session.of(Notice))
    assert len(session.of(Predicted)) == 32, session.of(Notice)
    assert [event.n_trials for event in session.of(Retrained)[:: len(session.of(Retrained)) - 1]] == [120, 152]


def test_a_method_for_averages_classifies_trials_that_it_did_not_learn(tmp_path):
    file = simulated_run(tmp_path / "source", 14, ("adult", "tool", "music"), task="categories", spacing=2.0)
    session, finished = replay(file, tmp_path / "study", "categories", method="miracle")
    assert 1 < max(event.n_averaged for event in session.of(Predicted)) <= 7
    assert load_model(finished.model).phases["stimulus"].n_trials <= 21
    assert finished.scores["stimulus"].n == 3


def test_a_subscriber_that_fails_stops_nothing(learned, tmp_path):
    setup = demo_setup("oddball", tmp_path, replay=learned[0])
    session = Watched(setup.model_copy(update={"decoding": DecodingConfig(mode="off"), "seconds": 1.0}))
    session.subscribe(lambda event: 1 / 0)
    with session:
        finished = session.wait(120)
    assert finished.error is None and read_file(finished.file).n_samples == 128


def test_a_resumed_recording_keeps_its_calibration(tmp_path):
    study = tmp_path / "study"
    simulated_run(study, n_blocks=10, code="replay", seed=1, schedule_seed=7)
    simulated_run(study, n_blocks=5, code="replay", seed=2, schedule_seed=8)
    setup = demo_setup("oddball", study, replay=simulated_run(tmp_path / "source", n_blocks=2))
    changes = {"source": setup.source.model_copy(update={"speed": 60.0}), "seed": 7, "first_trial": 40}
    with Watched(setup.model_copy(update=changes)) as session:
        finished = session.wait(200)
    assert len(session.of(Predicted)) == 8
    assert load_model(finished.model).phases["stimulus"].n_trials == 48


def test_a_copy_is_not_replayed_after_its_original(learned, tmp_path):
    for name in ("one", "two"):
        shutil.copytree(learned[0].parent, tmp_path / name)
    (recording,) = replayed_recordings(f"replay:{tmp_path}")
    assert "same EEG" in recording.warnings[-1]


def test_a_model_that_does_not_suit_the_source_stops_the_start_and_writes_nothing(learned, tmp_path):
    setup = demo_setup("oddball", tmp_path / "study", replay=learned[0], rename={"Oz": "POz"})
    with Watched(
        setup.model_copy(update={"decoding": DecodingConfig(mode="model", model=learned[2].model)})
    ) as session:
        finished = session.wait(120)
    assert "Oz" in finished.error and finished.file is None and not list(tmp_path.rglob("*.eeg"))


def test_a_saved_model_with_other_classes_is_told_of(learned):
    model, oddball = load_model(learned[2].model), load_preset("oddball")
    assert compatibility_warnings(model, oddball, simulated_eeg=True) == []
    unknown, foreign = compatibility_warnings(model, with_classes(oddball, ["novel", "target"], {}), simulated_eeg=True)
    assert "never met novel" in unknown and "may answer nontarget" in foreign


def test_short_flicker_trials_are_cut_alike_in_a_replay_and_from_the_file(tmp_path):
    file = simulated_run(tmp_path, 3, ("10Hz", "12Hz"), task="ssvep", spacing=3.27)
    live = DecoderConfig.of(demo_setup("ssvep", tmp_path, replay=file).protocol).processing
    assert live == load_dataset(Request([file], load_preset("ssvep"))).config.processing
    assert live.epochs["stimulus"].tmax == 3.2


def test_a_replay_can_rename_its_channels(learned, tmp_path):
    setup = demo_setup("oddball", tmp_path, replay=learned[0], rename={"Oz": "POz"})
    with Watched(setup.model_copy(update={"protocol": None, "seconds": 0.2})) as session:
        names = read_file(session.wait(120).file).info.ch_names
    assert "POz" in names and "Oz" not in names
