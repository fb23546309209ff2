import os
import shutil
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
from PySide6.QtCore import QTimer
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QDialog, QMessageBox

from erpstudio.acquisition.source import SourceSettings
from erpstudio.live.config import DecodingConfig, SessionConfig
from erpstudio.live.events import Samples
from erpstudio.processing.channels.headsets import CAPS
from erpstudio.processing.signal import Block, Event, SignalInfo
from erpstudio.protocol.loading import load_preset, protocol_text
from erpstudio.protocol.schedule import make_schedule
from erpstudio.storage.bids.participant import Participant
from erpstudio.storage.bids.recorder import Recorder
from erpstudio.storage.bids.study import Study
from tests.ui.desktop.driving import PATIENCE, answer, answer_file_dialog, overflow, press, settle, words
from ui.desktop import theme
from ui.desktop.application import run_live
from ui.desktop.error_log import log_path
from ui.desktop.wizard.steps import SUMMARY


def only_eeg(study, source="simulated"):
    who, wire, off = Participant(code="01"), SourceSettings(source=source), DecodingConfig(mode="off")
    return SessionConfig(
        study=study, participant=who, task="rest", source=wire, protocol=load_preset("external"), decoding=off
    )


def trigger(window, text):
    (action,) = [one for one in window.findChildren(QAction) if one.text().replace("&", "") == text]
    action.trigger()
    return action


def test_the_first_window_loads_no_heavy_library():
    code = "import sys, ui.desktop.application; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "scipy", "mne", "sklearn", "pyqtgraph", "pandas", "qtawesome", "PyQt6", "pylsl"} & set(loaded)


def test_an_error_is_shown_while_the_recording_goes_on_and_closing_asks_first(qtbot, launch, tmp_path):
    window = launch()
    window.record(only_eeg(tmp_path / "study"))
    model = window.recording.view.model
    qtbot.waitUntil(lambda: model.status.seconds > 0, timeout=PATIENCE)
    for _ in range(2):
        QTimer.singleShot(0, lambda: 1 / 0)
    threading.Thread(target=lambda: {}["<b>key"]).start()
    qtbot.waitUntil(lambda: "ZeroDivisionError" in words(window) and "<b>key" in words(window), timeout=PATIENCE)
    assert log_path().read_text("utf-8").count("ZeroDivisionError") == 1
    assert not trigger(window, "Start page").isEnabled()

    answer("Carry on")
    assert not window.close()
    before = model.status.seconds
    qtbot.waitUntil(lambda: model.status.seconds > before, timeout=PATIENCE)
    answer("Stop recording")
    window.close()
    qtbot.waitUntil(lambda: not window.isVisible(), timeout=PATIENCE)
    (run,) = Study(tmp_path / "study").runs()
    assert run.metadata()["status"] == "finished" and run.metadata()["seconds"] > before


def test_a_recording_that_cannot_start_says_why(qtbot, window, tmp_path):
    window.record(only_eeg(tmp_path, f"replay:{tmp_path / 'gone.fif'}"))
    qtbot.waitUntil(lambda: window.page is window.start_page, timeout=PATIENCE)
    assert "did not start" in window.banner.text and "gone.fif" in window.banner.text


@pytest.mark.skipif(sys.platform == "win32", reason="there a process cannot send itself Ctrl-C")
def test_ctrl_c_ends_a_live_run_cleanly(qapp, tmp_path):
    def listener(event):
        if isinstance(event, Samples) and event.first_sample == 0:
            os.kill(os.getpid(), signal.SIGINT)

    finished = run_live(only_eeg(tmp_path), tmp_path / "new" / "a.png", exit_when_done=True, listener=listener)
    assert (finished.error, Study(tmp_path).runs()[0].metadata()["status"]) == (None, "finished")
    assert (tmp_path / "new" / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.fixture
def crashed(tmp_path):
    """A study as it is on disk in the middle of a run, after five trials."""
    names, protocol = CAPS["10-10 (32)"], load_preset("oddball")
    info = SignalInfo(names, ("eeg",) * 32, 256.0, bads=("T7",), kind="simulated")
    schedule = make_schedule(protocol, 11)
    who = Participant(code="03", age=40, consent=True)
    recorder = Recorder(tmp_path / "live", who, "p300", info, protocol_text(protocol), schedule.model_dump_json(), 11)
    marks = [(at, label) for at in range(5) for label in (schedule.trials[at].label, "outcome")]
    events = tuple(Event(100 * (n + 1), label, details={"trial": at}) for n, (at, label) in enumerate(marks))
    recorder.write(Block(0, np.random.default_rng(0).normal(0, 1e-5, (32, 2560)).astype("f"), events))
    shutil.copytree(tmp_path / "live", tmp_path / "crashed")
    recorder.close()
    return tmp_path / "crashed"


def test_an_interrupted_run_is_resumed_at_its_next_trial(qtbot, window, crashed):
    window.settings.remember_study(crashed)
    window.go_home()
    settle(qtbot, window)
    assert "Run 1 of participant 03" in words(window)
    press(window, "Resume")
    settle(qtbot, window)
    wizard = window.wizard
    assert "at trial 6 of 162" in words(window) and Study(crashed).interrupted() == []
    for _ in range(wizard.index, SUMMARY):
        qtbot.waitUntil(wizard.next.isEnabled, timeout=PATIENCE)
        wizard.next.click()
    assert wizard.index == SUMMARY
    setup = wizard.draft.setup()
    assert (setup.study, setup.participant.age, setup.task, setup.seed, setup.first_trial) == (
        crashed,
        40,
        "p300",
        11,
        5,
    )
    assert (setup.protocol, setup.source.bads, window.settings.last_setup.get("kind")) == (
        load_preset("oddball"),
        ("T7",),
        "lsl",
    )

    window.go_home()
    press(window, "crashed")
    window.page.runs.table.selectRow(0)
    press(window, "Resume it")
    qtbot.waitUntil(lambda: "at trial 6 of 162" in words(window), timeout=PATIENCE)


def test_an_interrupted_run_can_be_kept_as_it_is(qtbot, window, crashed, tmp_path):
    window.settings.recent_studies = [crashed, tmp_path / "unplugged"]
    window.go_home()
    settle(qtbot, window)
    press(window, "Keep as it is")
    settle(qtbot, window)
    assert "10 s of EEG" in window.banner.text and "was interrupted" not in words(window)
    assert "1 participant, 1 run" in words(window) and overflow(window) == (0, 0)
    press(window, "unplugged")
    assert "There is no folder" in window.banner.text


def test_the_theme_is_remembered_even_through_a_damaged_file(window, launch, tmp_path):
    trigger(window, "Dark")
    (tmp_path / "settings.json").write_text("{")
    assert "settings file was damaged" in launch().banner.text
    assert theme.current().name == "dark"


def test_about_says_what_this_is_not(window):
    trigger(window, "About ERP Studio")
    assert "not a medical device" in window.findChild(QMessageBox).informativeText()


def test_the_list_of_shortcuts_has_every_key_of_the_menus(window):
    keys = {action.shortcut() for action in window.findChildren(QAction)} - {QKeySequence(), QKeySequence("F1")}
    trigger(window, "Shortcuts")
    listed = words(window.findChild(QDialog)).splitlines()
    assert len(keys) > 4 and {key.toString(QKeySequence.SequenceFormat.NativeText) for key in keys} <= set(listed)


def test_the_doctors_findings_can_be_saved(qtbot, window, tmp_path):
    trigger(window, "Check this computer…")
    settle(qtbot, window)
    press(window, "Save for a bug report…")
    answer_file_dialog(window, tmp_path / "doctor.txt")
    assert "LSL" in words(window) and "LSL" in (tmp_path / "doctor.txt").read_text("utf-8")
