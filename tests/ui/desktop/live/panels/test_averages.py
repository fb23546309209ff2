import numpy as np
from PySide6.QtCore import QPoint, Qt

from tests.ui.desktop.driving import catch_up
from tests.ui.desktop.live.scripted import ScriptedSession

LEFT = Qt.MouseButton.LeftButton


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
    catch_up()
    place = QPoint(chart.width() * 5 // 6, chart.height() // 2)
    qtbot.mouseClick(chart.childAt(place), LEFT, pos=place)
    qtbot.mouseClick(head, LEFT, pos=head.position("O1").toPoint())
    view.flush()
    assert 0.5 < view.model.cursor < 0.75
    target, other = (session.averages["stimulus", name].snapshot() for name in ("target", "nontarget"))
    column = np.abs(target.times - view.model.cursor).argmin()
    np.testing.assert_allclose(head.values, (target.mean - other.mean)[:, column] * 1e6)
    assert view.docks["averages"].panel.site.currentText() == "O1"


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
