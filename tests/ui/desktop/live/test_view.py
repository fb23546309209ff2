from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtWidgets import QApplication, QLabel, QPushButton

from erpstudio.live import events
from erpstudio.metrics.scores import running_score
from erpstudio.protocol.presenter.messages import Activity
from tests.ui.desktop.live.scripted import ScriptedSession
from ui.desktop import theme
from ui.desktop.live.wording import activity, trial_count

LEFT = Qt.MouseButton.LeftButton


def answer(text):
    """Press a button of the question that is about to open."""

    def press():
        box = QApplication.activeModalWidget()
        next(button for button in box.buttons() if button.text() == text).click()

    QTimer.singleShot(0, press)


def test_the_averages_are_the_sessions_in_microvolts_with_a_difference_wave(running):
    session, view = running
    row = session.ch_names.index("Pz")
    target, other = (session.averages["stimulus", name].snapshot() for name in ("target", "nontarget"))
    panel = view.docks["averages"].panel
    curves = {curve.name: curve for curve in panel.charts["stimulus"].curves}
    np.testing.assert_allclose(curves["target"].y, target.mean[row] * 1e6)
    np.testing.assert_allclose(curves["target"].high - curves["target"].y, target.sem[row] * 1e6)
    np.testing.assert_allclose(curves["target − nontarget"].y, (target.mean - other.mean)[row] * 1e6)
    assert panel.counts.text().startswith("22 kept · 2 rejected · SME")
    table = view.docks["trials"].panel.table
    assert [table.item(0, column).text() for column in (0, 1, 2, 5)] == [
        "nontarget",
        "11",
        "1",
        "1 too large; most at Fp1",
    ]


def test_the_time_cursor_drives_the_voltage_map_and_the_map_picks_the_electrode(running, qtbot):
    session, view = running
    chart, head = view.docks["averages"].panel.charts["stimulus"], view.docks["voltage"].panel.map
    qtbot.wait(5)
    place = QPoint(chart.width() * 5 // 6, chart.height() // 2)
    qtbot.mouseClick(chart.childAt(place), LEFT, pos=place)
    qtbot.mouseClick(head, LEFT, pos=head.position("O1").toPoint())
    view.flush()
    assert 0.5 < view.model.cursor < 0.75
    target, other = (session.averages["stimulus", name].snapshot() for name in ("target", "nontarget"))
    column = np.abs(target.times - view.model.cursor).argmin()
    np.testing.assert_allclose(head.values, (target.mean - other.mean)[:, column] * 1e6)
    assert view.docks["averages"].panel.site.currentText() == "O1"


def test_clicking_a_node_shows_its_map_and_its_classes(watch, qtbot):
    session = ScriptedSession("categories")
    view = watch(session)
    session.begin()
    session.play(28)
    view.flush()
    tree, panel = view.docks["tree"].panel.tree, view.docks["importance"].panel
    qtbot.mouseClick(tree, LEFT, pos=tree.boxes()["face"].center().toPoint())
    view.flush()
    expected = view.model.shown.retrained.importance["face"].channels
    np.testing.assert_allclose(panel.map.values, 100 * expected / expected.max())
    assert panel.subject.text() == "adult vs infant"
    assert [curve.name for curve in view.docks["averages"].panel.charts["stimulus"].curves] == ["adult", "infant"]
    probabilities = view.model.shown.predicted.probabilities
    assert tree.probability("face") == pytest.approx(probabilities["adult"] + probabilities["infant"])


def test_the_score_claims_no_more_than_its_interval():
    assert running_score("ab", np.array([[5, 3, 0], [2, 6, 0], [0, 0, 0]]), np.zeros(2)).verdict == "could be chance"
    assert running_score("ab", np.array([[90, 60, 0], [60, 90, 0], [0, 0, 0]]), np.zeros(2)).verdict == "above chance"


def test_a_prediction_tells_of_a_miss_a_rejection_and_free_use(running):
    session, view = running
    card, latest = view.docks["prediction"].panel.card, view.model.shown.predicted
    session.emit(replace(latest, label="target", predicted="nontarget", rejected="amplitude"))
    view.flush()
    assert card.outcome == "✗ it was target · rejected trial"
    session.emit(replace(latest, label=None))
    session.emit(events.Decided("stimulus", latest.onset, "target", 0.999, "yes", 1.6))
    view.flush()
    assert (card.outcome, card.decision) == ("free trial", "target → yes · >99% in 1.6 s")


def test_the_headline_never_has_a_lower_figure_than_a_bar_below_it(running):
    session, view = running
    card, tree = view.docks["prediction"].panel.card, view.docks["tree"].panel.tree
    odds, priors = {"nontarget": 0.81, "target": 0.19}, {"nontarget": 0.875, "target": 0.125}
    session.emit(rare := replace(view.model.shown.predicted, predicted="target", probabilities=odds, priors=priors))
    view.flush()
    assert (card.figure, card.basis) == ("62%", "As if the classes were equally common")
    assert card.shares["nontarget"] == tree.probability("nontarget") == pytest.approx(0.3785, abs=1e-3)
    session.emit(replace(rare, priors={}))
    view.flush()
    assert (card.figure, card.basis) == ("", "Chosen by the method's own rule")


def test_a_free_decision_names_its_stimulus(running):
    session, view = running
    card, latest = view.docks["prediction"].panel.card, view.model.shown.predicted
    session.emit(replace(latest, label=None, stimulus="B"))
    session.emit(events.Decided("stimulus", latest.onset, "target", 0.97, "target", 1.6, True, "A"))
    view.flush()
    assert (card.outcome, card.decision) == ("free trial of B", "target for A · 97% in 1.6 s")


def test_averages_are_not_called_trials(running):
    session, view = running
    session.emit(replace(view.model.shown.retrained, n_trials=16, averaged=True))
    view.flush()
    assert view.docks["tree"].panel.caption.text() == "auto · learned from 16 averages"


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


def test_each_flicker_frequency_is_ruled_in_its_colour(watch):
    view = watch(session := ScriptedSession("ssvep"))
    session.begin()
    session.play(3)
    view.flush()
    marks = view.docks["flicker"].panel.chart._item.marks
    ruled = {mark.text: (mark.value, mark.colour) for mark in marks if mark.until is None and not mark.short}
    assert [ruled[f"{hz}Hz"] for hz in (10, 12)] == [(hz, view.model.colours[f"{hz}Hz"]) for hz in (10, 12)]


def test_many_classes_are_drawn_as_the_selected_nodes_two_branches(watch):
    session = ScriptedSession("categories")
    view = watch(session)
    session.begin()
    session.play(42)
    view.flush()
    chart = view.docks["averages"].panel.charts["stimulus"]
    assert [curve.name for curve in chart.curves] == ["picture", "not picture"]
    view.model.select_node("human")
    view.flush()
    body, face = chart.curves
    (row,) = view.model.site.rows
    adult, infant = (session.averages["stimulus", name].snapshot() for name in ("adult", "infant"))
    np.testing.assert_allclose(face.y, (adult.mean + infant.mean)[row] / 2 * 1e6)
    np.testing.assert_allclose(face.high - face.y, np.hypot(adult.sem, infant.sem)[row] / 2 * 1e6)
    assert body.colour == view.model.colours["body"] and face.colour not in view.model.colours.values()


def test_a_speller_shows_its_letters_and_the_participants_text(watch):
    session = ScriptedSession("speller", ("Oz",))
    view = watch(session)
    session.begin()
    session.play(2)
    session.report(spelled="HI")
    view.flush()
    grid, card = view.docks["grid"].panel.grid, view.docks["prediction"].panel.card
    boxes = grid.boxes()
    assert "".join(grid.symbols[name] for name in boxes if boxes[name].top() == boxes["8Hz"].top()) == "ABCDEFGH"
    assert (grid.text, grid.cued, len(grid.probabilities)) == ("HI", "9Hz", 40)
    session.emit(events.Decided("stimulus", 99.0, "15.8Hz", 0.97, "\b", 1.5, free=True))
    view.flush()
    assert (grid.chosen, grid.probabilities, card.decision) == ("15.8Hz", {"15.8Hz": 0.97}, "← · 97% in 1.5 s")


@pytest.mark.parametrize(
    ("status", "doing", "count"),
    [
        ({"activity": None}, "The stimuli begin when the EEG and the decoder are ready", "560 trials to come"),
        ({"activity": Activity(kind="practice", number=2, total=5)}, "Practice trial 2 of 5", "560 trials to come"),
        ({"activity": Activity(kind="trials", number=1, total=4)}, "Run 1 of 4", "Trial 1 of 560"),
        (
            {"activity": Activity(kind="break", number=1, total=4, keys=("space",)), "trials_done": 140},
            "Break after run 1 of 4: waiting for the participant to press Space",
            "140 of 560 trials done",
        ),
        ({"state": "no signal"}, "Paused: waiting for the EEG", "560 trials to come"),
    ],
)
def test_the_bar_says_what_goes_on_and_what_is_waited_for(status, doing, count):
    status = replace(ScriptedSession().status, **status)
    assert (activity(status)[0], trial_count(status)) == (doing, count)
