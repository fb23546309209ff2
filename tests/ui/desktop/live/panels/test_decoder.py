from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt

from erpstudio.live import events
from tests.ui.desktop.live.scripted import ScriptedSession

LEFT = Qt.MouseButton.LeftButton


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
