"""Memory over two hours of the 14 categories, replayed fast through the real window, recorder and trainer.

Growth is counted from the tenth minute, when every buffer and library is in place. The cap is smaller than the other
parts' unless asked: two hours of 128 electrodes at 512 Hz take 4 GB of disk here.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import psutil
from common.live_stream import CH_NAMES, Participant, protocol, trial_plan
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from erpstudio.acquisition.source import SourceSettings
from erpstudio.live.config import SessionConfig
from erpstudio.processing.signal import Block, Event, SignalInfo
from erpstudio.storage.bids import participant
from erpstudio.storage.bids.recorder import Recorder
from ui.desktop.application import open_window

SECONDS, SETTLED, BETWEEN_TRIALS, SPEED = 7200, 600, 2.45, 150
WHO = participant.Participant(code="benchmark")


def write_recording(study: Path, n_channels: int, sfreq: int) -> Path:
    """Write the simulated two hours."""
    info = SignalInfo(CH_NAMES[:n_channels], ("eeg",) * n_channels, sfreq, line_freq=50, kind="simulated")
    recorder, person = Recorder(study, WHO, "categories", info), Participant(n_channels, sfreq)
    trials = trial_plan(np.arange(2, SECONDS - 2, BETWEEN_TRIALS), sfreq)
    for start in range(0, SECONDS * sfreq, 60 * sfreq):
        stop = start + 60 * sfreq
        markers = tuple(Event(sample, str(code)) for sample, code in trials if start <= sample < stop)
        recorder.write(Block(start, person.samples(start, stop, trials).T * np.float32(1e-6), markers))
    recorder.close()
    return recorder.run.vhdr


def measure(folder: Path, n_channels: int, sfreq: int) -> dict[str, float]:
    """Replay it, and look at the resident memory a few times a second."""
    source = SourceSettings(source=f"replay:{write_recording(folder / 'source', n_channels, sfreq)}", speed=SPEED)
    setup = SessionConfig(
        study=folder / "study", participant=WHO, task="categories", source=source, protocol=protocol()
    )
    looks = []
    with open_window(None) as window:
        window.record(setup)
        view, session = window.recording.view, window.recording.session

        def look() -> None:
            if view.model.status.state == "recording":
                processes = (psutil.Process(), psutil.Process(session.helper_pids["trainer"]))
                looks.append((view.model.status.seconds, *(one.memory_info().rss / 1e6 for one in processes)))

        timer = QTimer(interval=100)
        timer.timeout.connect(look)
        timer.start()
        view.finished.disconnect()
        view.finished.connect(lambda: QApplication.exit())
        QApplication.exec()
        timer.stop()
        result, epoch = session.wait(), next(iter(view.model.shown.averages.values())).mean
    if result.error:
        raise SystemExit(f"The replay failed: {result.error}")
    seconds, own, trainer = np.array([one for one in looks if one[0] >= SETTLED]).T
    span = SECONDS - SETTLED
    return {
        "memory_growth_window_mb": round(np.polyfit(seconds, own, 1)[0] * span, 1),
        "memory_growth_trainer_mb": round(np.polyfit(seconds, trainer, 1)[0] * span, 1),
        "memory_of_epochs_mb": round(span / BETWEEN_TRIALS * epoch.size * 4 / 1e6, 1),
        "memory_peak_window_mb": round(own.max()),
        "memory_peak_trainer_mb": round(trainer.max()),
        "memory_hours": round(result.seconds / 3600, 2),
        "memory_electrodes": n_channels,
        "memory_sfreq": sfreq,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--electrodes", type=int, default=32)
    parser.add_argument("--sfreq", type=int, default=256)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        print(json.dumps(measure(Path(name), arguments.electrodes, arguments.sfreq)))
