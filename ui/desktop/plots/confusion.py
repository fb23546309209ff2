"""A confusion matrix."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QImage, QPainter

from erpstudio.processing.signal import Array
from erpstudio.storage.result_tables import Table
from ui.desktop import theme
from ui.desktop.colours import ink_on, scale_colour, scale_rgb
from ui.desktop.plots.base import Plot
from ui.desktop.plots.painting import CENTRE, RIGHT, SCALE_HEIGHT, draw_dot, draw_scale, draw_text, text_width

_LINE = 12
"""The least room for a name."""


class ConfusionPlot(Plot):
    """True classes in rows and predicted ones in columns, shaded by each cell's share of its row."""

    def __init__(self, waiting: str = "Nothing to show yet") -> None:
        super().__init__("Confusion", waiting)
        self.classes: Sequence[str] = ()
        self.counts: Array = np.zeros((0, 0), dtype=int)
        self._colours: Mapping[str, str] = {}
        self._rows = "trials"

    @property
    def is_empty(self) -> bool:
        return not self.classes

    def set_counts(
        self, classes: Sequence[str], counts: Array, colours: Mapping[str, str], rows: str = "trials"
    ) -> None:
        """Show (true, predicted) counts of `rows`: trials or averages."""
        self._rows = rows
        self.classes, self.counts, self._colours = tuple(classes), np.asarray(counts), colours
        self.update()

    def table(self) -> Table:
        header = ("true class", *(f"predicted {name}" for name in self.classes))
        return Table(header, [(name, *row) for name, row in zip(self.classes, self.counts.tolist(), strict=True)])

    def describe(self, point: QPointF) -> str:
        box, n = self._matrix(), len(self.classes)
        if not box.contains(point):
            return ""
        row = min(int((point.y() - box.top()) / box.height() * n), n - 1)
        column = min(int((point.x() - box.left()) / box.width() * n), n - 1)
        count, total = self.counts[row, column], self.counts[row].sum()
        return f"{count:g} of {total:g} {self.classes[row]} {self._rows} were called {self.classes[column]}"

    def _matrix(self) -> QRectF:
        """Where the cells go. Columns are named by colour alone where their names would not fit."""
        names = min(max(map(text_width, self.classes)) + 16, 0.3 * self.width())
        height = max(self.height() - SCALE_HEIGHT - 40, 1)
        width = max(min(self.width() - names - 34, max(2.2 * height, 100)), 1)
        return QRectF((self.width() - width + names + 14) / 2, 32, width, height)

    def draw(self, painter: QPainter) -> None:
        look, box, n = theme.current(), self._matrix(), len(self.classes)
        width, height = box.width() / n, box.height() / n
        shares = self.counts / np.maximum(self.counts.sum(axis=1, keepdims=True), 1)
        # Enlarged beforehand, since a viewer of the SVG would blur the cells into each other.
        zoom = max(400 // n, 1)
        pixels = scale_rgb(shares).repeat(zoom, axis=0).repeat(zoom, axis=1)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, False)
        painter.drawImage(box, pg.functions.ndarray_to_qimage(pixels, QImage.Format.Format_RGB888))
        if height >= _LINE - 1 and width >= 16:
            for row, column in np.argwhere(self.counts).tolist():
                cell = QRectF(box.left() + column * width, box.top() + row * height, width, height)
                ink, size = ink_on(scale_colour(shares[row, column])), 1.2 if height > 40 else 0.8
                draw_text(painter, cell, f"{self.counts[row, column]:g}", ink, CENTRE, size)
        names = min(max(map(text_width, self.classes)), 0.3 * self.width() - 16)
        named_columns, every = names <= width, int(np.ceil((_LINE - 1) / height))
        for index, name in enumerate(self.classes):
            x, y = box.left() + (index + 0.5) * width, box.top() + (index + 0.5) * height
            colour = self._colours.get(name, look.muted)
            draw_dot(painter, QPointF(box.left() - 7, y), colour, min(4, 0.4 * height))
            if index % every == 0:
                draw_text(painter, QRectF(box.left() - 15 - names, y - 7, names, 14), name, look.text, RIGHT)
            if named_columns:
                draw_text(painter, QRectF(x - width / 2, box.top() - 16, width, 14), name, look.text, CENTRE)
            else:
                draw_dot(painter, QPointF(x, box.top() - 8), colour, min(4, 0.4 * width))
        caption = "Predicted class" if named_columns else "Predicted class, in the rows' order"
        draw_text(painter, QRectF(box.left(), 1, box.width(), 14), caption, look.muted, CENTRE)
        scale = QRectF(box.left(), box.bottom() + 5, box.width(), SCALE_HEIGHT)
        draw_scale(painter, scale, ("0%", "100%"), f"of the true class's {self._rows}")
        painter.translate(box.left() - names - 32, box.bottom())
        painter.rotate(-90)
        draw_text(painter, QRectF(0, 0, box.height(), 14), "True class", look.muted, CENTRE)
