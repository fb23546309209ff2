"""The geometry of a head seen from above: where its outline and its electrodes go, in pixels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter, QPainterPath

from erpstudio.processing.channels.montage import electrode
from erpstudio.processing.channels.topography import MAX_LABELLED, Topography
from erpstudio.processing.signal import Array
from ui.desktop.plots.painting import pen

_MAX_CELL = (48.0, 32.0)
"""The most room, in pixels, for an electrode of unknown position under the head."""


class Scalp(Topography):
    """Places electrodes in a box. Those of unknown position go in rows under the head, or alone if none is known."""

    def __init__(self, ch_names: Sequence[str]) -> None:
        super().__init__(ch_names)
        self.ch_names = tuple(ch_names)
        unplaced = [name for name, placed in zip(ch_names, self.placed, strict=True) if not placed]
        shared = unplaced[0].rstrip("0123456789") if len(unplaced) > 1 else ""
        self.short_names = [
            name if len(name) <= 5 else electrode(name) or name.removeprefix(shared) or name for name in ch_names
        ]
        """For small discs: ``EEG Fp1-CPz`` is Fp1, and ``EXG Channel 3`` among its like is 3."""
        known = self.positions[self.placed]
        apart = np.linalg.norm(known[:, None] - known, axis=-1) + np.diag(np.full(len(known), np.inf))
        self._spacing = min(float(np.quantile(apart.min(axis=1), 0.25)), 0.6) if len(known) > 1 else 0.6

    def arrange(self, box: QRectF) -> "ScalpLayout":
        """Fit the head and the electrodes into a box."""
        n_unplaced = int((~self.placed).sum())
        strip = (
            box.height() if not self.placed.any() else min(0.35 * box.height(), _rows(n_unplaced, box) * _MAX_CELL[1])
        )
        outermost = self.radius + (0.13 if len(self.ch_names) <= MAX_LABELLED else 0)
        radius = max(min(box.width() / 2, (box.height() - strip) / 2) / max(outermost, 1.13), 0.0)
        centre = QPointF(box.center().x(), box.top() + (box.height() - strip) / 2)
        points = self.positions * [radius, -radius] + [centre.x(), centre.y()]
        room = np.full(len(points), max(self._spacing, 0.1) * radius)
        if n_unplaced:
            columns = min(n_unplaced, math.ceil(math.sqrt(n_unplaced * box.width() / max(strip, 1) / 1.3)))
            row, column = np.divmod(np.arange(n_unplaced), max(columns, 1))
            width, height = box.width() / max(columns, 1), strip / (row[-1] + 1)
            points[~self.placed, 0] = box.left() + (column + 0.5) * width
            points[~self.placed, 1] = box.bottom() - strip + (row + 0.5) * height
            room[~self.placed] = min(width, height)
        return ScalpLayout(centre, radius, points, room)


@dataclass
class ScalpLayout:
    """A scalp in pixels."""

    centre: QPointF
    radius: float
    points: Array
    """(n_channels, 2)."""
    room: Array
    """(n_channels,): about how far each is from its neighbours."""

    def row_at(self, point: QPointF) -> int | None:
        """Return the electrode at or near a point."""
        apart = np.hypot(*(self.points - [point.x(), point.y()]).T)
        row = int(apart.argmin())
        return row if apart[row] <= max(self.room[row] / 2, 10) else None

    def draw_head(self, painter: QPainter, colour: str) -> None:
        """Draw the outline, the nose and the ears."""
        if self.radius <= 0:
            return
        path, r = QPainterPath(), self.radius
        path.addEllipse(QPointF(), r, r)
        path.moveTo(-0.13 * r, -0.992 * r)
        path.cubicTo(-0.02 * r, -1.15 * r, 0.02 * r, -1.15 * r, 0.13 * r, -0.992 * r)
        for side in (-r, r):
            path.moveTo(0.988 * side, -0.15 * r)
            path.cubicTo(1.11 * side, -0.24 * r, 1.11 * side, 0.26 * r, 0.985 * side, 0.17 * r)
        painter.strokePath(path.translated(self.centre), pen(colour, 1.2))


@lru_cache(maxsize=8)
def scalp_of(ch_names: tuple[str, ...]) -> Scalp:
    """Return the scalp for some electrodes, which all maps of them share."""
    return Scalp(ch_names)


def _rows(n_unplaced: int, box: QRectF) -> int:
    return math.ceil(n_unplaced / max(box.width() // _MAX_CELL[0], 1))
