"""The view on a real session: a replay of real EEG, with the real trainer."""

import gc

import numpy as np
import psutil
import pytest
from PySide6.QtWidgets import QPushButton

from erpstudio.live.demo import demo_setup
from erpstudio.live.session import Session
from erpstudio.storage.readers.registry import read_file

PATIENCE = 180_000


@pytest.fixture(autouse=True)
def no_collection_on_the_sessions_threads():
    """They would destroy the widgets of earlier tests. The application guards against that in `open_window`."""
    gc.disable()
    yield
    gc.enable()


def test_a_replay_fills_the_panels_survives_its_trainer_and_keeps_a_note(watch, qtbot, real_data, tmp_path):
    folder, events = real_data / "recordings" / "muse-oddball", {"1": "nontarget", "2": "target"}
    setup = demo_setup("oddball", tmp_path, replay=folder, events=events)
    session = Session(setup.model_copy(update={"source": setup.source.model_copy(update={"speed": 4.0})}))
    view = watch(session)
    session.start()
    try:
        qtbot.waitUntil(lambda: view.model.shown.scored is not None, timeout=PATIENCE)
        qtbot.keyClicks(view.controls.note, "eyes closed\r")
        psutil.Process(session.helper_pids["trainer"]).kill()
        qtbot.waitUntil(lambda: any(notice.fault for notice in view.banner.rows), timeout=PATIENCE)
        next(row for notice, row in view.banner.rows.items() if notice.fault).findChild(QPushButton).click()
        qtbot.waitUntil(lambda: view.model.status.trainer == "running", timeout=PATIENCE)
        assert not any(notice.fault for notice in view.banner.rows)
        with qtbot.waitSignal(view.finished, timeout=PATIENCE) as signal:
            session.stop()
    finally:
        session.stop()
        assert session.wait(PATIENCE / 1000)
    (result,) = signal.args
    assert result.error is None
    assert view.controls.badge.text() == "REPLAY"
    assert view.docks["averages"].panel.counts.text().startswith(f"{result.kept} kept · {result.rejected} rejected")
    assert view.docks["prediction"].panel.score.scores == result.scores
    assert np.max(view.docks["importance"].panel.map.values) == 100
    assert "eyes closed" in view.docks["log"].panel.text.toPlainText()
    assert any("eyes closed" in f"{event.label}{event.details}" for event in read_file(result.file).events)
