"""The panels of the spellers: the participant's grid, and the text so far."""

from PySide6.QtCore import Qt

from erpstudio.live.events import Spelling
from erpstudio.protocol.speller import BACKSPACE
from stimuli.hardware.geometry import square_positions
from ui.desktop.live.model import LiveModel, Topic
from ui.desktop.live.panels.base import Panel
from ui.desktop.phrases import percent
from ui.desktop.plots.symbol_grid import SymbolGrid
from ui.desktop.widgets.text import paragraph

_MIN_NAMED_PROBABILITY = 0.05
"""A judgement: from here the leading symbol is named, since small cells have no room for a figure."""


def selection_text(spelling: Spelling) -> str:
    """Say how far the latest selection has come."""
    stage = "Copy-spelling" if spelling.selection.cue else "Free spelling"
    if spelling.has_prior:
        stage += ", with a character model"
    if not spelling.ended:
        best, share = max(spelling.probabilities.items(), key=lambda one: one[1])
        lead = f", {BACKSPACE if best == spelling.selection.backspace else best} {percent(share)}"
        return f"{stage}: repetition {int(spelling.repetitions) + 1}{lead if share >= _MIN_NAMED_PROBABILITY else ''}"
    return f"{stage}: {spelling.symbol or 'nothing'} after {spelling.repetitions:.1f} repetitions"


def score_text(spelling: Spelling) -> str:
    """Give the accuracy and the speed, as far as they are known."""
    parts = []
    if spelling.n_cued:
        parts.append(f"{spelling.n_right} of {spelling.n_cued} cued right ({spelling.n_right / spelling.n_cued:.0%})")
    if spelling.characters_per_minute is not None:
        parts.append(f"{spelling.characters_per_minute:.1f} characters a minute")
    if spelling.calibrated and spelling.selection.cue:
        parts.append("calibration is enough")
    return " · ".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in parts)


class SelectionPanel(Panel):
    """A P300 speller's grid with its probabilities, the text, and how well and how fast it is spelled."""

    title = "Speller"
    tip = (
        "Each symbol's probability in the latest selection. What is missing from 100% is that of none being attended.\n"
        "A cued symbol is spelled before it is learned, and without a character model.\n"
        "The speed counts the characters that are left in the text, over all the time that it took."
    )
    topics = frozenset({Topic.SPELLING})

    def __init__(self, model: LiveModel) -> None:
        super().__init__(model)
        assert model.protocol.speller
        rows = model.protocol.speller.rows
        places = {symbol: (float(x), float(-y)) for y, row in enumerate(rows) for x, symbol in enumerate(row)}
        self.grid, self.figures = SymbolGrid({symbol: symbol for symbol in places}, places), paragraph()
        self.figures.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.figures.setContentsMargins(6, 0, 6, 4)
        self.body.addWidget(self.grid, 1)
        self.body.addWidget(self.figures)

    def refresh(self) -> None:
        if not (spelling := self.model.spelling):
            self.grid.set_state({}, "")
            self.figures.setText("Spelling begins when the first symbol has been learned")
            return
        cue, backspace = spelling.selection.cue, spelling.selection.backspace
        self.grid.symbols = {symbol: BACKSPACE if symbol == backspace else symbol for symbol in self.grid.symbols}
        chosen = backspace if backspace and spelling.symbol == BACKSPACE else spelling.symbol
        self.grid.set_state(spelling.probabilities, spelling.copied if cue else spelling.text, chosen, cue)
        self.figures.setText(f"{selection_text(spelling)}\n{score_text(spelling)}")


class FlickerSpellerPanel(Panel):
    """The squares where the participant sees them."""

    title = "Speller"
    tip = "The participant's grid, shaded by the latest trial's probabilities. The solid frame is the decoder's choice."
    topics = frozenset({Topic.PREDICTION, Topic.TEXT})

    def __init__(self, model: LiveModel) -> None:
        super().__init__(model)
        positions = square_positions(model.protocol)
        self.grid = SymbolGrid({name: model.symbols[name] for name in positions}, positions)
        self.body.addWidget(self.grid)

    def refresh(self) -> None:
        model, predicted, decided = self.model, self.model.shown.predicted, self.model.shown.decided
        text = model.status.spelled if model.setup.presenter else None
        # A free trial ends at its decision, so what is predicted from its whole epoch is not what was typed.
        if decided and (not predicted or decided.onset > predicted.onset or (decided.free and not predicted.label)):
            self.grid.set_state({decided.name: decided.confidence}, text, decided.name)
        elif predicted:
            self.grid.set_state(predicted.balanced_probabilities, text, predicted.predicted, predicted.label)
        else:
            self.grid.set_state({}, text)
