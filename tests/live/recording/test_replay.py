"""What a replay gives must depend on its EEG alone."""

import json
import socket

import mne
import pytest

from erpstudio.live.config import DecisionConfig
from erpstudio.live.demo import demo_setup
from erpstudio.live.events import Decided, Predicted, Started
from erpstudio.live.recording.replay import open_replay
from erpstudio.processing.duplicates.fingerprints import fingerprints
from erpstudio.protocol.loading import load_preset
from erpstudio.protocol.preprocessing import BEFORE_IMAGERY
from erpstudio.storage.model_file import load_model
from erpstudio.storage.readers.registry import read_file
from tests.live.running import ODDBALL, Watched, replay, simulated_run


@pytest.mark.parametrize(
    ("paradigm", "block", "n_blocks", "spacing"), [("oddball", ODDBALL, 25, 1.0), ("ssvep", ("10Hz", "12Hz"), 10, 3.1)]
)
def test_predictions_and_decisions_are_the_same_at_any_speed(tmp_path, paradigm, block, n_blocks, spacing):
    file = simulated_run(tmp_path / "source", n_blocks, block, task=paradigm, spacing=spacing)
    (slow, first), (fast, second) = (replay(file, tmp_path / str(speed), paradigm, speed=speed) for speed in (30, 3000))
    assert slow.of(Predicted) and slow.of(Predicted) == fast.of(Predicted)
    assert slow.of(Decided) and slow.of(Decided) == fast.of(Decided)
    assert first.scores == second.scores


@pytest.mark.parametrize(
    ("paradigm", "block", "n_blocks", "spacing"),
    [
        ("categories", ("adult", "tool", "music"), 30, 2.0),
        ("imagery", ("adult", "imagery/adult", "music", "imagery/music"), 30, 3.0),
        ("ssvep", ("10Hz", "12Hz"), 80, 1.2),
    ],
)
def test_with_no_effect_no_paradigm_is_above_chance(tmp_path, paradigm, block, n_blocks, spacing):
    file = simulated_run(tmp_path / "source", n_blocks, block, task=paradigm, effect=0.0, spacing=spacing)
    session, finished = replay(file, tmp_path / "study", paradigm, speed=3000)
    phases = load_preset(paradigm).processing.phases
    assert tuple(finished.scores) == ((*phases, BEFORE_IMAGERY) if paradigm == "imagery" else phases)
    sent = session.of(Predicted)  # the imagery control is scored, but neither sent nor saved
    assert (
        {event.phase for event in sent + session.of(Decided)} == set(load_model(finished.model).phases) == set(phases)
    )
    assert len(finished.predictions.read_text("utf-8").splitlines()) == 1 + len(sent)
    assert not any(score.beats_chance for score in finished.scores.values())
    for score in map(finished.scores.get, phases):
        assert score.n > 45 and score.balanced_accuracy.low < score.chance < score.balanced_accuracy.high


def test_free_use_in_a_replay_of_simulated_eeg_says_what_it_decides_about_and_that_it_is_simulated(tmp_path):
    simulated_run(tmp_path / "source", 20, effect=3.0)
    simulated_run(tmp_path / "source", 12, ("A/target", "B/nontarget"), effect=3.0, seed=1)  # seed 0 is a duplicate
    setup = demo_setup("oddball", tmp_path / "study", replay=tmp_path / "source")
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    changes = {
        "protocol": setup.protocol.changed(events={"A/target": "free", "B/nontarget": "free"}),
        "source": setup.source.model_copy(update={"speed": 3000.0}),
        "decisions": DecisionConfig(lsl=False, tcp_port=port),
    }
    session, clients = Watched(setup.model_copy(update=changes)), []
    session.subscribe(
        lambda event: isinstance(event, Started) and clients.append(socket.create_connection(("127.0.0.1", port)))
    )
    with session:
        finished = session.wait(200)
    with clients[0] as client, client.makefile(encoding="utf-8") as lines:
        sent = [json.loads(line) for line in lines]
    assert {decision["simulated"] for decision in sent} == {True}
    for stimulus, truth in (("A/target", "target"), ("B/nontarget", "nontarget")):
        names = [decision["name"] for decision in sent if decision["free"] and decision["stimulus"] == stimulus]
        assert names.count(truth) > 0.8 * len(names) > 3
    assert finished.kind == read_file(finished.file).info.kind == "simulated" and load_model(finished.model).simulated
    (averages,) = finished.study.rglob("*_ave.fif")
    assert "SIMULATED" in mne.io.read_info(averages, verbose="error")["description"]


def test_a_replay_is_scanned_once_unless_its_files_change(tmp_path):
    file = simulated_run(tmp_path, n_blocks=2)
    first = open_replay(f"replay:{file}")
    assert open_replay(f"replay:{file}") is first and first.fingerprints == fingerprints(read_file(file))
    samples = file.with_suffix(".eeg")
    samples.write_bytes(samples.read_bytes() * 2)
    assert open_replay(f"replay:{file}").recordings[0].n_samples == 2 * first.recordings[0].n_samples
