"""Curves with bands, and marks across them, as a pyqtgraph item."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QPainter, QPainterPath, QTransform

from erpstudio.processing.signal import Array
from ui.desktop import theme
from ui.desktop.colours import faded
from ui.desktop.plots.painting import LEFT, RIGHT, draw_dot, draw_text, pen, text_width

_MAX_THICK_CURVES = 4
"""More curves than this are drawn thinner, with fainter bands: a judgement."""
_MAX_ANTIALIASED = 160
"""Corners of a band. A judgement: with more, smooth edges take most of a chart's time, and hardly show."""


@dataclass(frozen=True)
class Curve:
    """A line, and perhaps a band around it. Its colour is ``#rrggbb`` or a theme's field."""

    name: str
    x: Array
    y: Array
    colour: str = "text"
    low: Array | None = None
    high: Array | None = None
    dashed: bool = False
    points: bool = False


@dataclass(frozen=True)
class Mark:
    """A line across the plot at one value of x or y, such as chance."""

    value: float
    text: str = ""
    axis: str = "y"
    colour: str = ""
    _: KW_ONLY
    strong: bool = False
    short: bool = False
    """Only a tick at the foot of the plot."""
    until: float | None = None
    """The end of a span of x, which is shaded or, if `strong`, underlined by a bar."""


def envelope(data: Array, step: int) -> Array:
    """Keep the lowest and highest of every `step` columns, in the order they trend, so that no peak is lost."""
    bins = data[..., : data.shape[-1] // step * step].reshape(*data.shape[:-1], -1, step)
    low, high, rising = bins.min(axis=-1), bins.max(axis=-1), bins[..., -1] >= bins[..., 0]
    return np.stack([np.where(rising, low, high), np.where(rising, high, low)], axis=-1).reshape(*data.shape[:-1], -1)


def rows_path(x: Array, y: Array) -> QPainterPath:
    """Make one path of a line for each row of `y`, which is much faster to draw than a path for each."""
    joined = np.ones(y.shape, dtype=np.int32)
    joined[:, -1] = 0
    path: QPainterPath = pg.arrayToQPath(np.broadcast_to(x, y.shape).ravel(), y.ravel(), joined.ravel(), False)
    return path


def draw_line(painter: QPainter, path: QPainterPath, colour: str, thick: bool) -> None:
    """Stroke a long path. On a screen it is made of hairlines, which Qt draws far faster than a wide line."""
    if painter.paintEngine().type() != painter.paintEngine().Type.Raster:
        painter.strokePath(path, pen(colour, 1.6 if thick else 1))
        return
    shifts = [(0.0, -0.35), (0.0, 0.35), (0.45, 0.0)] if thick else [(0.0, 0.0)]
    if painter.device().devicePixelRatioF() > 1:
        shifts += [(0.0, 0.0), (-0.45, 0.0)] if thick else [(0.35, 0.35)]
    for shift in shifts:
        painter.strokePath(path.translated(*shift), pen(colour, 0))


class Curves(pg.GraphicsObject):
    """Fills its view box with curves, thinned to the pixels that there are."""

    def __init__(self) -> None:
        super().__init__()
        self.curves: Sequence[Curve] = ()
        self.marks: Sequence[Mark] = ()
        self.emphasised = ""

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewRangeChanged(self) -> None:
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: object) -> None:
        to_pixels = painter.worldTransform()
        box = to_pixels.mapRect(self.boundingRect())
        painter.setWorldTransform(QTransform())
        few = len(self.curves) <= _MAX_THICK_CURVES
        front = [curve for curve in self.curves if curve.name == self.emphasised]
        for curve in front or self.curves:
            if band := _band(curve, to_pixels, box.width()):
                painter.setRenderHint(QPainter.RenderHint.Antialiasing, band.elementCount() <= _MAX_ANTIALIASED)
                painter.fillPath(band, faded(theme.colour(curve.colour or "text"), 0.2 if few or front else 0.09))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._draw_marks(painter, to_pixels, box)
        for curve in self.curves:
            painter.setOpacity(0.33 if front else 1)
            _draw_curve(painter, curve, to_pixels, box.width(), few)
        painter.setOpacity(1)
        for curve in front:
            _draw_curve(painter, curve, to_pixels, box.width(), True)

    def _draw_marks(self, painter: QPainter, to_pixels: QTransform, box: QRectF) -> None:
        look, free, labels = theme.current(), -np.inf, {}
        for mark in sorted(self.marks, key=lambda mark: mark.value):
            at, width = to_pixels.map(QPointF(mark.value, mark.value)), text_width(mark.text)
            x, y = round(at.x()) + 0.5, round(at.y()) + 0.5
            if mark.until is not None:
                span = QRectF(x, box.top(), max(to_pixels.map(QPointF(mark.until, 0)).x() - x, 2), box.height())
                span.setTop(box.bottom() - 5 if mark.strong else box.top())
                painter.fillRect(span, faded(look.text, 1 if mark.strong else 0.1))
                continue
            colour = mark.colour or (look.accent if mark.strong else look.muted if mark.text else look.border)
            painter.setPen(pen(colour, dashed=bool(mark.text) and not mark.strong))
            if mark.axis == "y":
                painter.drawLine(QLineF(box.left(), y, box.right(), y))
                draw_text(painter, QRectF(box.left(), y + 1, box.width() - 4, 14), mark.text, look.muted, RIGHT)
                continue
            painter.drawLine(QLineF(x, box.bottom() - 10 if mark.short else box.top(), x, box.bottom()))
            left = x + 3 if x + 3 + width < box.right() else x - 3 - width
            if mark.text and left >= free:
                labels[mark] = QRectF(left, box.top(), width, 14)
                free = left + width
        for mark, label in labels.items():
            painter.fillRect(label, faded(look.panel, 0.85))
            draw_text(painter, label, mark.text, look.text, LEFT)


def _path(x: Array, y: Array, to_pixels: QTransform) -> QPainterPath:
    path: QPainterPath = pg.arrayToQPath(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
    return to_pixels.map(path)


def _draw_curve(painter: QPainter, curve: Curve, to_pixels: QTransform, width: float, thick: bool) -> None:
    x, y, colour = curve.x, curve.y, theme.colour(curve.colour or "text")
    if (step := int(2 * len(x) / max(width, 1))) > 2:
        x, y = envelope(x, step), envelope(y, step)
    if curve.dashed:
        painter.strokePath(_path(x, y, to_pixels), pen(colour, 0, dashed=True))
    else:
        draw_line(painter, _path(x, y, to_pixels), colour, thick)
    if curve.points or len(x) == 1:
        for point in zip(x.tolist(), y.tolist(), strict=True):
            draw_dot(painter, to_pixels.map(QPointF(*point)), colour, 2.5)


def _band(curve: Curve, to_pixels: QTransform, width: float) -> QPainterPath | None:
    if curve.low is None or curve.high is None:
        return None
    known = np.isfinite(curve.low) & np.isfinite(curve.high)
    if known.sum() < 2:
        return None
    starts = np.arange(0, known.sum(), max(int(3 * known.sum() / max(width, 1)), 1))
    x = curve.x[known][starts]
    low, high = np.minimum.reduceat(curve.low[known], starts), np.maximum.reduceat(curve.high[known], starts)
    return _path(np.concatenate([x, x[::-1]]), np.concatenate([low, high[::-1]]), to_pixels)
