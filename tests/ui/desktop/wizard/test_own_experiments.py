"""A lab's own experiment and another program's, from the start page to their averages, in the real window."""

import threading
import uuid
from collections import Counter

import mne
import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from erpstudio.live.recording.run_markers import RunMarkers
from erpstudio.protocol.event_mapping import marker_map
from erpstudio.protocol.loading import load_protocol
from erpstudio.protocol.lsl import load_lsl
from erpstudio.storage.bids.study import Study
from erpstudio.storage.readers.registry import read_file
from tests.storage.made import record
from tests.ui.desktop.driving import PATIENCE, answer_file_dialog, field, press, settle, type_into, type_number, words
from tests.ui.desktop.wizard.test_wizard import go_on_to
from ui.desktop.widgets.marker_dialog import MarkerDialog
from ui.desktop.widgets.marker_table import CLASS
from ui.desktop.wizard.pages.experiment import TRIAL
from ui.desktop.wizard.steps import EXPERIMENT, SUMMARY


def drop(page, folder):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(folder))])
    how = (Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier)
    QApplication.sendEvent(page, QDragEnterEvent(QPointF(page.rect().center()), *how))
    QApplication.sendEvent(page, QDropEvent(QPointF(page.rect().center()), *how))


def finished(qtbot, window):
    qtbot.waitUntil(lambda: bool(window.recording and window.recording.result), timeout=2 * PATIENCE)
    assert window.recording.result.error is None
    settle(qtbot, window)
    return window.recording


def saved_averages(run):
    return {one.comment: one for one in mne.read_evokeds(run.derivative("ave.fif"), verbose="error")}


def test_from_three_folders_of_pictures_to_their_averages(qtbot, window, tmp_path):
    for name, colour in {"cats": "red", "cups": "green", "houses": "blue"}.items():
        (folder := tmp_path / "pets" / name).mkdir(parents=True)
        for index in range(2):
            Image.new("RGB", (80, 60 + index), colour).save(folder / f"{index}.png")
    study = tmp_path / "study"
    window.settings.last_setup = {"study": str(study), "mode": "off", "simulated_cap": "g.tec Unicorn"}
    press(window, "Design an experiment")
    wizard, page = window.wizard, window.wizard.page
    assert wizard.draft.source_info is None
    drop(page, tmp_path / "pets")
    assert [row[0] for row in page.stimuli.classes.texts] == ["cats", "cups", "houses"]
    page.stimuli.name.selectAll()
    QTest.keyClicks(page.stimuli.name, "cat\r")
    page.stimuli.key.select("left")
    for path, number in {"trials": 12, "runs": 1}.items():
        type_number(page, path, number)
    page.tabs.setCurrentIndex(TRIAL)
    settings = {"duration": 150, "interval_from": 300, "interval_to": 400, "tmin": -100, "tmax": 400}
    for path, number in {**settings, "h_freq": 20, "reject_uv": 900}.items():
        type_number(page, path, number)
    page.trial.processing.reference.lineEdit().selectAll()
    QTest.keyClicks(page.trial.processing.reference, "average\r")
    page.trial.instructions.setPlainText("Left for a cat.")
    page.trial.shown.select("houses")
    settle(qtbot, window)
    screen = page.trial.preview.grab().toImage()
    assert screen.pixelColor(screen.rect().center()).name() == "#0000ff"
    assert [part.length for part in page.trial.timeline.parts] == ["150 ms", "300 to 400 ms"]

    press(window, "Save as…")
    answer_file_dialog(window, file := tmp_path / "pets" / "pets.toml")
    assert len(file.read_text("utf-8").splitlines()) < 35 and 'folder = "cats"' in file.read_text("utf-8")
    assert wizard.draft.choices.protocol == str(file)

    press(window, "Amplifier")
    press(window, "choices.kind=simulated")
    go_on_to(qtbot, wizard, SUMMARY)
    for line in ("Stimulus 150 ms, interval 300 to 400 ms", "Filtered 0.1 to 20 Hz", "Re-referenced to the average"):
        assert line in words(window)
    press(window, "Start recording")
    recording = finished(qtbot, window)

    (run,) = Study(study).runs()
    assert (run.task, run.protocol()) == ("pets", load_protocol(file))
    assert (run.protocol().classes["cat"].key, run.protocol().presentation.text.instructions) == (
        "left",
        "Left for a cat.",
    )
    averages = saved_averages(run)
    assert {name: one.nave for name, one in averages.items()} == {"cat": 4, "cups": 4, "houses": 4}
    assert averages["cat"].times[[0, -1]] == pytest.approx([-0.1, 0.4], abs=0.005)
    assert np.abs(averages["cat"].data.mean(axis=0)).max() < 1e-3 * np.abs(averages["cat"].data).max()
    assert set(recording.view.model.shown.averages) == set(averages)
    assert "houses" in recording.summary.report.read_text("utf-8")


RATE, STEP = 200, 100
"""Hz, and samples from one marker to the next."""
HEIGHTS = {"11": 20.0, "12": 20.0, "incongruent": -20.0, "fixation": 0.0}
"""Microvolts of the wave at Cz that peaks 200 ms after each marker."""


@pytest.fixture
def other_program():
    """An amplifier, and a program whose markers ERP Studio has never heard of."""
    lsl, name, over = load_lsl(), f"stroop-{uuid.uuid4().hex[:8]}", threading.Event()
    info = lsl.StreamInfo(f"{name}-eeg", "EEG", 3, RATE, "float32", f"{name}-eeg")
    info.set_channel_labels(["Cz", "Pz", "Oz"])
    info.set_channel_units("microvolts")
    eeg, markers = lsl.StreamOutlet(info), lsl.StreamOutlet(lsl.StreamInfo(name, "Markers", 1, 0, "string", name))
    labels, heights = list(HEIGHTS), np.array(list(HEIGHTS.values()))

    def send():
        random, start, sent = np.random.default_rng(0), lsl.local_clock(), 0
        while not over.wait(0.04):
            samples = np.arange(sent, sent := int((lsl.local_clock() - start) * RATE))
            data = random.normal(size=(len(samples), 3)) * 3
            data[:, 0] += heights[samples // STEP % 4] * np.exp(-0.5 * ((samples % STEP / RATE - 0.2) / 0.03) ** 2)
            if len(samples):
                eeg.push_chunk(data.astype("f"), start + samples[-1] / RATE)
            for sample in samples[samples % STEP == 0]:
                markers.push_sample([labels[sample // STEP % 4]], start + sample / RATE)

    (thread := threading.Thread(target=send)).start()
    yield f"lsl:{name}"
    over.set()
    thread.join()


def name_markers(table, name, *markers):
    table.table.clearSelection()
    for marker in markers:
        table.table.item(table.markers.index(marker), 0).setSelected(True)
        for column in (1, CLASS):
            table.table.item(table.markers.index(marker), column).setSelected(True)
    QTest.keyClicks(table.name, f"{name}\r")


def test_applying_the_names_that_markers_already_have_changes_nothing(tmp_path):
    protocol, followed = load_protocol("oddball").changed(presentation=None), []
    markers = RunMarkers(protocol, record(tmp_path), followed.append)
    markers.ask(marker_map(protocol))
    assert not markers.apply()
    assert (markers.protocol, followed) == (protocol, [])


def kept(window, name):
    average = window.recording and window.recording.view.model.shown.averages.get(name)
    return average.n_kept if average else 0


def test_from_unknown_markers_to_named_averages_and_a_second_session(qtbot, window, tmp_path, other_program):
    study = tmp_path / "study"
    window.settings.last_setup = {"study": str(study), "stream": f"{other_program}-eeg", "protocol": "external"}
    press(window, "New recording")
    wizard = window.wizard
    type_into(window, "session", "01")
    press(window, "person.consent")
    go_on_to(qtbot, wizard, EXPERIMENT)
    qtbot.waitUntil(lambda: other_program in [one.source for one in wizard.listener.streams], timeout=PATIENCE)
    field(window, "choices.device.markers").select(other_program)
    qtbot.waitUntil(lambda: set(HEIGHTS) <= set(wizard.page.markers.table.markers), timeout=PATIENCE)
    type_number(wizard.page, "tmin", -100)
    type_number(wizard.page, "tmax", 350)
    go_on_to(qtbot, wizard, SUMMARY)
    assert "nothing will be averaged" in wizard.page.warnings.text
    press(window, "Start recording")

    session = lambda: window.recording.session  # noqa: E731
    qtbot.waitUntil(
        lambda: bool(window.recording) and session().marker_counts.get("incongruent", 0) >= 2, timeout=PATIENCE
    )
    assert not window.recording.view.model.has_trials
    qtbot.waitUntil(window.recording.view.markers.isEnabled, timeout=PATIENCE)
    press(window, "Markers…")
    dialog = window.findChild(MarkerDialog)
    assert "end live decoding" in dialog.banner.text and dialog.apply.text() == "Apply"
    name_markers(dialog.table, "congruent", "11", "12")
    press(dialog, "Apply, and end decoding")
    assert "two or more" in dialog.banner.text
    dialog.table.table.item(dialog.table.markers.index("incongruent"), CLASS).setText("incongruent")
    swatch = dialog.table.table.item(dialog.table.markers.index("11"), CLASS).data(Qt.ItemDataRole.DecorationRole)
    press(dialog, "Apply, and end decoding")
    qtbot.waitUntil(lambda: kept(window, "incongruent") >= 5, timeout=PATIENCE)
    assert window.recording.view.model.colours["congruent"] == swatch.name()
    session().stop()
    recording = finished(qtbot, window)

    (first,) = Study(study).runs()
    assert (first.session, first.protocol().events) == ("01", {"11": "congruent", "12": "congruent"})
    arrived = Counter(event.label for event in read_file(first.vhdr).events)
    averages = saved_averages(first)
    assert set(averages) == {"congruent", "incongruent"}
    assert kept(window, "incongruent") == averages["incongruent"].nave >= arrived["incongruent"] - 1
    for name, height in {"congruent": 20, "incongruent": -20}.items():
        assert 1e6 * averages[name].get_data("Cz", tmin=0.195, tmax=0.21).mean() == pytest.approx(height, abs=5)
    report = recording.summary.report.read_text("utf-8")
    assert "incongruent" in report and "nontarget" not in report and recording.result.model is None

    press(window, "Record another")
    wizard = window.wizard
    type_into(window, "person.code", "01")
    type_into(window, "session", "02")
    go_on_to(qtbot, wizard, EXPERIMENT)
    table = wizard.page.markers.table
    assert (table.markers, wizard.marker_listener.listening) == (["11", "12", "incongruent"], False)
    go_on_to(qtbot, wizard, SUMMARY)
    assert "averaged" not in wizard.page.warnings.text
    press(window, "Start recording")
    qtbot.waitUntil(lambda: kept(window, "incongruent") >= 2, timeout=PATIENCE)
    session().stop()
    finished(qtbot, window)
    assert [(run.subject, run.session) for run in Study(study).runs()] == [("01", "01"), ("01", "02")]
    assert set(saved_averages(Study(study).runs()[1])) == {"congruent", "incongruent"}


def test_folders_from_macos_give_the_classes_that_a_keyboard_types(qtbot, window, tmp_path):
    for name in ("cafe\u0301", "tea"):
        (folder := tmp_path / "drinks" / name).mkdir(parents=True)
        Image.new("RGB", (80, 60), "red").save(folder / "0.png")
    press(window, "Design an experiment")
    for _ in range(2):
        drop(window.wizard.page, tmp_path / "drinks")
        assert list(window.wizard.draft.protocol().classes) == ["caf\u00e9", "tea"]
    assert "now the stimuli of" in window.wizard.page.stimuli.banner.text
