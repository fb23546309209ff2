"""One trial along a time axis, with its epochs below it."""

import math

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QBrush, QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from erpstudio.protocol.definition import Protocol
from erpstudio.protocol.preprocessing import EpochSpec
from ui.desktop import theme
from ui.desktop.plots.painting import CENTRE, draw_text, fill_rounded, number, pen, text_width
from ui.desktop.wizard.design.trial_parts import TrialPart, milliseconds, trial_parts

_MARGIN, _AXIS, _EPOCH = 22, 20, 20  # pixels
_MIN_TICK_SPACING = 70


class TrialTimeline(QWidget):
    """Jittered parts are drawn at their shortest, and hatching shows how much longer the last can be."""

    clicked = Signal(int)
    """With the index of a part."""

    def __init__(self) -> None:
        super().__init__()
        self.parts: list[TrialPart] = []
        self.current: int | None = None
        self._epochs: list[tuple[float, EpochSpec]] = []
        """Each with the time of its marker."""
        self._span = (0.0, 1.0)
        self.setAccessibleName("Timeline of one trial")
        self.setMinimumHeight(82)
        self.setMaximumHeight(110)
        theme.follow(self.update)

    def show_protocol(self, protocol: Protocol | None) -> None:
        """Draw a protocol's trial, or nothing."""
        self.parts = trial_parts(protocol) if protocol else []
        onsets = [0.0, *(part.start for part in self.parts if part.kind == "imagery")]
        self._epochs = list(zip(onsets, protocol.processing.epochs.values(), strict=False)) if protocol else []
        times = [onset + time for onset, spec in self._epochs for time in (0, spec.tmin, spec.tmax)]
        if self.parts:
            times += [self.parts[0].start, self.parts[-1].start + self.parts[-1].longest]
        self._span = (min(times), max(times)) if times else (0.0, 1.0)
        self.update()

    def select(self, index: int | None) -> None:
        """Frame the part that the preview shows."""
        self.current = index
        self.update()

    def box(self, index: int) -> QRectF:
        """Return where a part is drawn."""
        part = self.parts[index]
        return self._box(part.start, part.start + part.shortest, 1, self.height() - _AXIS - _EPOCH - 6)

    def _x(self, time: float) -> float:
        first, last = self._span
        return _MARGIN + (time - first) / (last - first) * (self.width() - 2 * _MARGIN)

    def _box(self, start: float, stop: float, top: float, height: float) -> QRectF:
        return QRectF(self._x(start), top, self._x(stop) - self._x(start), height)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for index in range(len(self.parts)):
            if self.box(index).contains(event.position()):
                self.clicked.emit(index)

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._epochs:
            return
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.parts:
                self._draw_parts(painter)
            else:
                self._draw_marker(painter)
            for onset, spec in self._epochs:
                self._draw_epoch(painter, onset, spec)
            self._draw_axis(painter)

    def _draw_parts(self, painter: QPainter) -> None:
        look, last, end = theme.current(), self.parts[-1], self.box(len(self.parts) - 1)
        jitter = self._box(last.start + last.shortest, last.start + last.longest, end.top(), end.height())
        painter.fillRect(jitter, QBrush(QColor(look.muted), Qt.BrushStyle.BDiagPattern))
        for index, part in enumerate(self.parts):
            box, shown = self.box(index), part.kind != "pause"
            fill_rounded(painter, box.adjusted(0.5, 0, -0.5, 0), look.accent if shown else look.border)
            ink, line = look.on_accent if shown else look.text, QRectF(box.left(), box.center().y(), box.width(), 15)
            draw_text(painter, line.translated(0, -15), part.name, ink, CENTRE, bold=True)
            draw_text(painter, line, part.length, ink, CENTRE)
            if index == self.current:
                painter.setPen(pen(look.text, 2))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawRoundedRect(box, 3, 3)

    def _draw_marker(self, painter: QPainter) -> None:
        look, x, bottom = theme.current(), self._x(0), self.height() - _AXIS - _EPOCH
        painter.setPen(pen(look.accent, 2))
        painter.drawLine(QPointF(x, 6), QPointF(x, bottom))
        draw_text(painter, QRectF(x + 6, 4, 200, 16), "The marker", look.accent, bold=True)

    def _draw_epoch(self, painter: QPainter, onset: float, spec: EpochSpec) -> None:
        look, top = theme.current(), self.height() - _AXIS - _EPOCH
        fill_rounded(painter, self._box(onset + spec.tmin, onset + spec.tmax, top, _EPOCH - 2), look.accent_soft)
        after = self._box(onset + max(spec.tmin, 0), onset + spec.tmax, top, _EPOCH - 2)
        draw_text(painter, after, f"Epoch {milliseconds(spec.tmin, spec.tmax)}", look.text, CENTRE)
        if spec.baseline and spec.tmin < 0:
            baseline = self._box(onset + spec.tmin, onset, top, _EPOCH - 2)
            fill_rounded(painter, baseline, look.warning_soft)
            if baseline.width() >= text_width("Baseline"):
                draw_text(painter, baseline, "Baseline", look.text, CENTRE)

    def _draw_axis(self, painter: QPainter) -> None:
        muted, (first, last), top = theme.current().muted, self._span, self.height() - _AXIS
        min_step = (last - first) * _MIN_TICK_SPACING / max(self.width(), 1)
        power = 10.0 ** math.floor(math.log10(min_step))
        step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= min_step)
        for count in range(math.ceil(first / step - 1e-9), math.floor(last / step + 1e-9) + 1):
            x = self._x(count * step)
            painter.setPen(pen(muted))
            painter.drawLine(QPointF(x, top), QPointF(x, top + 4))
            label = number(1e3 * count * step) if count else "0 ms"
            draw_text(painter, QRectF(x - 30, top + 4, 60, _AXIS - 4), label, muted, CENTRE)
