"""A page of continuous EEG, and a run's single trials as an image."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QImage, QMouseEvent, QPainter

from erpstudio.processing.signal import Array
from erpstudio.storage.result_tables import Table
from ui.desktop import theme
from ui.desktop.colours import faded, scale_rgb
from ui.desktop.plots.base import Plot
from ui.desktop.plots.curves import envelope, rows_path
from ui.desktop.plots.painting import CENTRE, LEFT, RIGHT, draw_text, number, pen, round_up, text_width
from ui.desktop.plots.traces import Flag

_LEFT, _TOP, _FOOT, _MIN_DRAG = 58, 16, 18, 4  # pixels
_MAX_SWING = 5  # lanes by which a trace may leave its own; a judgement
_COLOUR_PERCENTILE = 98  # of the trials' absolute voltages, at which colours saturate; a judgement


@dataclass(frozen=True)
class SignalSegment:
    """Some seconds of some channels."""

    data: Array
    before: Array | None
    """The same without the correction, drawn behind."""
    ch_names: Sequence[str]
    bads: Mapping[str, str]
    first: int
    sfreq: float
    flags: Sequence[Flag]
    lane: float
    """Volts between one channel and the next."""


class SignalPlot(Plot):
    """Click a name, click a sample, or drag over samples."""

    channel_clicked = Signal(str)
    sample_clicked = Signal(int)
    span_dragged = Signal(int, int)

    def __init__(self) -> None:
        super().__init__("Continuous EEG", "Choose a recording")
        self.page: SignalSegment | None = None
        self._drag: tuple[float, float] | None = None

    @property
    def is_empty(self) -> bool:
        return self.page is None

    @property
    def box(self) -> QRectF:
        """Where the traces are."""
        return QRectF(self.rect()).adjusted(_LEFT, _TOP, -6, -_FOOT)

    def set_page(self, page: SignalSegment | None) -> None:
        """Show other samples."""
        self.page = page
        self.update()

    def table(self) -> Table:
        page = self.page
        assert page is not None
        times = (page.first + np.arange(page.data.shape[1])) / page.sfreq
        rows = np.column_stack([times, 1e6 * page.data.T]).tolist()
        return Table(("s", *(f"{name} µV" for name in page.ch_names)), list(map(tuple, rows)))

    def describe(self, point: QPointF) -> str:
        name = self._channel_at(point)
        return f"{name}: {self.page.bads[name]}" if self.page and name in self.page.bads else ""

    def draw(self, painter: QPainter) -> None:
        assert self.page is not None
        page, box, look = self.page, self.box, theme.current()
        n, lane = page.data.shape[1], box.height() / len(page.ch_names)

        def x_of(sample: float) -> float:
            return box.left() + min(max(sample - page.first, 0), n) * box.width() / n

        for second in range(int(np.ceil(page.first / page.sfreq)), int((page.first + n - 1) / page.sfreq) + 1):
            label = QRectF(x_of(second * page.sfreq) - 25, box.bottom() + 2, 50, 14)
            draw_text(painter, label, f"{second} s", look.muted, CENTRE)
        free = 0.0
        for flag in page.flags:
            x, colour = x_of(flag.sample), theme.colour(flag.colour or "muted")
            if flag.n_samples:
                painter.fillRect(
                    QRectF(x, box.top(), x_of(flag.sample + flag.n_samples) - x, box.height()), faded(colour, 0.2)
                )
            painter.setPen(pen(faded(colour, 0.7), 0))
            painter.drawLine(QLineF(x, 2, x, box.bottom()))
            if x >= free:
                draw_text(painter, QRectF(x + 2, 0, 90, 14), flag.text, look.text, LEFT)
                free = x + min(text_width(flag.text), 90) + 2
        levels, bad = box.top() + lane * (np.arange(len(page.ch_names)) + 0.5), np.isin(page.ch_names, list(page.bads))
        for name, level in zip(page.ch_names, levels.tolist(), strict=True):
            colour = look.danger if name in page.bads else look.text
            draw_text(painter, QRectF(0, level - 7, _LEFT - 6, 14), name, colour, RIGHT, bold=name in page.bads)
        painter.setClipRect(box)
        layers = [
            (page.before, np.ones_like(bad), look.warning),
            (page.data, ~bad, look.text),
            (page.data, bad, look.danger),
        ]
        for data, rows, colour in layers:
            if data is not None and rows.any():
                shown = envelope(data[rows], step) if (step := int(n / box.width())) > 2 else data[rows]
                xs = box.left() + np.arange(shown.shape[1]) * box.width() / shown.shape[1]
                ys = levels[rows, None] - np.clip(shown / page.lane, -_MAX_SWING, _MAX_SWING) * lane
                painter.strokePath(rows_path(xs, ys), pen(colour, 0))
        if self._drag:
            painter.fillRect(
                QRectF(min(self._drag), box.top(), np.ptp(self._drag), box.height()), faded(look.danger, 0.2)
            )

    def _channel_at(self, point: QPointF) -> str:
        names = self.page.ch_names if self.page else ()
        index = int(np.floor((point.y() - self.box.top()) / self.box.height() * len(names)))
        return names[index] if point.x() < _LEFT and 0 <= index < len(names) else ""

    def _sample_at(self, x: float) -> int:
        assert self.page is not None
        share = min(max((x - self.box.left()) / self.box.width(), 0), 1)
        return self.page.first + round(share * self.page.data.shape[1])

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.page and event.button() == Qt.MouseButton.LeftButton:
            if name := self._channel_at(event.position()):
                self.channel_clicked.emit(name)
            elif self.box.contains(event.position()):
                self._drag = (event.position().x(),) * 2

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._drag:
            self._drag = (self._drag[0], event.position().x())
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._drag and self.page:
            ends, self._drag = sorted((self._drag[0], event.position().x())), None
            self.update()
            if ends[1] - ends[0] < _MIN_DRAG:
                self.sample_clicked.emit(self._sample_at(ends[0]))
            else:
                self.span_dragged.emit(*map(self._sample_at, ends))


class TrialImage(Plot):
    """A row for each trial, the first at the top. A rejected one is faded, and has a bar beside it."""

    clicked = Signal(int)
    """A row."""

    def __init__(self) -> None:
        super().__init__("Single trials", "No trial to show")
        self._data, self._times = np.empty((0, 0)), np.empty(0)
        self._tips: Sequence[str] = ()
        self._rejected: Sequence[str] = ()

    @property
    def is_empty(self) -> bool:
        return not len(self._data)

    @property
    def box(self) -> QRectF:
        """Where the image is."""
        return QRectF(self.rect()).adjusted(_LEFT, _TOP, -24, -_FOOT)

    def set_trials(self, data: Array, times: Array, tips: Sequence[str], rejected: Sequence[str]) -> None:
        """Show (n_trials, n_times) in volts."""
        self._data, self._times, self._tips, self._rejected = 1e6 * data, 1e3 * times, tips, rejected
        self.update()

    def table(self) -> Table:
        rows = [(tip, *values) for tip, values in zip(self._tips, self._data.tolist(), strict=True)]
        return Table(("trial", *(f"µV at {time:g} ms" for time in self._times)), rows)

    def _row_at(self, point: QPointF) -> int | None:
        index = int(np.floor((point.y() - self.box.top()) / self.box.height() * len(self._data)))
        return index if 0 <= index < len(self._data) else None

    def describe(self, point: QPointF) -> str:
        return "" if (index := self._row_at(point)) is None else self._tips[index]

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (index := self._row_at(event.position())) is not None:
            self.clicked.emit(index)

    def draw(self, painter: QPainter) -> None:
        box, look, n = self.box, theme.current(), len(self._data)
        limit, height = round_up(float(np.percentile(np.abs(self._data), _COLOUR_PERCENTILE))), box.height() / n
        pixels = np.ascontiguousarray(scale_rgb((self._data / limit + 1) / 2, True), dtype=np.uint8)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, False)
        painter.drawImage(box, pg.functions.ndarray_to_qimage(pixels, QImage.Format.Format_RGB888))
        for index in (index for index, reason in enumerate(self._rejected) if reason):
            top = box.top() + index * height
            painter.fillRect(QRectF(box.left(), top, box.width(), height), faded(look.panel, 0.6))
            painter.fillRect(QRectF(box.right() + 3, top, 12, max(height, 1)), faded(look.danger, 1))
        draw_text(
            painter,
            QRectF(box.left(), 0, box.width(), 14),
            f"Blue to red: −{limit:g} to {limit:g} µV",
            look.muted,
            RIGHT,
        )
        for text, y in (("Trial 1", box.top()), (str(n), box.bottom() - 14)):
            draw_text(painter, QRectF(0, y, _LEFT - 6, 14), text, look.muted, RIGHT)
        step = 100 * np.ceil(np.ptp(self._times) / 1200)
        for time in (np.arange(np.ceil(self._times[0] / step), self._times[-1] / step) * step + 0.0).tolist():
            x = box.left() + (time - self._times[0]) / np.ptp(self._times) * box.width()
            draw_text(painter, QRectF(x - 30, box.bottom() + 2, 60, 14), f"{number(time)} ms", look.muted, CENTRE)
            if time == 0:
                painter.setPen(pen(look.text, 0))
                painter.drawLine(QLineF(x, box.top(), x, box.bottom()))
