import csv
import json
import os
import threading
from dataclasses import replace
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from erpstudio.errors import UserError
from erpstudio.processing.signal import Block, Event
from erpstudio.storage.bids.participant import Participant
from erpstudio.storage.bids.recorder import Recorder
from erpstudio.storage.bids.study import Study
from erpstudio.storage.readers.registry import read_file
from tests.storage.made import EVENTS, INFO, feed, marks, noise, record, start, validator_errors

ODD_TEXTS = ["=cmd|' /C calc'!A0", "a,b\tc\nMk9=Stimulus,x,1,1,0", '"quoted', "n/a", "顔 😀", "[Comment]", "#1", "\\1"]


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines(), delimiter="\t"))


def test_a_study_is_valid_while_recording_and_after(tmp_path):
    root = tmp_path / "study"
    odd = tuple(Event(10 + i, text, details={"text": text, "response_time": text}) for i, text in enumerate(ODD_TEXTS))
    record(root, protocol_toml="name = 'x'", schedule_json="{}", seed=1).derivative("predictions.tsv").write_text("a\n")
    record(root, replace(INFO, kind="simulated", line_freq=None, reference=""), odd, code="02")
    start(root, code="nothing").close()
    person = Participant(code="03", age=31, handedness="left", consent=True, photosensitive=False)
    unmarked, running = Recorder(root, person, "rest", INFO), start(root)
    feed(unmarked, noise(6, 100))
    feed(running, noise(6, 1000), EVENTS)
    assert validator_errors(root) == []
    unmarked.close()
    running.close(refresh_rate=60.0)
    assert validator_errors(root) == []
    assert Study(root).participants()[2] == person
    assert running.run.metadata()["refresh_rate"] == 60.0


def test_a_run_opens_with_mne_and_mne_bids(tmp_path):
    run = record(tmp_path)
    plain = mne.io.read_raw(run.vhdr, verbose="warning")
    bids = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(run.vhdr), verbose="warning")
    for raw, boundaries in ((plain, [400, 425]), (bids, [])):
        np.testing.assert_allclose(raw.get_data(), noise(6, 1024), rtol=1e-7)
        samples = raw.time_as_index(raw.annotations.onset, use_rounding=True)
        is_boundary = raw.annotations.description == "New Segment/"
        assert samples[~is_boundary].tolist() == [one.sample for one in EVENTS]
        assert samples[is_boundary].tolist() == boundaries
        assert np.isnan(raw.get_data(reject_by_annotation="nan", verbose="error")[0]).sum() == 25
    assert list(bids.annotations.description) == [event.label for event in EVENTS]
    assert (bids.get_channel_types(), bids.info["bads"], bids.info["line_freq"]) == (list(INFO.ch_types), ["Pz"], 50)


@pytest.mark.parametrize("closed", [True, False])
def test_a_run_reads_back_exactly(tmp_path, closed):
    info = replace(INFO, sfreq=1000.012, kind="replay")
    recorder = start(tmp_path, info)
    feed(recorder, noise(6, 1024), EVENTS)
    if closed:
        recorder.close()
    recording = read_file(recorder.run.vhdr)
    assert (recording.info, recording.events) == (info, EVENTS)
    np.testing.assert_array_equal(recording.read(0, 1024), noise(6, 1024))
    recorder.close()


def test_a_trials_row_has_its_outcome(tmp_path):
    late = Event(50, "imagery/cat", details={"trial": 0})
    recorder = start(tmp_path)
    feed(recorder, noise(6, 1024), EVENTS)
    recorder.write(Block(1024, noise(6, 0), (late,)))
    recorder.close()
    rows = {row["trial_type"]: row for row in rows_of(recorder.run.sidecar("events.tsv"))}
    wanted = ("onset", "sample", "duration", "stimulus_file", "response", "response_time", "result", "dropped_frames")
    assert [rows["target"][key] for key in wanted] == [
        "0.390625",
        "100",
        "0.5",
        "cats/1.png",
        "space",
        "0.39",
        "hit",
        "2",
    ]
    assert (rows["nontarget"]["response"], rows["nontarget"]["result"]) == ("n/a", "correct rejection")
    assert list(rows)[:3] == ["run/start", "imagery/cat", "target"]
    assert rows["imagery/cat"]["result"] == "hit"


def test_a_repeated_trial_keeps_each_outcome(tmp_path):
    events = [
        Event(100 * turn + offset, label, details={"trial": 4, **more})
        for turn, result in enumerate(["miss", "hit"])
        for offset, label, more in [(1, "target", {}), (50, "outcome", {"result": result})]
    ]
    rows = rows_of(record(tmp_path, events=events).sidecar("events.tsv"))
    assert [row["result"] for row in rows if row["trial_type"] == "target"] == ["miss", "hit"]


def test_sourcedata_keeps_timestamps_protocol_and_seed(tmp_path):
    run = record(tmp_path, protocol_toml="name = 'é'\n", schedule_json='{"trials": [1, 2, 3]}', seed=42)
    np.testing.assert_array_equal(np.fromfile(run.sourcedata("timestamps.f64"), "<f8"), 1000 + np.arange(1024) / 256)
    assert run.sourcedata("protocol.toml").read_text("utf-8") == "name = 'é'\n"
    assert (run.metadata()["seed"], run.metadata()["format"], Study(tmp_path).recover(run).n_trials) == (42, 1, 3)
    assert json.loads(run.sourcedata("markers.jsonl").read_text().splitlines()[1])["timestamp"] == 7.25


@pytest.mark.parametrize(("kind", "word"), [("simulated", "SIMULATED"), ("replay", "REPLAY")])
def test_what_is_not_a_measurement_says_so_even_in_a_copy(tmp_path, kind, word):
    run = record(tmp_path / "study", replace(INFO, kind=kind))
    assert word in json.loads(run.sidecar("eeg.json").read_text())["TaskDescription"]
    for suffix in (".vhdr", ".vmrk", ".eeg"):
        (tmp_path / f"copy{suffix}").write_bytes(run.vhdr.with_suffix(suffix).read_bytes())
    copy = read_file(tmp_path / "copy.vhdr")
    assert copy.info.kind == kind
    assert [mark for mark in marks(copy) if mark[0] < 900] == [(one.sample, one.label) for one in EVENTS[:-1]]


@settings(max_examples=15)
@given(st.lists(st.sampled_from(ODD_TEXTS) | st.text(min_size=1), min_size=3, max_size=3, unique=True))
def test_any_text_stays_text(tmp_path_factory, texts):
    info = replace(INFO, ch_names=(*texts, "VEOG ", "TRG ", "AccX "), bads=(texts[0],))
    events = tuple(Event(10 * i, text, details={"text": text}) for i, text in enumerate(texts))
    run = record(tmp_path_factory.mktemp("text"), info, events, n_samples=100)
    assert (read_file(run.vhdr).info, read_file(run.vhdr).events) == (info, events)
    assert len(mne.io.read_raw(run.vhdr, verbose="error").annotations) == 3
    rows = rows_of(run.sidecar("events.tsv"))
    assert [row["sample"] for row in rows] == ["0", "10", "20"]
    assert not any(cell.startswith(("=", "@", '"')) for row in rows for cell in row.values())


@pytest.mark.parametrize("code", ["../up", "a b", "a_b", "", "José", "x" * 41, "a\n/b"])
def test_a_code_that_cannot_be_a_file_name_is_refused(tmp_path, code):
    with pytest.raises(UserError, match="participant code"):
        start(tmp_path / "study", code=code)
    assert not list(tmp_path.iterdir())


def test_codes_that_differ_only_in_case_are_refused(tmp_path):
    record(tmp_path, code="P1")
    with pytest.raises(UserError, match="only in case"):
        start(tmp_path, code="p1")


def test_nothing_is_overwritten(tmp_path):
    first = record(tmp_path)
    for path in first.vhdr.parent.iterdir():
        path.unlink()  # its sourcedata is still there
    assert [record(tmp_path).number, record(tmp_path, task="other").number, record(tmp_path).number] == [2, 1, 3]


def test_a_labs_own_columns_survive(tmp_path):
    (tmp_path / "participants.tsv").write_bytes("Participant_ID\tGroup\r\nsub-09\tcontrôle\r\n".encode("utf-16"))
    record(tmp_path)
    assert rows_of(tmp_path / "participants.tsv") == [
        {"participant_id": "sub-09", "Group": "contrôle"},
        {"participant_id": "sub-01", "Group": "n/a"},
    ]


def test_a_run_without_samples_leaves_nothing(tmp_path):
    start(tmp_path).close()
    assert not list(tmp_path.rglob("sub-*_eeg*"))
    assert (Study(tmp_path).runs(), Study(tmp_path).interrupted()) == ([], [])


def test_samples_are_forced_to_disk_without_another_write(tmp_path, monkeypatch):
    recorder, synced, real = start(tmp_path), threading.Event(), os.fsync
    signal = recorder.run.vhdr.with_suffix(".eeg")

    def watched(descriptor):
        real(descriptor)
        if os.path.samestat(os.fstat(descriptor), signal.stat()):
            synced.set()

    monkeypatch.setattr(os, "fsync", watched)
    feed(recorder, noise(6, 10))
    assert synced.wait(30)
    recorder.close()


def test_256_channels_at_2048_hz_lose_nothing(tmp_path):
    info = replace(INFO, ch_names=tuple(f"E{i}" for i in range(256)), ch_types=("eeg",) * 256, sfreq=2048.0, bads=())
    recorder, data = start(tmp_path, info), noise(256, 2048 * 4)
    feed(recorder, data, size=32)
    recorder.close()
    np.testing.assert_array_equal(read_file(recorder.run.vhdr).read(0, 2048 * 4), data)


def test_the_sample_study_of_format_1_opens():
    study = Study(Path(__file__).parents[2] / "samples" / "study" / "format-1")
    (run,) = study.runs()
    recording = read_file(run.vhdr)
    assert (recording.info, recording.events) == (replace(INFO, kind="simulated"), EVENTS)
    assert recording.read(0, 1024)[0].std() == pytest.approx(1e-5, rel=0.1)
    assert (run.metadata()["seed"], run.metadata()["next_trial"], study.interrupted()) == (7, 2, [])
    assert study.participants() == [Participant(code="01", age=30, handedness="right", consent=True)]


def test_a_later_format_is_refused(tmp_path):
    run = record(tmp_path)
    run.sidecar("eeg.json").write_text(run.sidecar("eeg.json").read_text().replace('"format": 1', '"format": 2'))
    with pytest.raises(UserError, match="Update ERP Studio"):
        read_file(run.vhdr)
