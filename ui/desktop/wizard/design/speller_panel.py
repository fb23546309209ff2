"""A P300 speller's symbols, and how they are flashed."""

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.presentation import MAX_TRIALS
from erpstudio.protocol.presenter.options import PresenterOptions
from erpstudio.protocol.speller import BACKSPACE, MAX_REPETITIONS, TARGET
from ui.desktop.widgets.fields import Fields
from ui.desktop.widgets.frames import column, form, make_shrinkable, row
from ui.desktop.widgets.text import paragraph
from ui.desktop.wizard.design.screen_preview import ScreenPreview
from ui.desktop.wizard.design.settings import symbols_in

_HOW = f"A row to a line, with | between symbols that are words. _ is a space, and {BACKSPACE} a backspace."


class SpellerPanel(QWidget):
    """Its fields are a `Design`'s."""

    def __init__(self, fields: Fields) -> None:
        super().__init__()
        self._fields = fields
        self.symbols, self.preview = QPlainTextEdit(), ScreenPreview(min_height=0)
        self.symbols.setAccessibleName("Symbols")
        self.symbols.setTabChangesFocus(True)
        self.symbols.textChanged.connect(lambda: fields.set("grid", self.symbols.toPlainText()))
        make_shrinkable(self.symbols, 50)
        most = "Of each row and column. Free spelling stops as soon as a symbol is sure"
        repetitions = fields.number("repetitions", (1, MAX_REPETITIONS, 1), " repetitions", most)
        enough = fields.check("until_calibrated", "Stop when calibrated", "After five symbols in a row were right")
        free = fields.number("free_trials", (0, MAX_TRIALS, 1), " selections")
        backspace = fields.line("backspace", "No backspace", "The symbol whose place a backspace takes", None)
        settings = form(
            ("Flashes", row((repetitions, 1), fields.check("scattered", "Scattered", "In place of rows and columns"))),
            ("Text to copy", row((fields.line("copy_text", "Random symbols"), 1), enough)),
            ("Free spelling", free),
            (f"{BACKSPACE} replaces", backspace),
            ("Pictures", fields.path("pictures", "folder", "Choose the pictures", "None; yes.png replaces yes")),
            ("Corpus", fields.path("corpus", "file", "Choose a text", "None; a text gives a character model")),
        )
        left = column((self.symbols, 1), paragraph(_HOW), settings, gap=6)
        self.setLayout(row((left, 1), (self.preview, 1), gap=16))

    def show_protocol(self, protocol: Protocol | None, options: PresenterOptions) -> None:
        """Follow a change. There is no `protocol` while the changes do not make one."""
        if self._fields.get("rows") != symbols_in(self.symbols.toPlainText()):  # or the cursor would jump
            with QSignalBlocker(self.symbols):
                self.symbols.setPlainText(self._fields.get("grid"))
        self.preview.show_class(protocol, options, TARGET)
