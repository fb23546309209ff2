"""Drawing that the plots share: text, lines, round numbers and colour scales."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QLinearGradient, QPainter, QPen
from PySide6.QtWidgets import QApplication

from ui.desktop import theme
from ui.desktop.colours import scale_colour

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter
_ONE_LINE = Qt.TextFlag.TextDontClip.value | Qt.TextFlag.TextSingleLine.value
SMALL = 0.9
"""The size of axis labels, relative to the application's font."""
SCALE_HEIGHT = 28
"""The room that `draw_scale` needs."""


@lru_cache(maxsize=64)
def font(size: float = SMALL, bold: bool = False) -> QFont:
    """Return the application's font, scaled."""
    result = QApplication.font()
    result.setPointSizeF(result.pointSizeF() * size)
    result.setBold(bold)
    return result


@lru_cache(maxsize=4096)
def text_width(text: str, size: float = SMALL, bold: bool = False) -> float:
    """Return the room that `draw_text` needs for the whole of a text."""
    return QFontMetricsF(font(size, bold)).horizontalAdvance(text) + 2


def draw_text(
    painter: QPainter,
    box: QRectF,
    text: str,
    colour: str | QColor,
    align: Qt.AlignmentFlag = LEFT,
    size: float = SMALL,
    bold: bool = False,
) -> None:
    """Draw one line of plain text, cut short with an ellipsis if the box is too narrow."""
    painter.setFont(font(size, bold))
    painter.setPen(QColor(colour))
    if text_width(text, size, bold) - 2 > box.width():
        text = QFontMetricsF(painter.font()).elidedText(text, Qt.TextElideMode.ElideRight, box.width())
    painter.drawText(box, align.value | _ONE_LINE, text)


def pen(colour: str | QColor, width: float = 1.0, dashed: bool = False) -> QPen:
    """Return a pen. One of width 0 draws a hairline of one device pixel, which is by far the fastest."""
    return QPen(QColor(colour), width, Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)


def fill_rounded(painter: QPainter, box: QRectF, colour: str | QColor, radius: float = 3) -> None:
    """Fill a box with round corners."""
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    painter.drawRoundedRect(box, radius, radius)


def draw_dot(painter: QPainter, centre: QPointF, colour: str | QColor, radius: float = 4) -> None:
    """Fill a circle."""
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    painter.drawEllipse(centre, radius, radius)


def round_up(value: float, steps: Sequence[float] = (1, 1.5, 2, 3, 4, 5, 6, 8, 10)) -> float:
    """Return the nearest number not below `value` that reads well on a scale: one of `steps` times a power of ten."""
    if not 0 < value < math.inf:
        return 1.0
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in steps if step * power >= value * (1 - 1e-9))


def number(value: float) -> str:
    """Write a number briefly, with a true minus sign."""
    return format(value, ".3g" if abs(value) < 1000 else ",.0f").replace("-", "−")


def draw_scale(painter: QPainter, box: QRectF, ends: tuple[str, str], caption: str, signed: bool = False) -> None:
    """Draw a colour scale across a box, with its ends' values beside it and a caption below."""
    muted, margin = theme.current().muted, max(map(text_width, ends)) + 5
    width = max(min(box.width() - 2 * margin, 150), 10)
    bar = QRectF(box.center().x() - width / 2, box.top() + 3, width, 7)
    gradient = QLinearGradient(bar.topLeft(), bar.topRight())
    for share in np.linspace(0, 1, 9):
        gradient.setColorAt(share, scale_colour(share, signed))
    painter.setPen(pen(theme.current().border))
    painter.setBrush(gradient)
    painter.drawRoundedRect(bar, 2, 2)
    draw_text(painter, QRectF(bar.left() - margin, box.top(), margin - 5, 13), ends[0], muted, RIGHT)
    draw_text(painter, QRectF(bar.right() + 5, box.top(), margin - 5, 13), ends[1], muted)
    draw_text(painter, QRectF(box.left(), box.top() + 14, box.width(), 14), caption, muted, CENTRE)
