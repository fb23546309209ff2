"""Marking a channel bad during a run: in the files, the averages, the rejection and the decoder."""

from dataclasses import replace

import mne
import numpy as np
import pytest

import erpstudio
from erpstudio.analysis.predicting import predict_files
from erpstudio.live.config import DecodingConfig
from erpstudio.live.demo import demo_setup
from erpstudio.live.events import Averaged, BadsChanged, Notice, Predicted, Reaveraged, Retrained, Samples, Spectrum
from erpstudio.live.recording.bad_channels import BadChannels
from erpstudio.live.recording.monitor import Monitor
from erpstudio.protocol.loading import load_preset
from erpstudio.storage.bids.participant import Participant
from erpstudio.storage.bids.recorder import Recorder
from erpstudio.storage.model_file import load_model
from erpstudio.storage.readers.registry import read_file
from tests.live.running import CAP, Watched, simulated_run


def spoiled_run(folder, n_blocks, spoil):
    clean = read_file(simulated_run(folder / "clean", n_blocks))
    data = np.array(clean.read(0, clean.n_samples))
    spoil(data)
    recorder = Recorder(folder / "spoiled", Participant(code="01"), "oddball", clean.info)
    for block in replace(clean, read=lambda start, stop: data[:, start:stop]).blocks(4096):
        recorder.write(block)
    recorder.close()
    return recorder.run


def loosen_c3(data):
    data[CAP.index("C3")] += np.random.default_rng(0).normal(0, 400e-6, data.shape[1])


def protocol_with(reference):
    preset = load_preset("oddball")
    return preset.changed(processing=preset.processing.changed(reference=reference))


def watch(run, protocol, bads=(), marks=()):
    """Push a run through a monitor, changing its bad channels at some blocks. Return the events."""
    recording, events = read_file(run.vhdr), []
    monitor = Monitor(replace(recording.info, bads=bads), protocol, events.append)
    for index, block in enumerate(recording.blocks(100)):
        if index in marks:
            monitor.average_again(run.vhdr, replace(recording.info, bads=marks[index]), protocol)
        monitor.push(block)
    monitor.finish(run)
    return events


def last_averages(events):
    averages = {}
    for event in events:
        if isinstance(event, Averaged):
            averages[event.phase, event.label] = event.average
        elif isinstance(event, Reaveraged):
            averages |= event.averages
    return averages


@pytest.mark.parametrize("reference", ["average", ("C3", "C4")])
@pytest.mark.parametrize("marks", [{12: ("C3",)}, {5: ("Oz",), 6: ("C3",)}, {5: ("C3",), 20: ()}])
def test_averages_end_as_if_the_last_marks_had_been_made_before_the_run(tmp_path, reference, marks):
    run, protocol, bads = spoiled_run(tmp_path, 6, loosen_c3), protocol_with(reference), marks[max(marks)]
    expected, got = last_averages(watch(run, protocol, bads)), last_averages(watch(run, protocol, marks=marks))
    kept = sum(average.n_kept for average in got.values())
    assert kept >= 20 if bads else kept == 0
    for key, average in expected.items():
        assert (got[key].n_kept, got[key].rejections) == (average.n_kept, average.rejections)
        np.testing.assert_allclose(got[key].mean, average.mean, atol=1e-10)


def test_the_averages_go_on_if_the_file_cannot_be_read_again(tmp_path):
    run, events = spoiled_run(tmp_path, 2, loosen_c3), []
    recording, protocol = read_file(run.vhdr), load_preset("oddball")
    monitor = Monitor(recording.info, protocol, events.append)
    for index, block in enumerate(recording.blocks(100)):
        if index == 3:
            monitor.average_again(tmp_path / "moved.vhdr", replace(recording.info, bads=("C3",)), protocol)
        monitor.push(block)
    monitor.finish(run)
    assert sum("could not be averaged again" in event.text for event in events if isinstance(event, Notice)) == 1
    assert sum(isinstance(event, Averaged) for event in events) == 8


def test_the_reference_has_a_trace_and_a_flat_electrode_is_found_behind_it(tmp_path):
    def flatten(data):
        data[CAP.index("Oz")] = 0

    events = watch(spoiled_run(tmp_path, 2, flatten), protocol_with(("Cz",)))
    traces = np.hstack([event.data for event in events if isinstance(event, Samples)])
    assert traces[CAP.index("Cz")].std() > 1e-6
    np.testing.assert_allclose(traces[CAP.index("Oz")], -traces[CAP.index("Cz")], atol=1e-9)
    assert {tuple(event.dead.items()) for event in events if isinstance(event, Spectrum)} == {(("Oz", "flat"),)}


def test_marks_reach_the_sidecars_can_be_undone_and_leave_a_channel(tmp_path):
    run, events = spoiled_run(tmp_path, 1, loosen_c3), []
    marks = BadChannels(read_file(run.vhdr).info, protocol_with("recorded").processing, run, str, events.append)
    for name in (*CAP, "nose"):
        marks.ask(name, True)
    marks.ask("Fz", False)
    marks.apply()
    assert read_file(run.vhdr).info.bads == tuple(run.metadata()["signal"]["bads"]) == events[-1].bads == CAP[1:-1]
    refused = [event.text.split(".")[0] for event in events if isinstance(event, Notice)]
    assert refused == ["PO8 is not marked bad", "nose is not marked bad"]


def replay_marking_c3(file, study, **decoding):
    setup = demo_setup("oddball", study, replay=file)
    source = setup.source.model_copy(update={"speed": 30.0})
    session = Watched(setup.model_copy(update={"source": source, "decoding": DecodingConfig(**decoding)}))

    def mark(event):
        if isinstance(event, Predicted):
            session.mark_bad("C3")

    session.subscribe(mark)
    with session:
        finished = session.wait(200)
    changes = [] if read_file(file).info.bads else [BadsChanged(("C3",))]
    assert finished.error is None and session.of(BadsChanged) == changes
    assert not [notice for notice in session.of(Notice) if notice.level == "alarm"]
    return session, finished


def test_a_session_learns_again_without_the_channel_and_a_saved_model_gets_it_interpolated(tmp_path):
    file = spoiled_run(tmp_path, 25, loosen_c3).vhdr
    session, finished = replay_marking_c3(file, tmp_path / "study")
    (channels,) = finished.study.rglob("*_channels.tsv")
    assert [line.split("\t")[0] for line in channels.read_text("utf-8").splitlines() if "bad" in line] == ["C3"]
    assert finished.kept > 90
    assert "C3" not in mne.read_evokeds(next(finished.study.rglob("*_ave.fif")), 0, verbose=False).ch_names
    model = load_model(finished.model)
    assert "C3" in session.of(Retrained)[0].ch_names and "C3" not in model.ch_names
    assert model.phases["stimulus"].n_trials == 100
    assert len(predict_files(model, [finished.file]).rows) == 100

    clean = simulated_run(tmp_path / "other", 15, seed=1)
    erpstudio.save_model(erpstudio.train([clean], paradigm="oddball"), tmp_path / "model.zip")
    session, finished = replay_marking_c3(file, tmp_path / "again", mode="model", model=tmp_path / "model.zip")
    (told,) = [index for index, one in enumerate(session.events) if "interpolation" in getattr(one, "text", "")]
    before, after = (
        [bool(one.rejected) for one in part if isinstance(one, Predicted)]
        for part in (session.events[:told], session.events[told:])
    )
    assert all(before) and sum(after) <= 0.1 * len(after)

    from_file = predict_files(load_model(tmp_path / "model.zip"), [finished.file])
    assert sum("needs C3" in warning for warning in from_file.warnings) == 1
    marked_before, _ = replay_marking_c3(finished.file, tmp_path / "third", mode="model", model=tmp_path / "model.zip")
    assert sum("needs C3" in notice.text for notice in marked_before.of(Notice)) == 1
    expected = [row.probabilities["target"] for row in from_file.rows]
    for live in (session.of(Predicted)[-len(after) :], marked_before.of(Predicted)):
        np.testing.assert_allclose([one.probabilities["target"] for one in live], expected[-len(live) :], atol=1e-5)
