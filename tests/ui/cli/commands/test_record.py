import os
import signal
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pytest

from erpstudio.storage.bids.study import Study
from erpstudio.storage.readers.registry import read_file
from tests.live.running import Amplifier, wait_until

posix = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and limits")
WHO = ("--subject", "01", "--task", "rest")


def written(study):
    return sum(file.stat().st_size for file in study.glob("sub-*/eeg/*.eeg"))


@posix
def test_256_channels_at_2048_hz_lose_nothing_and_ctrl_c_stops_cleanly(program, tmp_path):
    with Amplifier([f"E{index}" for index in range(256)], 2048.0) as amplifier:
        streams = ["--source", f"lsl:{amplifier.name}", "--markers", f"lsl:{amplifier.name}-markers"]
        command = [*program, "record", *streams, "--study", tmp_path, *WHO]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
            try:
                wait_until(lambda: written(tmp_path))
                marked = []
                for _ in range(8):
                    marked.append(amplifier.mark("go"))
                    wait_until(lambda: next(tmp_path.glob("sub-*/eeg/*.vmrk")).read_text().count(",go,") == len(marked))
                    size = written(tmp_path) + 256 * 1024 * 4  # half a second more of float32
                    wait_until(lambda size=size: written(tmp_path) >= size)
            finally:
                process.send_signal(signal.SIGINT)
            output, errors = process.communicate(timeout=60)
    assert process.returncode == 0 and "0 samples lost" in output, errors
    (run,) = Study(tmp_path).runs()
    recording = read_file(run.vhdr)
    numbers = recording.read(0, recording.n_samples)[-1]
    assert (np.diff(numbers) == 1).all() and len(recording.info.eeg_names) == 256
    np.testing.assert_allclose([numbers[event.sample] for event in recording.events], marked, atol=1, rtol=0)
    assert not Study(tmp_path).interrupted()


@posix
def test_a_disk_that_fills_stops_the_recording_and_keeps_it(program, tmp_path):
    def limit():
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (3 << 20, 3 << 20))

    command = [
        *program,
        "record",
        "--source",
        "simulated",
        "--montage",
        "128",
        "--rate",
        "2048",
        "--study",
        tmp_path,
        *WHO,
    ]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit, timeout=120)
    assert done.returncode == 2 and "are kept" in done.stderr and "Traceback" not in done.stderr
    assert mne.io.read_raw(Study(tmp_path).runs()[0].vhdr, verbose="error").n_times > 2048


def test_a_brainflow_board_gives_exactly_the_seconds_asked_for(cli, tmp_path):
    for _ in range(2):
        assert (
            cli("record", "--source", "brainflow:synthetic", "--study", tmp_path, *WHO, "--seconds", 1).returncode == 0
        )
    runs = Study(tmp_path).runs()
    assert [(run.number, read_file(run.vhdr).n_samples) for run in runs] == [(1, 250), (2, 250)]


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["--source", "lsl:no-such-stream"], "no-such-stream"),
        (["--source", "usb:3"], "usb:3"),
        (["--source", "replay:nowhere.fif"], "nowhere.fif"),
        (["--source", "simulated", "--subject", "../x"], "../x"),
        (["--source", "simulated", "--seconds", "-1"], "seconds"),
        (["--source", "simulated", "--method", "auto"], "--paradigm"),
    ],
)
def test_a_mistake_gets_one_message_and_leaves_no_study(cli, tmp_path, words, named):
    done = cli("record", "--study", tmp_path / "study", *WHO, *words)
    assert done.returncode == 2 and named in done.stderr and len(done.stderr.splitlines()) == 1
    assert not (tmp_path / "study").exists()


def test_the_next_recording_finishes_an_interrupted_run_and_says_how_to_go_on(cli, tmp_path):
    code = (
        "import os, sys; from tests.storage.bids.recording_child import *;"
        "one = Recorder(sys.argv[1], Participant(code='01'), 'oddball', INFO, seed=5, schedule_json=sys.argv[2]);"
        "one.write(block(0)); one.write(block(1)); os._exit(1)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path, '{"trials": [0, 1, 2]}'], cwd=Path(__file__).parents[4])
    assert Study(tmp_path).interrupted()
    done = cli("record", "--source", "simulated", "--study", tmp_path, *WHO, "--seconds", "0.5")
    assert done.returncode == 0 and not Study(tmp_path).interrupted()
    assert "0.4 s of EEG are kept" in done.stderr and "--seed 5 --first-trial 2" in done.stderr
