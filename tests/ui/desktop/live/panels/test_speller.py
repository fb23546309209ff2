from dataclasses import replace

from erpstudio.live import events
from erpstudio.live.demo import demo_setup
from erpstudio.live.events import Spelling
from erpstudio.processing.trials import Selection
from tests.ui.desktop.live.scripted import ScriptedSession
from ui.desktop.live.model import LiveModel
from ui.desktop.live.panels.speller import SelectionPanel

COPYING = Spelling(Selection(1.0, "L"), {"L": 0.6}, 2.5, False, None, "HE", "", 4, 3, 6.0, True, False)


def test_the_panel_shows_the_grid_the_text_the_accuracy_and_the_speed(qtbot, tmp_path):
    model = LiveModel(demo_setup("p300-speller", tmp_path))
    qtbot.addWidget(panel := SelectionPanel(model))
    model.apply(COPYING)
    panel.refresh()
    assert (panel.grid.text, panel.grid.cued, panel.grid.probabilities) == ("HE", "L", {"L": 0.6})
    assert " ".join(panel.figures.text().split()) == (
        "Copy-spelling: repetition 3, L 60% 3 of 4 cued right (75%) · 6.0 characters a minute · calibration is enough"
    )
    free = Selection(9.0, backspace="9")
    model.apply(replace(COPYING, selection=free, ended=True, symbol="⌫", text="N", has_prior=True))
    panel.refresh()
    assert (panel.grid.text, panel.grid.chosen, panel.grid.symbols["9"]) == ("N", "9", "⌫")
    assert "with a character model" in panel.figures.text()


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
