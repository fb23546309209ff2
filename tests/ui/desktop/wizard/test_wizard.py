"""The wizard in the real window, with real streams, a real board and the real presenter."""

import threading
import uuid

import numpy as np
import pytest
from PIL import Image
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from erpstudio.processing.signal import SignalInfo
from erpstudio.protocol.demo_forms import quick_form
from erpstudio.protocol.loading import load_preset, load_protocol, protocol_text
from erpstudio.protocol.lsl import load_lsl
from erpstudio.storage.bids.study import Study
from erpstudio.storage.model_file import load_model
from erpstudio.storage.readers.registry import read_file
from tests.ui.desktop.driving import PATIENCE, answer_file_dialog, field, overflow, press, settle, type_into, words
from ui.desktop.wizard.channel_map import ELECTRODE
from ui.desktop.wizard.pages.experiment import TREE
from ui.desktop.wizard.pages.summary import SummaryPage
from ui.desktop.wizard.steps import AMPLIFIER, DECODER, EXPERIMENT, SUMMARY


def go_on(qtbot, wizard):
    qtbot.waitUntil(wizard.next.isEnabled, timeout=PATIENCE)
    wizard.next.click()


def go_on_to(qtbot, wizard, step):
    """Press Next once for each page on the way. A page that raises leaves the wizard where it was."""
    for expected in range(wizard.index + 1, step + 1):
        go_on(qtbot, wizard)
        assert wizard.index == expected


def begin(qtbot, window, study):
    press(window, "New recording")
    type_into(window, "choices.study", str(study))
    press(window, "person.consent")
    go_on(qtbot, window.wizard)
    return window.wizard


def test_from_launch_to_a_finished_recording_and_its_report(qtbot, window, launch, tmp_path):
    (own := tmp_path / "short.toml").write_text(protocol_text(quick_form(load_preset("oddball"))), "utf-8")
    window.settings.last_setup = {"kind": "replay"}
    press(window, "New recording")
    wizard, study = window.wizard, tmp_path / "study"
    type_into(window, "choices.study", str(study))
    type_into(window, "person.code", "Anna")
    assert ("could be a name" in wizard.missing.text(), wizard.next.isEnabled()) == (True, False)
    type_into(window, "person.code", "P07")
    field(window, "person.age").setValue(31)
    press(window, "person.consent")
    go_on(qtbot, wizard)

    press(window, "choices.kind=simulated")
    field(window, "choices.simulated_cap").select("g.tec Unicorn")
    field(window, "choices.effect").select(2.0)
    type_into(window, "choices.device.reference", "left mastoid")
    go_on(qtbot, wizard)

    head = wizard.page.head
    qtbot.waitUntil(lambda: not (head.is_empty or wizard.page.sweep.is_empty), timeout=PATIENCE)
    QTest.mouseClick(head, Qt.MouseButton.LeftButton, pos=head.position("C3").toPoint())
    assert wizard.page.table.texts[0][:2] == ["C3", "marked bad"]
    go_on(qtbot, wizard)

    assert "stand-ins" in words(window)
    press(window, "Open…")
    answer_file_dialog(window, own)
    field(window, "trials").setValue(27)
    go_on(qtbot, wizard)

    assert not field(window, "choices.tcp_output").isChecked()
    press(window, "choices.lsl_output")
    wizard.page.commands.item(1, 1).setText("select")
    go_on(qtbot, wizard)

    for _ in range(SUMMARY):
        wizard.back.click()
    assert field(window, "person.code").text() == "P07"
    press(window, "Summary")
    assert "Marked bad, but still recorded: C3" in words(window)
    assert "The EEG is SIMULATED" in words(window)
    press(window, "Start recording")

    qtbot.waitUntil(lambda: bool(window.recording and window.recording.result), timeout=2 * PATIENCE)
    result, summary = window.recording.result, window.recording.summary
    assert (result.error, result.kind, result.kept + result.rejected) == (None, "simulated", 27)
    assert window.recording.session.setup.decisions.commands == {"target": "select"}
    assert f"{result.kept} of 27" in words(summary) and "SIMULATED" in words(summary)
    info = read_file(result.file).info
    assert (len(info.eeg_names), info.bads, info.reference) == (8, ("C3",), "left mastoid")
    assert [(one.code, one.age, one.consent) for one in Study(study).participants()] == [("P07", 31, True)]
    assert load_model(result.model).ch_names == info.good_names
    settle(qtbot, window)
    report = summary.report.read_text("utf-8")
    assert "SIMULATED" in report and "image/svg" in report
    assert summary.open_report.isEnabled() and overflow(window)[0] == 0

    again = launch()
    draft = again.new_recording().draft
    assert (draft.study.root, draft.choices.protocol, draft.trials) == (study, str(own), 27)
    assert (draft.person.code, draft.person.age, draft.person.consent, draft.bads) == ("P08", None, None, set())
    assert again.settings.recent_studies == [study] and again.settings.live_layout
    assert "P07" not in (tmp_path / "settings.json").read_text()


@pytest.fixture
def stream():
    """An amplifier with unnamed channels: one good, one flat, one noisy, and one full of 60 Hz."""
    lsl, name, over = load_lsl(), f"wizard-{uuid.uuid4().hex[:8]}", threading.Event()
    outlet = lsl.StreamOutlet(lsl.StreamInfo(name, "EEG", 4, 250, "float32", name))

    def send():
        random, start, sent = np.random.default_rng(0), lsl.local_clock(), 0
        while not over.wait(0.04):
            times = np.arange(sent, sent := int((lsl.local_clock() - start) * 250)) / 250
            hum = np.sin(2 * np.pi * 60 * times)[:, None] * [8, 0, 80, 200]
            if len(times):
                outlet.push_chunk(
                    (random.normal(size=hum.shape) * [10, 0, 300, 10] + hum).astype("f"), start + times[-1]
                )

    (thread := threading.Thread(target=send)).start()
    yield f"lsl:{name}"
    over.set()
    thread.join()


def test_an_lsl_stream_is_found_named_and_judged(qtbot, window, tmp_path, stream):
    wizard = begin(qtbot, window, tmp_path)
    page, panel = wizard.page, wizard.page.panels["lsl"]
    assert wizard.missing.text() == "Choose a stream."
    qtbot.waitUntil(lambda: stream in panel.sources, timeout=PATIENCE)
    place = panel.table.visualRect(panel.table.model().index(panel.sources.index(stream), 0)).center()
    QTest.mouseClick(panel.table.viewport(), Qt.MouseButton.LeftButton, pos=place)
    qtbot.waitUntil(lambda: field(page, "choices.line_freq").currentText() == "60 Hz, detected", timeout=PATIENCE)
    assert "No place on the head" in words(page)
    next(action for action in page.map.caps.actions() if action.text() == "Muse").trigger()
    page.map.table.item(3, ELECTRODE).setText("Oz")
    go_on(qtbot, wizard)
    expected = {"TP9": "good", "AF7": "flat", "AF8": "noisy", "Oz": "mains"}
    qtbot.waitUntil(lambda: dict(wizard.page.head.table().rows) == expected, timeout=PATIENCE)
    assert "1 of 4 are good" in wizard.page.verdict.text
    wizard.go_to(SUMMARY)
    assert "AF7 (flat), AF8 (noisy), Oz (mains)" in wizard.page.warnings.text


def test_a_board_asks_for_its_port_and_is_free_again_for_the_recording(qtbot, window, tmp_path):
    window.settings.last_setup = {"kind": "brainflow", "protocol": "external", "mode": "off"}
    wizard = begin(qtbot, window, tmp_path)
    settle(qtbot, window)
    field(window, "choices.board").select("brainflow:cyton")
    assert list(wizard.page.panels["brainflow"].inputs) == ["serial_port", "inputs", "config"]
    qtbot.waitUntil(lambda: "serial_port" in wizard.page.status.text, timeout=PATIENCE)
    assert not wizard.next.isEnabled()
    field(window, "choices.board").select("brainflow:synthetic")
    go_on_to(qtbot, wizard, EXPERIMENT)
    assert "other program's markers" in wizard.missing.text()
    field(window, "choices.device.markers").select("channel:Marker")
    go_on_to(qtbot, wizard, SUMMARY)
    go_on(qtbot, wizard)
    qtbot.waitUntil(lambda: bool(window.recording) and window.recording.view.model.status.seconds > 0, timeout=PATIENCE)
    window.recording.session.stop()
    qtbot.waitUntil(lambda: not window.is_recording, timeout=PATIENCE)
    assert "There is no report" in words(window)
    assert [run.task for run in Study(tmp_path).runs()] == ["external"]


@pytest.fixture
def experiment(window, tmp_path):
    window.settings.last_setup = {"study": str(tmp_path), "kind": "brainflow"}
    window.new_recording().go_to(EXPERIMENT)
    return window.wizard.page


def test_own_stimuli_are_previewed_and_checked(qtbot, window, experiment, tmp_path):
    (folder := tmp_path / "<b>faces").mkdir()
    Image.new("RGB", (80, 60), "red").save(folder / "one.png")
    (folder / "two.png").write_bytes(b"no picture")
    experiment.stimuli.classes.selectRow(1)
    press(window, "My own folder…")
    answer_file_dialog(window, folder)
    settle(qtbot, window)
    assert (experiment.stimuli.previews.count(), "two.png" in window.wizard.missing.text()) == (2, True)
    experiment.stimuli.items.setValue(1)
    settle(qtbot, window)
    assert (experiment.stimuli.classes.texts[1][2], window.wizard.missing.text()) == ("<b>faces", "")
    assert "The stimuli of nontarget are" in experiment.notice.text


def test_the_tree_is_edited_and_saved_with_the_protocol(qtbot, window, experiment, tmp_path):
    field(window, "choices.protocol").select("categories")
    experiment.tabs.setCurrentIndex(TREE)
    editor = experiment.tree
    editor.items["face"].setSelected(True)
    press(window, "Ungroup")
    for name in ("body", "infant"):
        editor.items[name].setSelected(True)
    press(window, "Group")
    QTest.keyClicks(editor.outline.focusWidget(), "small")
    QTest.keyClick(editor.outline.focusWidget(), Qt.Key.Key_Return)
    qtbot.waitUntil(lambda: "small" in editor.items, timeout=PATIENCE)
    press(window, "Save as…")
    answer_file_dialog(window, tmp_path / "mine.toml")
    tree = load_protocol(tmp_path / "mine.toml").tree
    assert (tree.children("human"), tree.children("small")) == (("small", "adult"), ("body", "infant"))


def test_flicker_waits_for_the_confirmation(window, experiment):
    field(window, "choices.protocol").select("ssvep")
    assert "seizures" in words(window) and not window.wizard.next.isEnabled()
    press(window, "flicker_confirmed")
    assert window.wizard.next.isEnabled() and window.wizard.draft.person.photosensitive is False


def test_no_page_is_clipped(qtbot, window, tmp_path):
    window.settings.last_setup = {"study": str(tmp_path), "kind": "simulated", "protocol": "categories"}
    wizard = window.new_recording()
    for index in range(SUMMARY + 1):
        wizard.go_to(index)
        if index == AMPLIFIER:
            qtbot.waitUntil(lambda: bool(wizard.draft.source_info), timeout=PATIENCE)
        window.resize(1366, 700)
        assert (overflow(window), window.size().toTuple()) == ((0, 0), (1366, 700)), index
        window.resize(960, 480)  # 1920x1080 at 200%
        assert (overflow(window)[0], window.size().toTuple()) == (0, (960, 480)), index


def test_the_summary_tells_of_a_bad_mastoid_and_offers_its_neighbours(qtbot, window, tmp_path):
    window.settings.last_setup = {"kind": "simulated", "protocol": "categories"}
    page = SummaryPage(draft := begin(qtbot, window, tmp_path / "study").draft)
    qtbot.addWidget(page)
    names = ("Cz", "Pz", "M1", "M2", "TP9", "TP10")
    draft.source_info, draft.bads = SignalInfo(names, ("eeg",) * 6, 250.0), {"M2"}
    page.react("")
    assert "M2 is missing or bad" in page.warnings.text and page.stand_ins.text() == "Use TP9 and TP10"
    page.stand_ins.click()
    assert "missing" not in page.warnings.text and page.stand_ins.isHidden()
    assert draft.protocol().processing.reference == ("TP9", "TP10")


def test_the_summary_names_a_mistake_in_the_experiment_and_does_not_start(qtbot, window, tmp_path):
    window.settings.last_setup = {"kind": "simulated"}
    wizard = begin(qtbot, window, tmp_path / "study")
    qtbot.waitUntil(wizard.next.isEnabled, timeout=PATIENCE)
    wizard.draft.edit.settings["processing.l_freq"] = 400
    wizard.go_to(SUMMARY)
    assert "the high-pass must be below the low-pass" in wizard.missing.text()
    assert not wizard.next.isEnabled()


def test_a_whole_folder_is_chosen_for_a_replay(qtbot, window, tmp_path):
    wizard = begin(qtbot, window, tmp_path / "study")
    press(window, "choices.kind=replay")
    assert wizard.missing.text() == "Choose a recording to replay."
    press(window, "Or a whole folder…")
    answer_file_dialog(window, tmp_path)
    assert wizard.draft.choices.source == f"replay:{tmp_path}"


def test_recording_only_shows_no_tree_of_decisions(qtbot, window, tmp_path):
    window.resize(1920, 1010)
    wizard = begin(qtbot, window, tmp_path)
    wizard.go_to(DECODER)
    qtbot.waitUntil(wizard.page.tree.isVisible)
    wizard.page.fields.set("choices.mode", "off")
    assert not wizard.page.tree.isVisible()
    wizard.page.fields.set("choices.mode", "learn")
    assert wizard.page.tree.isVisible()
