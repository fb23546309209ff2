"""The study view in the real window."""

import csv
import shutil

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QDialog, QLabel, QLineEdit

from erpstudio.analysis.simulation import simulate_study
from erpstudio.errors import UserError
from erpstudio.processing.channels.headsets import HEADSETS
from erpstudio.protocol.demo_forms import quick_form
from erpstudio.protocol.loading import load_preset
from erpstudio.storage.bids.study import Study
from erpstudio.storage.electrode_sets import load_set
from erpstudio.storage.model_file import load_model
from erpstudio.storage.readers.registry import ReadOptions
from tests.analysis.studies import FOUR, write_averages
from tests.ui.desktop.driving import answer_file_dialog, field, overflow, press, settle, type_into, words
from ui.desktop.phrases import parse_window
from ui.desktop.study.import_dialog import ImportForm

CAP = HEADSETS["g.tec Unicorn"]


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    root = tmp_path_factory.mktemp("simulated")
    simulate_study(root, quick_form(load_preset("oddball")), participants=2, ch_names=CAP, sfreq=128, effect=3.0)
    return root


@pytest.fixture
def view(qtbot, window, simulated, tmp_path):
    window.open_study(shutil.copytree(simulated, tmp_path / "study"))
    settle(qtbot, window)
    return window.page


def turn_to(qtbot, view, tab):
    view.tabs.setCurrentWidget(tab)
    settle(qtbot, view)
    return tab


def work(qtbot, view, text):
    press(view, text)
    settle(qtbot, view)


def drop(view, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    for kind in (QDragEnterEvent, QDropEvent):
        event = kind(
            QPointF(300, 300),
            Qt.DropAction.CopyAction | Qt.DropAction.MoveAction,
            data,
            Qt.MouseButton.LeftButton,
            Qt.KeyboardModifier.ShiftModifier,
        )
        QApplication.sendEvent(view, event)
    assert event.dropAction() == Qt.DropAction.CopyAction


def test_runs_are_listed_with_their_quality_and_averaged(qtbot, view, tmp_path):
    rows = view.runs.table.texts
    assert [(row[1], row[3], row[5]) for row in rows] == [("oddball", "SIMULATED", "8 at 128 Hz")] * 2
    tab = turn_to(qtbot, view, view.averages)
    peaks = {curve.name.split()[0]: curve.y[curve.x > 250].max() for curve in tab.waves.curves}
    assert peaks["target"] > peaks["nontarget"] + 3 and "2 participants" in words(tab)
    tab.waves.save(tmp_path / "erp.csv")
    assert "SIMULATED" in (tmp_path / "erp.csv").read_text("utf-8")

    view.runs.table.selectRow(1)
    view.tabs.setCurrentWidget(view.runs)
    turn_to(qtbot, view, tab)
    work(qtbot, view, "Average")
    assert f"1 run of participant {view.selection.runs[1].subject}" in words(tab)
    tab = turn_to(qtbot, view, view.methods)
    type_into(tab, "window", "0 to 0.8")
    work(qtbot, view, "Compare")
    assert "whole milliseconds" in tab.bar.banner.text


def test_a_damaged_run_hides_no_other(qtbot, window, view):
    view.selection.runs[0].vhdr.write_text("damaged")
    window.open_study(view.selection.study.root)
    settle(qtbot, window)
    first, second = window.page.runs.table.texts
    assert (first[3], second[3]) == ("", "SIMULATED") and ".vhdr" in first[-1]


def test_comparing_training_and_classifying(qtbot, window, view, tmp_path):
    tab = turn_to(qtbot, view, view.methods)
    assert {"auto", "binned-lgbm"} <= set(tab.boxes)
    work(qtbot, view, "Compare")
    assert tab.scored.evaluation.split == "leave-participants-out" and not tab.confusion.is_empty
    assert ", above chance" in tab.verdict.text() and "SIMULATED" in words(tab) and overflow(window) == (0, 0)
    press(view, "Save all tables…")
    answer_file_dialog(window, tmp_path)
    assert (tmp_path / "summary.csv").exists()
    press(view, "Train and save…")
    answer_file_dialog(window, tmp_path / "model.zip")
    settle(qtbot, view)
    assert load_model(tmp_path / "model.zip").classes == ("nontarget", "target")

    tab = turn_to(qtbot, view, view.classify)
    work(qtbot, view, "Classify")
    assert "Choose a model" in tab.bar.banner.text
    type_into(tab, "model", str(tmp_path / "model.zip"))
    drop(view, view.selection.runs[0].vhdr)
    work(qtbot, view, "Classify")
    press(view, "Save as CSV…")
    answer_file_dialog(window, tmp_path / "rows.csv")
    with (tmp_path / "rows.csv").open(encoding="utf-8") as file:
        assert [row["predicted"] for row in csv.DictReader(file)] == [row[3] for row in tab.table.texts] != []


def test_participants_and_averages_are_not_called_trials(qtbot, window, tmp_path):
    window.open_study(write_averages(tmp_path / "averages", n=3))
    tab = turn_to(qtbot, window.page, window.page.averages)
    field(tab, "protocol").select("categories")
    work(qtbot, tab, "Average")
    assert [curve.name for curve in tab.waves.curves] == [f"{name} (3 participants)" for name in FOUR]
    tab = turn_to(qtbot, window.page, window.page.methods)
    work(qtbot, tab, "Compare")
    assert " averages were called " in tab.confusion.describe(QPointF(tab.confusion.rect().center()))
    assert "on 12 averages" in tab.verdict.text()


def test_averages_are_classified_when_they_are_ticked(qtbot, view):
    tab = turn_to(qtbot, view, view.methods)
    field(tab, "averages").setChecked(True)
    work(qtbot, view, "Compare")
    assert "on 4 averages" in tab.verdict.text()


def test_a_chosen_cap_is_used_for_the_next_recording(qtbot, window, view):
    tab = turn_to(qtbot, view, view.electrodes)
    work(qtbot, view, "Explore")
    assert tab.headsets.texts[0][:2] == ["g.tec Unicorn", "8 of 8"] and overflow(window) == (0, 0)
    tab.slider.setValue(2)
    shown = [name for name, state in tab.head.table().rows if state == "in the cap"]
    score = tab.result.phases["stimulus"].curve[2].score.balanced_accuracy.value
    assert (len(shown), tab.count.text()) == (3, "3 electrodes") and f"{score:.0%}" in tab.score.text()
    press(view, "Use for the next recording")
    root = view.selection.study.root
    press(view, "Record")
    draft = window.wizard.draft
    assert draft.study.root == root
    assert set(draft.decoding().electrodes) == set(load_set(draft.choices.electrodes)) == set(shown)


def test_a_report_is_written_and_listed(qtbot, view):
    tab = turn_to(qtbot, view, view.report)
    tab.electrodes.setChecked(False)
    work(qtbot, view, "Write a report")
    assert [row[0] for row in tab.table.texts] == ["task-oddball_report.html"]
    assert "SIMULATED" in tab.reports[0].read_text("utf-8")


def test_dropped_files_are_described_and_imported(qtbot, window, real_data, tmp_path):
    window.open_study(tmp_path)
    drop(window.page, min((real_data / "recordings" / "muse-oddball").glob("*.csv")))
    dialog = window.findChild(QDialog)
    settle(qtbot, window)
    assert dialog.files.texts[0][2:] == ["4 at 256 Hz", "1 (165), 2 (32)"]
    work(qtbot, dialog, "Import")
    assert "“Participant”" in dialog.bar.banner.text and Study(tmp_path).runs() == []
    assert {"Rename", "Bad channels"} <= {label.text() for label in dialog.findChildren(QLabel)}
    for path, text in {"code": "01", "task": "oddball", "events": "1=nontarget, 2=target"}.items():
        type_into(dialog, path, text)
    press(dialog, "Import")
    settle(qtbot, window)
    (row,) = window.page.runs.table.texts
    assert row[:4] == ["01", "oddball", "1", "real"] and row[6].endswith("of 197")


def test_every_override_of_the_command_line_can_be_given_on_import(tmp_path):
    answers = ImportForm((tmp_path / "one.csv",))
    typed = ("Ch1=Fz", "Ch2=eog", "Ch3, Ch4", "biosemi64", "mV", "-1", "250", "cp1250", "comma", "2", "markers.tsv")
    vars(answers.overrides).update(zip(list(vars(answers.overrides)), typed, strict=True))
    unset = [name for name, value in vars(answers.reading()).items() if value == getattr(ReadOptions(), name)]
    assert unset == ["in_use"]  # which no flag gives: it comes from a model, a reference or a choice of electrodes
    answers.overrides.rate = "fast"
    with pytest.raises(UserError, match="`rate`"):
        answers.reading()


def test_a_folder_of_other_programs_files_is_worked_on_as_it_is(qtbot, window, real_data, tmp_path):
    shutil.copy(min((real_data / "recordings" / "muse-oddball").glob("*.csv")), tmp_path)
    window.open_study(tmp_path)
    work(qtbot, turn_to(qtbot, window.page, window.page.methods), "Compare")
    assert "Choose it under “Protocol”" in window.page.methods.bar.banner.text
    tab = turn_to(qtbot, window.page, window.page.averages)
    assert [curve.name.split()[0] for curve in tab.waves.curves] == ["1", "2"]
    for mend, said in [
        (lambda: field(tab, "protocol").select("oddball"), "“Markers” 1=nontarget,2=target"),
        (lambda: type_into(tab, "events", "1=nontarget,2=target"), ""),
    ]:
        mend()
        work(qtbot, tab, "Average")
        assert said in tab.bar.banner.text
    assert len(tab.waves.curves) == 2


def test_a_simulated_study_opens_when_it_is_written(qtbot, window):
    window.demos.actions()[-1].trigger()
    field(window, "participants").setValue(1)
    field(window, "cap").select("10-20 (19)")
    field(window, "trials").setValue(10)
    work(qtbot, window, "Simulate")
    assert [row[3] for row in window.page.runs.table.texts] == ["SIMULATED"]


def test_a_tab_says_what_to_do_until_it_has_a_result(qtbot, view):
    for tab in (view.report, view.classify, view.electrodes, view.methods):
        assert f"Press {turn_to(qtbot, view, tab).go.text()}" in words(tab) and "No results yet" in words(tab)
    work(qtbot, view, "Compare")
    assert view.methods.summary.isVisible() and "No results yet" not in words(view.methods)


def test_the_decoders_window_is_not_offered_for_averages(window, tmp_path):
    window.open_study(tmp_path)
    view = window.page
    assert not view.averages.findChildren(QLineEdit, "window")
    view.tabs.setCurrentWidget(view.methods)
    type_into(view.methods, "window", "130 200")
    assert parse_window(view.methods.selection.window) == (0.13, 0.2)
