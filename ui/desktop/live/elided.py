"""A label that gives way when room is short."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QLabel, QSizePolicy

from ui.desktop.plots.base import plain_tip


class ElidedLabel(QLabel):
    """One line of plain text. Where it is cut short, its tooltip has the whole."""

    def __init__(self, role: str = "", right: bool = False, centre: bool = False) -> None:
        super().__init__()
        self.whole = ""
        side = Qt.AlignmentFlag.AlignRight if right else Qt.AlignmentFlag.AlignLeft
        self.setAlignment((Qt.AlignmentFlag.AlignHCenter if centre else side) | Qt.AlignmentFlag.AlignVCenter)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def set_text(self, text: str) -> None:
        """Replace the text."""
        if text != self.whole:
            self.whole = text
            self._elide()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._elide()

    def _elide(self) -> None:
        line = " ".join(self.whole.splitlines())
        self.setText(self.fontMetrics().elidedText(line, Qt.TextElideMode.ElideRight, self.width()))
        self.setToolTip(plain_tip(self.whole) if self.text() != line else "")
