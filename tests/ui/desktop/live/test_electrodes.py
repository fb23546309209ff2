"""Bad, flat and reference electrodes in the live view."""

import numpy as np
import pytest
from PySide6.QtCore import QPointF
from PySide6.QtGui import QColor

from erpstudio.live import events
from tests.ui.desktop.live.scripted import ScriptedSession
from ui.desktop import theme
from ui.desktop.live.electrodes import Electrodes

CAP = ("Fz", "Cz", "Pz", "P3", "M1")


@pytest.fixture
def watched(watch):
    view = watch(session := ScriptedSession(ch_names=CAP))
    session.begin(references=("M1",))
    session.play(4)
    view.flush()
    return session, view, view.docks["eeg"].panel.sweep


def on_trace(sweep, name):
    return QPointF(sweep.width() / 2, 18 + (CAP.index(name) + 0.5) * (sweep.height() - 38) / len(CAP))


def test_a_channel_is_marked_from_its_trace_and_comes_back_once_it_is_averaged_again(watched):
    session, view, sweep = watched
    head, panel = view.docks["voltage"].panel.map, view.docks["averages"].panel
    assert (sweep.tags, head.ch_names) == ({"M1": "ref"}, CAP[:4])
    sweep.menu_at(on_trace(sweep, "Pz")).actions()[0].trigger()
    session.emit(events.BadsChanged(("Pz",)))
    view.flush()
    assert (head.ch_names, panel.site.currentText()) == (("Fz", "Cz", "P3"), "P3")
    assert (panel.counts.text(), view.health.bads.text()) == ("Averaging the run again…", "Marked bad: Pz")
    assert all(CAP.index("Pz") not in site.rows for site in view.model.electrodes.sites)

    session.emit(events.Reaveraged({}, ("Pz",), ("M1",)))
    sweep.menu_at(on_trace(sweep, "Pz")).actions()[0].trigger()
    session.emit(events.BadsChanged(()))
    view.flush()
    assert session.calls == [("mark_bad", "Pz", True), ("mark_bad", "Pz", False)]
    assert "Pz" not in head.ch_names, "its average was neither re-referenced nor judged"
    session.emit(events.Reaveraged({}, (), ("M1",)))
    view.flush()
    assert (head.ch_names, panel.site.currentText()) == (CAP[:4], "Pz")


@pytest.mark.parametrize("look", theme.THEMES)
def test_a_flat_electrode_is_red_until_it_is_marked_bad(watched, qapp, look):
    session, view, sweep = watched
    theme.apply_theme(qapp, look)
    session.emit(events.Spectrum(np.arange(9.0), np.ones((len(CAP), 9)), {"Cz": "flat"}))
    view.flush()
    label = QPointF(5, on_trace(sweep, "Cz").y()).toPoint()
    assert sweep.grab().toImage().pixelColor(label) == QColor(theme.current().alarm)
    assert view.health.dead.isVisible() and view.health.dead.text() == "▲ Cz flat"
    session.emit(events.BadsChanged(("Cz",)))
    view.flush()
    assert sweep.grab().toImage().pixelColor(label) == QColor(theme.current().panel)
    assert not view.health.dead.isVisible()


def groups(names):
    return [site.name for site in Electrodes(names).sites if len(site.rows) > 1]


def test_biosemis_sockets_lie_in_no_region():
    assert groups(("C3", "Cz", "C4", "Pz")) == ["Central (3)", "All (4)"]
    assert groups(tuple(f"{bank}{number}" for bank in "ABCD" for number in range(1, 33))) == ["All (128)"]
