"""Electrodes on a head: a value at each, with a scale, or a state at each, with a key."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QColor, QImage, QPainter, QPainterPath

from erpstudio.processing.channels.topography import MAX_LABELLED
from erpstudio.processing.signal import Array
from erpstudio.storage.result_tables import Table
from ui.desktop import theme
from ui.desktop.colours import faded, ink_on, scale_colour, scale_rgb
from ui.desktop.plots import painting
from ui.desktop.plots.base import ElectrodePlot
from ui.desktop.plots.painting import CENTRE, draw_dot, draw_text, number, pen, text_width
from ui.desktop.plots.scalp import Scalp, ScalpLayout, scalp_of

_NAME_SIZE = 0.8
_KEY_LINE = 16
_NO_ELECTRODE = "no electrode near"
_HATCH = 6
"""Pixels between the lines over scalp that no electrode is near."""


def _hatch(painter: QPainter, box: QRectF, spacing: int) -> None:
    """Rule a box diagonally. No colour could stand for no electrode, since each is a value on some scale."""
    width, height = box.width(), box.height()
    ends = [
        (min(reach, width), max(reach - width, 0), max(reach - height, 0), min(reach, height))
        for reach in range(spacing // 2, int(width + height), spacing)
    ]
    painter.setPen(pen(faded(theme.current().muted, 0.6), 0))
    painter.drawLines([QLineF(*end).translated(box.topLeft()) for end in ends])


class HeadMap(ElectrodePlot):
    """A head seen from above, nose up. Names show where there is room, and in tooltips always."""

    def __init__(self, name: str = "Head map", waiting: str = "Nothing to show yet") -> None:
        super().__init__(name, waiting)
        self.ch_names: tuple[str, ...] = ()
        self.values: Array | None = None
        self._caption, self._signed, self._limit = "", False, 1.0
        self._states: Sequence[str] = ()
        self._key: Mapping[str, str] = {}
        self._tips: Mapping[str, str] = {}
        self._ringed: Collection[str] = ()

    @property
    def is_empty(self) -> bool:
        return not self.ch_names

    def set_values(
        self, ch_names: Sequence[str], values: Array, caption: str, signed: bool = False, limit: float | None = None
    ) -> None:
        """Show a surface. The scale runs from zero, or if `signed` from −`limit`, to `limit`; `caption` names it."""
        self.ch_names, self.values, self._caption = tuple(ch_names), np.asarray(values, dtype=float), caption
        known = self.values[np.isfinite(self.values)]
        self._signed = signed or bool((known < 0).any())
        self._limit = limit or painting.round_up(float(np.abs(known).max(initial=0)))
        self.update()

    def prepare(self, ch_names: Sequence[str]) -> None:
        """Do ahead of time the slow part of the first surface over some electrodes."""
        if ch_names and (scalp := scalp_of(tuple(ch_names))).placed.any():
            scalp.prepare()

    def set_states(
        self,
        ch_names: Sequence[str],
        states: Sequence[str],
        key: Mapping[str, str],
        tips: Mapping[str, str] | None = None,
    ) -> None:
        """Show a disc for each electrode. `key` maps each state to a colour, or to a theme's field such as ``good``."""
        self.ch_names, self.values = tuple(ch_names), None
        self._states, self._key, self._tips = states, key, tips or {}
        self.update()

    def set_ringed(self, ch_names: Collection[str]) -> None:
        """Ring some electrodes, such as the chosen ones."""
        self._ringed = ch_names
        self.update()

    def clear(self) -> None:
        """Go back to waiting."""
        self.ch_names, self.values = (), None
        self.update()

    def position(self, name: str) -> QPointF:
        """Return where an electrode is drawn."""
        return QPointF(*self._arrange().points[self.ch_names.index(name)])

    def table(self) -> Table:
        if self.values is None:
            return Table(("electrode", "state"), list(zip(self.ch_names, self._states, strict=False)))
        return Table(("electrode", self._caption), list(zip(self.ch_names, self.values, strict=True)))

    def describe(self, point: QPointF) -> str:
        if (row := self._arrange().row_at(point)) is None:
            return ""
        name = self.ch_names[row]
        what = self._tips.get(name, self._states[row]) if self.values is None else number(self.values[row])
        return f"{name}: {what}" + ("" if self._scalp.placed[row] else "\nIts position is unknown.")

    def electrode_at(self, point: QPointF) -> str:
        row = self._arrange().row_at(point)
        return "" if row is None else self.ch_names[row]

    def draw(self, painter: QPainter) -> None:
        look, where, scalp = theme.current(), self._arrange(), self._scalp
        if self.values is None:
            where.draw_head(painter, look.muted)
            for row, state in enumerate(self._states):
                self._draw_disc(painter, where, row, QColor(self._colour(state)))
            for state, box in self._key_boxes():
                box.translate(0, self.height() - self._footer())
                draw_dot(painter, QPointF(box.left() + 4, box.center().y()), self._colour(state))
                draw_text(painter, box.adjusted(12, 0, 0, 0), state, look.muted)
            return
        values = np.nan_to_num(self.values) / self._limit
        self._draw_surface(painter, where, values)
        where.draw_head(painter, look.muted)
        for row, value in enumerate(values):
            if not scalp.placed[row] or (len(values) <= MAX_LABELLED and where.room[row] >= 26):
                self._draw_disc(painter, where, row, scale_colour(float(self._share(value)), self._signed))
            else:
                self._draw_point(painter, where, row)
        ends = (number(-self._limit if self._signed else 0), number(self._limit))
        top = self.height() - self._footer()
        if scalp.placed.all():  # in a tall panel the scale stays near the head
            top = min(top, where.centre.y() + 1.15 * where.radius * scalp.radius + 12)
        box = QRectF(4, top, self.width() - 8, painting.SCALE_HEIGHT)
        painting.draw_scale(painter, box, ends, self._caption, self._signed)
        if scalp.has_gaps:
            left = (self.width() - text_width(_NO_ELECTRODE) - 16) / 2
            swatch = QRectF(left, box.bottom() + 3, 12, 10)
            _hatch(painter, swatch, 4)
            draw_text(painter, QRectF(left + 16, box.bottom(), self.width(), _KEY_LINE), _NO_ELECTRODE, look.muted)

    @property
    def _scalp(self) -> Scalp:
        return scalp_of(self.ch_names)

    def _share(self, value: Array) -> Array:
        return value / 2 + 0.5 if self._signed else value

    def _colour(self, state: str) -> str:
        return theme.colour(self._key.get(state, "border"))

    def _key_boxes(self) -> list[tuple[str, QRectF]]:
        boxes, x, y = [], 10.0, 0
        for state in self._key:
            width = text_width(state) + 12
            if x > 10 and x + width > self.width() - 6:
                x, y = 10, y + _KEY_LINE
            boxes.append((state, QRectF(x, y, width, _KEY_LINE)))
            x += width + 10
        return boxes

    def _footer(self) -> float:
        if self.values is not None:
            return painting.SCALE_HEIGHT + 4 + (_KEY_LINE if self._scalp.has_gaps else 0)
        return max((box.bottom() + 4 for _, box in self._key_boxes()), default=0)

    def _arrange(self) -> ScalpLayout:
        return self._scalp.arrange(QRectF(self.rect()).adjusted(6, 4, -6, -self._footer() - 4))

    def _draw_surface(self, painter: QPainter, where: ScalpLayout, values: Array) -> None:
        scalp = self._scalp
        if not scalp.placed.any():
            return
        colours = scale_rgb(self._share(scalp.interpolate(values)), self._signed)
        pixels = np.dstack([colours, 255 * scalp.coverage]).astype(np.uint8, order="C")
        image = pg.functions.ndarray_to_qimage(pixels, QImage.Format.Format_RGBA8888)
        radius = where.radius * scalp.radius
        box = QRectF(where.centre.x() - radius, where.centre.y() - radius, 2 * radius, 2 * radius)
        if scalp.has_gaps:
            _hatch(painter, box, _HATCH)
        painter.drawImage(box.adjusted(0.5, 0.5, -0.5, -0.5), image)
        # Painting out the corners gives a smoother edge than clipping, and survives in SVG.
        corners = QPainterPath()
        corners.addRect(box.adjusted(-2, -2, 2, 2))
        corners.addEllipse(box.adjusted(0.5, 0.5, -0.5, -0.5))
        painter.fillPath(corners, QColor(theme.current().panel))

    def _draw_point(self, painter: QPainter, where: ScalpLayout, row: int) -> None:
        look, centre = theme.current(), QPointF(*where.points[row])
        if self.ch_names[row] in self._ringed:
            draw_dot(painter, centre, look.panel, 4)
            draw_dot(painter, centre, look.text, 2.7)
        else:
            draw_dot(painter, centre, faded(look.text, 0.45), 1.1)

    def _draw_disc(self, painter: QPainter, where: ScalpLayout, row: int, colour: QColor) -> None:
        look, name, centre = theme.current(), self._scalp.short_names[row], QPointF(*where.points[row])
        radius = min(max(0.46 * where.room[row], 2), 17)
        ringed = self.ch_names[row] in self._ringed
        draw_dot(painter, centre, look.text if ringed else look.border, radius + (2 if ringed else 0.7))
        if ringed:
            draw_dot(painter, centre, look.panel, radius + 0.5)
        draw_dot(painter, centre, colour, radius - 1 if ringed else radius)
        width = text_width(name, _NAME_SIZE)
        size = _NAME_SIZE * min((2 * radius - 1) / width, 1)
        if size >= 0.55 or radius >= 11:
            box = QRectF(centre.x() - radius - 1, centre.y() - 7, 2 * radius + 2, 14)
            draw_text(painter, box, name, ink_on(colour), CENTRE, max(size, 0.55))
