from dataclasses import replace

from erpstudio.live.demo import demo_setup
from erpstudio.live.events import Spelling
from erpstudio.processing.trials import Selection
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
