"""A legend that wraps over as many lines as it needs."""

from collections.abc import Sequence

from PySide6.QtCore import QEvent, QPointF, QRectF, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from ui.desktop import theme
from ui.desktop.plots.painting import CENTRE, draw_dot, draw_text, fill_rounded, pen, text_width

_LINE, _SWATCH, _GAP, _MARGIN, _MAX_LINES = 15, 14, 9, 10, 3


class Legend(QWidget):
    """Names with their colours. What does not fit in three lines is counted."""

    pointed = Signal(str)
    """The name under the pointer, or an empty string."""

    def __init__(self) -> None:
        super().__init__()
        self._entries: list[tuple[str, str, bool]] = []
        self._boxes: list[QRectF] = []
        self._pointed = self._foremost = ""
        self.setMouseTracking(True)
        self.setFixedHeight(0)

    def set_entries(self, entries: Sequence[tuple[str, str, bool]]) -> None:
        """Show a (name, colour, dashed) for each curve. An empty colour is the text's."""
        if list(entries) != self._entries:
            self._entries = list(entries)
            self._arrange()

    def set_foremost(self, name: str) -> None:
        """Mark the name whose curve is in front."""
        self._foremost = name
        self.update()

    def _arrange(self) -> None:
        self._boxes, x, line = [], float(_MARGIN), 0
        for name, _, _ in self._entries:
            width = min(_SWATCH + text_width(name), self.width() - 2 * _MARGIN)
            last = line == _MAX_LINES - 1
            if x > _MARGIN and x + width > self.width() - _MARGIN - (30 if last else 0):
                if last:
                    break
                x, line = _MARGIN, line + 1
            self._boxes.append(QRectF(x, 2 + line * _LINE, width, _LINE))
            x += width + _GAP
        self.setFixedHeight((line + 1) * _LINE + 3 if self._boxes else 0)
        self.update()

    def _point_at(self, name: str) -> None:
        if name != self._pointed:
            self._pointed = name
            self.pointed.emit(name)
            self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        pairs = zip(self._entries, self._boxes, strict=False)
        self._point_at(next((entry[0] for entry, box in pairs if box.contains(event.position())), ""))

    def leaveEvent(self, event: QEvent) -> None:
        self._point_at("")

    def paintEvent(self, event: QPaintEvent) -> None:
        look = theme.current()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for (name, colour, dashed), box in zip(self._entries, self._boxes, strict=False):
                y, ink = box.center().y(), theme.colour(colour or "text")
                if name == (self._pointed or self._foremost):
                    fill_rounded(painter, box.adjusted(-3, 0, 2, 0), look.accent_soft, 4)
                if dashed:
                    painter.setPen(pen(ink, 1.2, dashed=True))
                    painter.drawLine(QPointF(box.left(), y), QPointF(box.left() + 10, y))
                else:
                    draw_dot(painter, QPointF(box.left() + 5, y), ink)
                draw_text(painter, box.adjusted(_SWATCH, 0, 0, 0), name, look.text)
            if self._boxes and (left_out := len(self._entries) - len(self._boxes)):
                box = QRectF(self._boxes[-1].right(), self._boxes[-1].top(), 36, _LINE)
                draw_text(painter, box, f"+{left_out}", look.muted, CENTRE)
