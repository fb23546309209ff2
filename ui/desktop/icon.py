"""The application's icon: an ERP on a rounded square."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QLinearGradient, QPainter, QPainterPath, QPen

_WAVE = ((12, 60), (22, 60), (31, 51), (41, 74), (60, 24), (77, 63), (88, 59))
"""The turning points, on a square of 100."""


def icon_image(size: int) -> QImage:
    """Draw the icon. It needs neither a display nor an application."""
    image = QImage(size, size, QImage.Format.Format_ARGB32_Premultiplied)
    image.fill(Qt.GlobalColor.transparent)
    shade = QLinearGradient(0, 0, 100, 100)
    shade.setColorAt(0, QColor("#5b6af0"))
    shade.setColorAt(1, QColor("#2f3596"))
    wave = QPainterPath(QPointF(*_WAVE[0]))
    for x, y in _WAVE[1:]:
        last = wave.currentPosition()
        middle = (last.x() + x) / 2
        wave.cubicTo(middle, last.y(), middle, y, x, y)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(size / 100, size / 100)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(shade)
        painter.drawRoundedRect(QRectF(2, 2, 96, 96), 22, 22)
        painter.strokePath(wave, QPen(QColor("white"), 6, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap))
    return image
