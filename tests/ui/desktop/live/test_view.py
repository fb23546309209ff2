from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QLabel, QPushButton

from erpstudio.live import events
from erpstudio.metrics.scores import running_score
from erpstudio.protocol.presenter.messages import Activity
from tests.ui.desktop.driving import answer
from ui.desktop import theme


def test_the_score_claims_no_more_than_its_interval():
    assert running_score("ab", np.array([[5, 3, 0], [2, 6, 0], [0, 0, 0]]), np.zeros(2)).verdict == "could be chance"
    assert running_score("ab", np.array([[90, 60, 0], [60, 90, 0], [0, 0, 0]]), np.zeros(2)).verdict == "above chance"


def test_the_controls_reach_the_session(running, qtbot):
    session, view = running
    view.controls.pause.click()
    session.report(state="paused")
    view.flush()
    assert view.controls.pause.text() == "Resume"
    view.controls.pause.click()
    view.controls.note.setFocus()
    qtbot.keyClicks(view.controls.note, " sneezed \r")
    assert view.focusWidget() is not view.controls.note
    answer("Repeat run")
    view.controls.repeat.click()
    assert session.calls == [("pause",), ("resume",), ("note", "sneezed"), ("repeat_run",)]


def test_closing_asks_first(running):
    session, view = running
    answer("Carry on")
    assert not view.confirm_close()
    assert not session.calls
    answer("Stop recording")
    assert view.confirm_close()
    assert session.calls == [("stop",)]


def test_the_question_goes_away_if_the_run_ends_meanwhile(running):
    session, view = running
    QTimer.singleShot(0, lambda: session.emit(events.Finished(Path("study"), None)))
    assert view.confirm_close()


def test_dead_helpers_are_offered_a_restart(running):
    session, view = running
    session.report(presenter="dead", trainer="dead")
    view.flush()
    assert [row.property("role") for row in view.banner.rows.values()] == ["alarm", "notice"]
    for row in view.banner.rows.values():
        row.findChild(QPushButton).click()
    assert session.calls == [("restart_presenter",), ("restart_trainer",)]
    session.report(presenter="running", trainer="running")
    view.flush()
    assert view.banner.isHidden()


def test_an_error_is_shown_as_plain_text_while_the_view_goes_on(running, qtbot):
    session, view = running
    view.show_error("<b>Oops</b>")
    session.play(2)
    qtbot.waitUntil(lambda: view.docks["averages"].panel.counts.text().startswith("24 kept"), timeout=30_000)
    (row,) = view.banner.rows.values()
    label = row.findChildren(QLabel)[-1]
    assert (label.text(), label.textFormat()) == ("<b>Oops</b>", Qt.TextFormat.PlainText)
    row.findChild(QPushButton).click()
    assert view.banner.isHidden()
    view.flush()
    assert "<b>Oops</b>" in view.docks["log"].panel.text.toPlainText()


def test_a_panel_that_fails_stops_neither_the_others_nor_the_end(running, qtbot, monkeypatch):
    session, view = running
    monkeypatch.setattr(view.docks["averages"].panel, "refresh", lambda: 1 / 0)
    session.play(2)
    session.emit(result := events.Finished(Path("study"), None))
    with qtbot.captureExceptions() as errors, qtbot.waitSignal(view.finished, timeout=30_000) as signal:
        pass
    assert signal.args == [result]
    assert [error[0] for error in errors] == [ZeroDivisionError]
    assert view.docks["learning"].panel.chart.curves[-1].x[-1] == 26


def test_health_is_always_in_view(running):
    session, view = running
    session.report(lost_samples=12, dropped_frames=0, disk_free=350_000_000)
    view.flush()
    labels = (view.health.lost, view.health.dropped, view.health.hits, view.health.disk)
    assert [(label.text(), label.property("role")) for label in labels] == [
        ("Lost samples 12", "warning"),
        ("Dropped frames 0", "muted"),
        ("Hit rate 94%", "muted"),
        ("Disk 350 MB free", "warning"),
    ]
    detail = view.controls.detail  # beside a long activity it loses whole parts, and is not cut in the middle
    assert detail.text().startswith("24 of 560 trials done")
    assert detail.fontMetrics().horizontalAdvance(detail.text()) <= detail.width()
    session.report(activity=Activity(kind="break", number=1, total=2))
    view.flush()
    assert detail.text().startswith("24 of 560 trials done · 15 min left")
    assert view.controls.badge.text() == "SIMULATED"
    assert {plot.stamp for dock in view.docks.values() for plot in dock.panel.plots} == {"SIMULATED"}


def test_an_open_view_follows_the_theme(running, qapp):
    chart = running[1].docks["averages"].panel.charts["stimulus"]
    theme.apply_theme(qapp, "dark")
    assert chart.grab().toImage().pixelColor(chart.width() - 3, chart.height() - 3).name() == theme.THEMES["dark"].panel
