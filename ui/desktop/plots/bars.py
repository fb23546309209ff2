"""Shares as named horizontal bars."""

import math
from collections.abc import Mapping

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from erpstudio.storage.result_tables import Table
from ui.desktop import theme
from ui.desktop.phrases import percent
from ui.desktop.plots.base import Plot
from ui.desktop.plots.painting import RIGHT, draw_text, fill_rounded, text_width

_MIN_ROW, _MAX_ROW = 12, 24


def draw_bar(painter: QPainter, box: QRectF, name: str, share: float, colour: str, name_width: float) -> None:
    """Draw a name, a bar from 0 to 100% and its figure in one row."""
    look, figure = theme.current(), text_width(">99%")
    draw_text(painter, QRectF(box.left(), box.top(), name_width, box.height()), name, look.text)
    draw_text(painter, box, percent(share), look.muted, RIGHT)
    track = QRectF(
        box.left() + name_width + 4, box.center().y() - 3.5, max(box.width() - name_width - figure - 6, 1), 7
    )
    fill_rounded(painter, track, look.raised)
    track.setWidth(max(track.width() * share, 2))
    fill_rounded(painter, track, colour)


class BarsPlot(Plot):
    """A bar for each name, in as many columns as they need."""

    def __init__(self, name: str, measure: str, waiting: str = "Nothing to show yet") -> None:
        super().__init__(name, waiting)
        self._measure = measure
        self.shares: Mapping[str, float] = {}
        self._colours: Mapping[str, str] = {}

    @property
    def is_empty(self) -> bool:
        return not self.shares

    def set_shares(self, shares: Mapping[str, float], colours: Mapping[str, str]) -> None:
        """Show values from 0 to 1, in the order given."""
        self.shares, self._colours = shares, colours
        self.update()

    def table(self) -> Table:
        return Table(("name", self._measure), list(self.shares.items()))

    def describe(self, point: QPointF) -> str:
        found = (name for name, box in self._boxes().items() if box.contains(point))
        return next((f"{name}: {percent(self.shares[name])}" for name in found), "")

    def _boxes(self) -> dict[str, QRectF]:
        room = max(self.height() - 28, _MIN_ROW)
        columns = math.ceil(len(self.shares) / (room // _MIN_ROW))
        rows = math.ceil(len(self.shares) / columns)
        width, height = (self.width() - 10) / columns, min(room / rows, _MAX_ROW)
        return {
            name: QRectF(10 + index // rows * width, 22 + index % rows * height, width - 10, height)
            for index, name in enumerate(self.shares)
        }

    def draw(self, painter: QPainter) -> None:
        look, longest = theme.current(), max(map(text_width, self.shares))
        draw_text(painter, QRectF(10, 2, self.width() - 20, 15), self._measure, look.muted)
        for name, box in self._boxes().items():
            colour = self._colours.get(name, look.accent)
            draw_bar(painter, box, name, self.shares[name], colour, min(longest, 0.5 * box.width()))
