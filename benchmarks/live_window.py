"""Frames, stalls and prediction delay of the real window, at 1600x900 with all 128 traces and all 14 averages.

The first 490 trials come in a rush, so that the model soon has a whole session's trials to retrain on. Then 70 come at
five times the published rate. Frames and predictions are measured over those 70; stalls over the whole recording.
"""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
from common.live_stream import CH_NAMES, SFREQ, amplifier, protocol, source_settings
from PySide6.QtWidgets import QApplication

from erpstudio.live import events
from erpstudio.live.config import SessionConfig
from erpstudio.protocol.lsl import load_lsl
from erpstudio.storage.bids.participant import Participant
from ui.desktop.application import open_window

RUSH, MEASURED = 1 + 0.05 * np.arange(490), 1 + 0.5 * np.arange(70) + 0.003 * (np.arange(70) % 7)
LONGEST = 300.0
clock = load_lsl().local_clock


class Listener:
    """Notes when things happen, on the session's threads."""

    def __init__(self) -> None:
        self.stamps: dict[int, float] = {}
        self.predictions: list[tuple[float, events.Predicted]] = []
        self.models: list[tuple[float, events.Retrained]] = []

    def __call__(self, event: events.LiveEvent) -> None:
        match event:
            case events.Predicted():
                self.predictions.append((clock(), event))
            case events.Samples():
                self.stamps |= {one.sample: one.timestamp for one in event.events if one.timestamp}
            case events.Retrained():
                self.models.append((clock(), event))

    def delays(self, since: float) -> list[float]:
        """Return the seconds from the moment each epoch's last sample was taken until its prediction was out."""
        delays = []
        for published, event in self.predictions:
            marker = round(event.onset * SFREQ)
            if self.stamps[marker] >= since:
                delays.append(published - self.stamps[marker] - (event.last_sample - marker) / SFREQ)
        return delays


def measure(study: Path) -> dict[str, float]:
    """Record once."""
    listener, frames, since = Listener(), [], None
    with amplifier() as (name, cue), open_window(None) as window:
        window.showNormal()
        window.setGeometry(0, 0, 1600, 900)
        setup = SessionConfig(
            study=study,
            participant=Participant(code="benchmark"),
            task="categories",
            source=source_settings(name),
            protocol=protocol(),
            seconds=LONGEST,
        )
        window.record(setup, listener)
        view, session = window.recording.view, window.recording.session
        view.docks["eeg"].panel.everything.setChecked(True)
        view.model.select_branch(view.model.tree.top)  # every class, where the view would start with two branches

        def frame() -> None:
            nonlocal since
            start = clock()
            view.advance()
            for _ in range(3):  # a chart's scene asks its widget to repaint, which asks the window
                QApplication.sendPostedEvents()
            if view.model.status.state != "recording":
                return
            if not frames:
                cue(RUSH)
            frames.append((start, clock()))
            if since is None and listener.models and listener.models[-1][1].n_trials >= 0.8 * len(RUSH):
                if start > frames[0][0] + RUSH[-1] + 2:
                    since = start
                    cue(MEASURED)
            if since and start > since + MEASURED[-1] + 2:
                session.stop()

        view.timer.timeout.disconnect()
        view.timer.timeout.connect(frame)
        view.finished.disconnect()
        view.finished.connect(lambda: QApplication.exit())
        cpu = time.process_time()
        QApplication.exec()
        cpu, size, result = time.process_time() - cpu, window.size(), session.wait()
    if result.error or since is None:
        raise SystemExit(f"The recording failed: {result.error or 'the trainer never caught up'}")
    starts, ends = np.array(frames).T
    took, delays = 1e3 * (ends - starts)[starts >= since], 1e3 * np.array(listener.delays(since))
    models = [model for when, model in listener.models if when >= since]
    return {
        "frame_ms_p95": round(np.percentile(took, 95), 1),
        "prediction_ms_p95": round(np.percentile(delays, 95), 1),
        "longest_stall_ms": round(1e3 * np.diff(ends).max(), 1),
        "samples_lost": result.lost_samples,
        "frame_ms_median": round(np.median(took), 1),
        "frames_per_second": round(len(took) / (ends[-1] - since), 1),
        "prediction_ms_median": round(np.median(delays), 1),
        "predictions_measured": len(delays),
        "retrainings_meanwhile": len(models),
        "trials_in_last_model": listener.models[-1][1].n_trials,
        "classes_in_last_model": len(listener.models[-1][1].tree.leaves),
        "averages_drawn": sum(len(chart.curves) for chart in view.docks["averages"].panel.charts.values()),
        "window_process_cpu_percent": round(100 * cpu / result.seconds, 1),
        "window_width": size.width(),
        "window_height": size.height(),
        "electrodes": len(CH_NAMES),
        "sfreq": SFREQ,
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(measure(Path(folder, "study"))))
