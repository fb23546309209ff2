import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import mne
import numpy as np
import pytest

from erpstudio import atomic as durable
from erpstudio.errors import UserError
from erpstudio.processing.signal import Block, Event
from erpstudio.storage.bids.study import Study
from erpstudio.storage.readers.registry import read_file
from tests.storage.bids.recording_child import SIZE
from tests.storage.made import EVENTS, INFO, feed, marks, noise, record, start

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits and permissions")


@pytest.fixture
def child():
    started = []

    def launch(root, mode="plain", go=True):
        command = [sys.executable, Path(__file__).with_name("recording_child.py"), root, mode]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        started.append(subprocess.Popen(command, text=True, bufsize=1, **pipes))
        started[-1].stdin.write("\n" * go)
        return started[-1]

    yield launch
    for process in started:
        process.kill()
        process.wait()


def assert_counts_samples(run, least):
    raw = mne.io.read_raw(run.vhdr, verbose="warning")
    assert raw.n_times >= least
    np.testing.assert_allclose(raw.get_data()[-1] * 1e6, np.arange(raw.n_times), rtol=1e-6)
    assert len(raw.annotations) >= 2 * (least // SIZE)
    return raw.n_times


@pytest.mark.parametrize("blocks", [1, 37, 400])
def test_a_killed_run_opens_as_it_is_and_is_recovered(tmp_path, child, blocks):
    process, study = child(tmp_path), Study(tmp_path)
    lines = [process.stdout.readline() for _ in range(blocks)]
    process.kill()
    written = int([*lines, *process.stdout][-1].split()[1])
    process.wait()
    (run,) = study.interrupted()
    n_samples = assert_counts_samples(run, written)
    before = marks(read_file(run.vhdr))
    recovery = study.recover(run)
    assert written // SIZE <= recovery.next_trial <= n_samples // SIZE
    assert (recovery.seconds, recovery.seed, recovery.run.metadata()["status"]) == (n_samples / 250, 5, "recovered")
    assert marks(read_file(run.vhdr))[: len(before)] == before
    assert study.interrupted() == []
    assert study.recover(run) == recovery
    assert not list(tmp_path.rglob("*.tmp"))


def test_a_run_that_another_instance_records_is_left_alone(tmp_path, child):
    process, study = child(tmp_path), Study(tmp_path)
    process.stdout.readline()
    assert study.interrupted() == []
    with pytest.raises(UserError, match="still being recorded"):
        study.recover(study.runs()[0])
    assert record(tmp_path).number == 2


def test_instances_that_start_together_never_share_a_run(tmp_path, child):
    processes = [child(tmp_path, "many", go=False) for _ in range(3)]
    for process in processes:
        process.stdin.write("\n\n")
    numbers = [int(line.split()[0]) for process in processes for line in process.communicate()[0].splitlines()]
    assert sorted(numbers) == list(range(1, 16))
    assert [read_file(run.vhdr).n_samples for run in Study(tmp_path).runs()] == [SIZE] * 15


def crashed_copy(tmp_path, events=EVENTS, n_samples=1024, **more):
    """Return a study as a crash would leave it now."""
    recorder = start(tmp_path / "live", **more)
    feed(recorder, noise(6, n_samples), events)
    study = Study(shutil.copytree(tmp_path / "live", tmp_path / "crashed", ignore=shutil.ignore_patterns(".locks")))
    recorder.close()
    return study


def test_files_torn_by_a_power_cut_are_mended(tmp_path):
    study = crashed_copy(tmp_path)
    (run,) = study.interrupted()
    for path, torn in [
        (run.vhdr.with_suffix(".eeg"), b"\1" * 9),
        (run.vhdr.with_suffix(".vmrk"), b";k11=Stimu"),
        (run.sidecar("events.tsv"), b"3.9\t0\t99"),
        (run.sourcedata("markers.jsonl"), b'{"sample": 99\0\0\0'),
    ]:
        with path.open("ab") as file:
            file.write(torn)
    assert read_file(run.vhdr).events == EVENTS
    recovery = study.recover(run)
    assert (recovery.next_trial, recovery.info, recovery.participant.code) == (2, INFO, "01")
    for path in run.vhdr.parent.iterdir():
        if path.suffix != ".vmrk":
            assert path.read_bytes() == (tmp_path / "live" / path.relative_to(study.root)).read_bytes()


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([], 8),
        ([("target", 8, None)], 8),
        ([("outcome", 8, "hit"), ("outcome", 9, "interrupted")], 9),
        ([("outcome", 12, None), ("outcome", 3, None), ("outcome", None, None)], 4),
    ],
)
def test_the_next_trial_follows_the_last_whole_one(tmp_path, events, expected):
    events = [
        Event(i, label, details={"trial": trial, "result": result}) for i, (label, trial, result) in enumerate(events)
    ]
    study = crashed_copy(tmp_path, events, first_trial=8)
    assert study.recover(study.interrupted()[0]).next_trial == expected


def test_recovery_deletes_nothing_of_a_run_whose_samples_were_moved(tmp_path):
    study = crashed_copy(tmp_path)
    (run,) = study.interrupted()
    run.vhdr.with_suffix(".eeg").rename(tmp_path / "safe.eeg")
    with pytest.raises(UserError, match="moved or deleted"):
        study.recover(run)
    assert run.sidecar("events.tsv").exists()


def test_a_crash_before_the_first_sample_is_cleared_away(tmp_path):
    study = crashed_copy(tmp_path, (), 0)
    recovery = study.recover(study.interrupted()[0])
    assert (recovery.seconds, recovery.next_trial, study.runs(), study.interrupted()) == (0, 0, [], [])


@posix
def test_a_disk_that_takes_no_more_keeps_what_was_written(tmp_path, child):
    output, message = child(tmp_path, "small").communicate("\n")
    written, (run,) = int(output.split()[-1]), Study(tmp_path).runs()
    assert f"The first {written / 250:.1f} s of the run are kept" in message
    assert assert_counts_samples(run, written) * 7 * 4 == run.vhdr.with_suffix(".eeg").stat().st_size
    assert (run.metadata()["status"], Study(tmp_path).interrupted()) == ("cut short", [])


def test_a_full_disk_is_named_and_a_failed_close_can_be_recovered(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    recorder = start(tmp_path)
    feed(recorder, noise(6, 1024), EVENTS)
    with monkeypatch.context() as patch:
        patch.setattr(durable.GrowingFile, "append", full)
        patch.setattr(os, "fsync", full)
        with pytest.raises(UserError, match=r"is full.*4\.0 s"):
            recorder.write(Block(1024, noise(6, 10)))
        with pytest.raises(UserError, match="is full"):
            recorder.close()
    assert Study(tmp_path).recover(Study(tmp_path).interrupted()[0]).seconds == 4
    assert read_file(recorder.run.vhdr).events == EVENTS


def test_a_nearly_full_disk_is_told_beforehand(tmp_path, monkeypatch):
    study = Study(tmp_path / "not" / "yet")
    assert study.disk_free() > 0
    for free, warned in [(10**10, False), (10**8, True), (10**6, True)]:
        monkeypatch.setattr(shutil, "disk_usage", lambda _, free=free: SimpleNamespace(free=free))
        assert ("nearly full" in (study.space_warning(INFO, 600) or "")) == warned
    assert (study.runs(), study.participants(), study.interrupted(), study.root.exists()) == ([], [], [], False)
    with pytest.raises(UserError, match="is full"):
        start(study.root)


@posix
def test_a_read_only_folder_is_named(tmp_path, child):
    tmp_path.chmod(0o555)
    _, message = child(tmp_path / "study", "unprivileged").communicate("\n")
    tmp_path.chmod(0o755)
    assert "is read-only" in message
    assert len(message.splitlines()) == 1


def test_a_file_in_the_studys_place_is_named(tmp_path):
    (tmp_path / "study").write_text("mine")
    with pytest.raises(UserError, match="Choose another folder"):
        start(tmp_path / "study")
    assert (tmp_path / "study").read_text() == "mine"
