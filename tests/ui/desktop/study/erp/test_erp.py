"""The ERP analysis through the real window."""

from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from erpstudio.analysis.erp.cleaning.settings import saved_cleaning
from erpstudio.storage.readers.registry import read_file
from tests.analysis.erp.made import rows_of
from tests.ui.desktop.driving import answer_file_dialog, field, overflow, press, settle, type_into, words

LEFT = Qt.MouseButton.LeftButton


def drag(widget, start, stop):
    QTest.mousePress(widget, LEFT, pos=start)
    QTest.mouseRelease(widget, LEFT, pos=stop)


def export(tab, start):
    tab.exports.aboutToShow.emit()
    next(action for action in tab.exports.actions() if action.text().startswith(start)).trigger()


def test_the_n170_of_24_people_takes_one_choice_and_a_dragged_window_is_warned_of(qtbot, window, real_data, tmp_path):
    window.open_study(real_data / "cases" / "categories" / "faces-cars")
    settle(qtbot, window)
    tab = window.page.tabs.currentWidget()
    assert [(len(curve.x), round(curve.x[0])) for curve in tab.waves.curves] == [(256, -199)] * 4
    field(tab, "component").select("N170")
    settle(qtbot, window)
    assert "PO8 from 110 to 150 ms, face minus car: −2.90 µV" in words(tab) and "t(23) = −6.03" in words(tab)
    assert len(tab.results.measures.texts) == 96 and "too small" not in words(tab) and overflow(window) == (0, 0)
    export(tab, "Measures, a row for each participant and")
    answer_file_dialog(window, tmp_path / "long.csv")
    settle(qtbot, window)
    assert len(rows_of(tmp_path / "long.csv")) == 96
    export(tab, "Measures, a row for each participant…")
    answer_file_dialog(window, tmp_path / "wide.csv")
    settle(qtbot, window)
    assert len(rows_of(tmp_path / "wide.csv")) == 24
    export(tab, "A figure")
    press(window, "Save…")
    answer_file_dialog(window, tmp_path / "erp.svg")
    assert "face (n = 24 participants)" in (tmp_path / "erp.svg").read_text("utf-8")

    plot = tab.waves._view.viewport()
    for shown, warned in (("all", True), ("collapsed", False)):
        tab.shown.select(shown)
        drag(plot, QPoint(plot.width() // 2, 40), QPoint(plot.width() * 2 // 3, 40))
        settle(qtbot, window)
        assert "110 to 150" not in words(tab) and "t(23)" in words(tab) and ("too small" in words(tab)) == warned
    assert "holds only if" in words(tab)
    tab.results.second.select("")  # the mean of one class is the very wave that is tested
    drag(plot, QPoint(plot.width() // 2, 40), QPoint(plot.width() * 3 // 4, 40))
    settle(qtbot, window)
    assert "too small" in words(tab)


def test_marks_and_settings_are_saved_and_reach_the_averages(qtbot, window, cli, real_data, tmp_path):
    source = next((real_data / "formats" / "eeglab").glob("*.set"))
    cli("import", source, "--study", tmp_path / "study", "--subject", "01", "--task", "squares")
    window.open_study(tmp_path / "study")
    view, path = window.page, next((tmp_path / "study").rglob("*.vhdr"))
    view.tabs.setCurrentWidget(review := view.review)
    settle(qtbot, window)
    review.pages.setCurrentWidget(review.components)
    press(review, "Keep it")
    settle(qtbot, window)
    assert review.components.table.texts[0][1] == "kept by you"

    view.tabs.setCurrentWidget(tab := view.averages)
    press(tab, "Cleaning…")
    field(window, "eyes").select("none")
    type_into(window, "baseline", "soon")
    press(window, "Apply")
    assert "write two numbers" in words(window)
    type_into(window, "baseline", "-100 to 0")
    press(window, "Apply")
    settle(qtbot, window)
    saved = saved_cleaning([path])
    assert (saved.eyes, saved.baseline, len(saved.overrides)) == ("none", (-0.1, 0), 1)
    kept = tab.result.n_trials("01", "square")

    view.tabs.setCurrentWidget(review)
    review.pages.setCurrentWidget(review.signal)
    settle(qtbot, window)
    plot = review.signal.plot
    box, _ = plot.box, words(review)
    QTest.mouseClick(plot, LEFT, pos=QPoint(30, round(box.top() + 2.5 * box.height() / 32)))
    span = [QPoint(round(box.left() + share * box.width()), 100) for share in (0.85, 0.9, 0.87)]
    drag(plot, *span[:2])
    assert read_file(path).info.bads == ("F3",) and "BAD_manual" in [one.label for one in read_file(path).events]
    QTest.mouseClick(plot, LEFT, pos=span[2])
    assert "BAD_manual" not in [one.label for one in read_file(path).events]
    settle(qtbot, window)
    review.pages.setCurrentWidget(review.trials)
    review.trials.label.select("square")
    QTest.mouseClick(review.trials.image, LEFT, pos=QPoint(200, round(review.trials.image.box.top()) + 1))
    view.tabs.setCurrentWidget(tab)
    settle(qtbot, window)
    assert tab.result.n_trials("01", "square") == kept - 1 and "(F3)" in tab.bar.banner.text

    press(tab, "Conditions…")
    type_into(window, "responses", "rt")
    type_into(window, "where", "response_time<0.4")
    press(window, "Apply")
    settle(qtbot, window)
    assert tab.result.classes == ["square"] and 10 < tab.result.n_trials("01", "square") < 60
    assert tab.results.behaviour.texts[0][:2] == ["01", "square"]
