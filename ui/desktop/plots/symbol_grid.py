"""A speller's symbols where the participant sees them, shaded by their probabilities, under the text so far."""

from collections.abc import Mapping

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QFontMetricsF, QPainter

from erpstudio.storage.result_tables import Table
from ui.desktop import theme
from ui.desktop.colours import ink_on, scale_colour
from ui.desktop.phrases import percent
from ui.desktop.plots import painting
from ui.desktop.plots.base import Plot
from ui.desktop.plots.painting import CENTRE, draw_text, fill_rounded, font, pen, text_width

_MARGIN, _TEXT_HEIGHT, _TEXT_SIZE = 10, 32, 1.5
_MAX_CELL = 96
_MIN_LABELLED_CELL = 38
"""Pixels from which a cell has its probability written under its symbol."""


class SymbolGrid(Plot):
    """The chosen symbol has a solid frame, and the one that the participant was asked for a dashed one."""

    def __init__(self, symbols: Mapping[str, str], positions: Mapping[str, tuple[float, float]]) -> None:
        """Both are by a symbol's key, such as its class. Positions run to the right and up, in any one unit."""
        super().__init__("Speller")
        self.symbols = symbols
        self.probabilities: Mapping[str, float] = {}
        self.text: str | None = None
        self.chosen: str | None = None
        self.cued: str | None = None
        places = np.array([positions[key] for key in symbols], dtype=float).reshape(-1, 2) * [1, -1]
        apart = np.abs(places[:, None] - places).max(axis=-1)
        nearest = apart[apart > 0].min() if apart.any() else 1.0
        self._places = (places - places.min(axis=0, initial=np.inf)) / nearest
        """In cells, from the top left one."""

    @property
    def is_empty(self) -> bool:
        return not self.symbols

    def set_state(
        self, probabilities: Mapping[str, float], text: str | None, chosen: str | None = None, cued: str | None = None
    ) -> None:
        """Show probabilities from 0 to 1 by key, perhaps none. Where nothing is spelled, `text` is None."""
        self.probabilities, self.text, self.chosen, self.cued = probabilities, text, chosen, cued
        self.update()

    def table(self) -> Table:
        rows = [(key, symbol, self.probabilities.get(key)) for key, symbol in self.symbols.items()]
        return Table(("name", "symbol", "probability"), rows)

    def describe(self, point: QPointF) -> str:
        key = next((key for key, box in self.boxes().items() if box.contains(point)), None)
        if key is None:
            return self.text or ""
        name = key if key == self.symbols[key] else f"{self.symbols[key]} ({key})"
        return f"{name}: {percent(self.probabilities[key])}" if key in self.probabilities else name

    def boxes(self) -> dict[str, QRectF]:
        """Return where each symbol is drawn."""
        top = 4 if self.text is None else _TEXT_HEIGHT + 8
        area = QRectF(self.rect()).adjusted(_MARGIN, top, -_MARGIN, -painting.SCALE_HEIGHT - 6)
        columns, rows = (self._places.max(axis=0) + 1).tolist()
        height = max(min(area.height() / rows, area.width() / columns, _MAX_CELL), 1)
        width = max(min(area.width() / columns, 1.5 * height), 1)
        left, top = area.center().x() - columns * width / 2, area.center().y() - rows * height / 2
        return {
            key: QRectF(left + x * width, top + y * height, width, height).adjusted(2, 2, -2, -2)
            for key, (x, y) in zip(self.symbols, self._places.tolist(), strict=True)
        }

    def minimumSizeHint(self) -> QSize:
        return QSize(200, 150)

    def draw(self, painter: QPainter) -> None:
        look, boxes = theme.current(), self.boxes()
        if self.text is not None:
            self._draw_spelled(painter, self.text)
        for key, box in boxes.items():
            self._draw_cell(painter, key, box)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for framed, frame, margin in ((self.chosen, pen(look.text, 2), 0), (self.cued, pen(look.warning, 2, True), 2)):
            if framed in boxes:
                painter.setPen(frame)
                painter.drawRoundedRect(boxes[framed].adjusted(-margin, -margin, margin, margin), 4, 4)
        caption = "Probability" + (" · dashed: the symbol asked for" if self.cued in boxes else "")
        footer = QRectF(4, self.height() - painting.SCALE_HEIGHT - 3, self.width() - 8, painting.SCALE_HEIGHT)
        painting.draw_scale(painter, footer, ("0", "100%"), caption)

    def _draw_spelled(self, painter: QPainter, text: str) -> None:
        look, box = theme.current(), QRectF(_MARGIN, 4, self.width() - 2 * _MARGIN, _TEXT_HEIGHT)
        fill_rounded(painter, box, look.raised, 5)
        box.adjust(9, 0, -9, 0)
        if not text:
            draw_text(painter, box, "Nothing spelled yet", look.muted)
            return
        metrics = QFontMetricsF(font(_TEXT_SIZE, True))
        end = metrics.elidedText(text, Qt.TextElideMode.ElideLeft, box.width() - 4)
        draw_text(painter, box, end, look.text, size=_TEXT_SIZE, bold=True)
        caret = QRectF(box.left() + metrics.horizontalAdvance(end) + 2, box.top() + 6, 2, box.height() - 12)
        fill_rounded(painter, caret, look.accent, 1)

    def _draw_cell(self, painter: QPainter, key: str, box: QRectF) -> None:
        share, symbol = self.probabilities.get(key, 0.0), self.symbols[key]
        colour = scale_colour(share)
        painter.setPen(pen(theme.current().border))
        painter.setBrush(colour)
        painter.drawRoundedRect(box, 4, 4)
        fitting = min(box.height() / 26, (box.width() - 4) / text_width(symbol, 1.0, True), 1.8)
        draw_text(painter, box, symbol, ink_on(colour), CENTRE, max(round(fitting, 1), 0.8), bold=True)
        if box.height() >= _MIN_LABELLED_CELL and share >= 0.05:
            below = QRectF(box.left(), box.bottom() - 13, box.width(), 12)
            draw_text(painter, below, percent(share), ink_on(colour), CENTRE, 0.75)
