"""EEG as on a bedside monitor: a head sweeps across, and only the columns that it passes are drawn again."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from PySide6.QtCore import QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QApplication, QMenu, QScrollBar

from erpstudio.processing.signal import Array
from erpstudio.storage.result_tables import Table
from ui.desktop import theme
from ui.desktop.colours import faded
from ui.desktop.plots.base import ElectrodePlot
from ui.desktop.plots.curves import envelope, rows_path
from ui.desktop.plots.painting import CENTRE, RIGHT, draw_text, fill_rounded, number, pen, text_width
from ui.desktop.plots.traces import BAD, MAX_SWEEP_SECONDS, REFERENCE, Flag, Traces

_TOP, _BOTTOM, _RIGHT = 18, 20, 12
_MIN_LANE = 15
_ERASED_SHARE = 0.02
"""The least share of the sweep that is wiped ahead of the head: a judgement."""
_MAX_SWING = 2.0
"""How many lanes a trace may stray from its own: a judgement, between clipping it and hiding its neighbours."""


def _is_fault(tag: str) -> bool:
    return tag not in (BAD, REFERENCE)


class SweepPlot(ElectrodePlot):
    """Shows `Traces`; call `advance` after adding to them. Each sweep starts with every trace centred on its lane."""

    marked = Signal(str, bool)
    """An electrode's name, and whether it is to be bad."""

    def __init__(self, name: str = "EEG", waiting: str = "Waiting for EEG") -> None:
        super().__init__(name, waiting)
        self.traces = Traces((), 1.0)
        self.tags: Mapping[str, str] = {}
        self.can_mark = False
        self._seconds, self._microvolts, self._all = 5.0, 100.0, False
        self._drawn = self._flagged = self._left = 0
        self._offsets: dict[int, Array] = {}
        self._scroll = QScrollBar(Qt.Orientation.Vertical, self)
        self._scroll.setAccessibleName("Electrodes shown")
        self._scroll.valueChanged.connect(self._rearrange)
        self._scroll.hide()

    @property
    def is_empty(self) -> bool:
        return not self.traces.end

    @property
    def rows(self) -> slice:
        """The electrodes in view."""
        return slice(self._scroll.value(), self._scroll.value() + self._scroll.pageStep())

    def set_traces(self, traces: Traces) -> None:
        """Show another signal."""
        self.traces, self._drawn, self._flagged, self._offsets = traces, traces.end, traces.n_flags, {}
        self._fit_names()

    def set_tags(self, tags: Mapping[str, str]) -> None:
        """Set some electrodes apart, each with a word: `BAD`, `REFERENCE`, or a fault."""
        if tags != self.tags:
            self.tags = tags
            self._fit_names()

    def menu_at(self, point: QPointF) -> QMenu:
        menu = super().menu_at(point)
        if self.can_mark and (name := self.electrode_at(point)):
            bad, first = self.tags.get(name) != BAD, menu.actions()[0]
            text = f"Mark {name} bad" if bad else f"Mark {name} good again"
            action = menu.addAction(text.replace("&", "&&"), lambda: self.marked.emit(name, bad))
            menu.insertAction(first, action)
            menu.insertSeparator(first)
        return menu

    def _fit_names(self) -> None:
        widths = [text_width(f"{name} {tag}", bold=True) for name, tag in self.tags.items()]
        self._left = round(min(max([*map(text_width, self.traces.ch_names), *widths], default=0), 110)) + 14
        self._rearrange()

    def set_view(self, seconds: float, microvolts: float, all_electrodes: bool = False) -> None:
        """Set the sweep's length, the distance between traces, and whether to squeeze all in rather than scroll."""
        self._seconds, self._microvolts, self._all = min(seconds, MAX_SWEEP_SECONDS), microvolts, all_electrodes
        self._rearrange()

    def advance(self) -> None:
        """Ask for what has changed to be drawn."""
        traces, length = self.traces, self._length
        fresh = list(traces.flags)[self._flagged - traces.n_flags :] if traces.n_flags > self._flagged else []
        if traces.end == self._drawn and not fresh:
            return
        if not self._drawn or not 0 <= traces.end - self._drawn < 0.9 * length:
            self.update()
        else:
            self._invalidate(self._drawn, traces.end)
            for flag in fresh:
                self._invalidate(flag.sample, min(flag.sample + flag.n_samples, traces.end))
            wiped = range(self._oldest(self._drawn), self._oldest(traces.end))
            if wiped:
                self._invalidate(wiped.start, wiped.stop)
            if fresh or any(flag.sample in wiped for flag in traces.flags):
                self.update(0, 0, self.width(), _TOP)
        self._drawn, self._flagged = traces.end, traces.n_flags

    def table(self) -> Table:
        traces, start = self.traces, max(self.traces.end - self._length, 0)
        texts: dict[int, list[str]] = {}
        for flag in traces.flags:
            texts.setdefault(flag.sample, []).append(flag.text)
        columns = enumerate((traces.read(start, traces.end).T * 1e6).tolist(), start)
        return Table(
            ("time (s)", "marker", *(f"{name} (µV)" for name in traces.ch_names)),
            [(sample / traces.sfreq, "; ".join(texts.get(sample, ())), *values) for sample, values in columns],
        )

    def describe(self, point: QPointF) -> str:
        near = [flag.text for flag in self._flags() if abs(self._x(flag.sample, self._area.width()) - point.x()) <= 4]
        if near or not (name := self.electrode_at(point)):
            return "\n".join(near)
        tag = self.tags.get(name, "")
        hint = f"\nRight-click to mark it {'good' if tag == BAD else 'bad'}" if self.can_mark else ""
        return f"{name} {tag}{hint}"

    @property
    def _length(self) -> int:
        return max(round(self._seconds * self.traces.sfreq), 2)

    @property
    def _area(self) -> QRect:
        return self.rect().adjusted(self._left, _TOP, -_RIGHT, -_BOTTOM)

    @property
    def _lane(self) -> float:
        return self._area.height() / self._scroll.pageStep()

    def _x(self, sample: int, width: int) -> float:
        return self._left + sample % self._length / self._length * width

    def _oldest(self, end: int) -> int:
        """It moves in steps, so that most frames draw only at the head."""
        step = max(round(_ERASED_SHARE * self._length / 2), 1)
        return max((end - self._length) // step * step + 3 * step, 0)

    def _flags(self) -> list[Flag]:
        oldest = self._oldest(self.traces.end)
        return [flag for flag in self.traces.flags if flag.sample + flag.n_samples >= oldest]

    def electrode_at(self, point: QPointF) -> str:
        names, lane = self.traces.ch_names[self.rows], math.floor((point.y() - _TOP) / self._lane)
        return names[lane] if 0 <= lane < len(names) else ""

    def _pieces(self, start: int, stop: int) -> Iterator[tuple[int, int, int]]:
        """Split a span at the right edge, into (first sample of the sweep, first place in it, place after last)."""
        start = max(start, stop - self._length)
        for origin in range(start - start % self._length, stop + 1, self._length):
            yield origin, max(start - origin, 0), min(stop - origin, self._length)

    def _invalidate(self, start: int, stop: int) -> None:
        area = self._area
        scale = area.width() / self._length
        for _, first, last in self._pieces(start, stop):
            left = area.left() + int((first - 2) * scale) - 4
            self.update(QRect(left, area.top(), int((last - first + 4) * scale) + 9, area.height()) & area)

    def _rearrange(self) -> None:
        area, total = self._area, max(len(self.traces.ch_names), 1)
        shown = total if self._all else min(max(area.height() // _MIN_LANE, 1), total)
        self._scroll.setPageStep(shown)
        self._scroll.setMaximum(total - shown)
        self._scroll.setGeometry(self.width() - _RIGHT + 1, area.top(), _RIGHT - 2, area.height())
        self._scroll.setVisible(shown < total)
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._rearrange()

    def wheelEvent(self, event: QWheelEvent) -> None:
        QApplication.sendEvent(self._scroll, event)

    def paintEvent(self, event: QPaintEvent) -> None:
        area = self._area
        if self.is_empty or area.isEmpty():
            super().paintEvent(event)
            return
        region = event.region()
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), QColor(theme.current().panel))
            if region.intersects(QRect(0, _TOP, self._left, self.height())) or event.rect().bottom() > area.bottom():
                self._draw_axes(painter)
            if event.rect().top() < _TOP:
                self._draw_flag_names(painter)
            for strip in region & area:  # type: ignore[attr-defined]
                painter.setClipRect(strip)
                self._draw_strip(painter, strip)

    def _tagged_lanes(self) -> dict[int, str]:
        names = self.traces.ch_names[self.rows] if self.tags else ()
        return {index: self.tags[name] for index, name in enumerate(names) if name in self.tags}

    def _name_box(self, index: int) -> QRectF:
        return QRectF(4, _TOP + (index + 0.5) * self._lane - 7, self._left - 10, 14)

    def _draw_axes(self, painter: QPainter) -> None:
        look, area, lane = theme.current(), self._area, self._lane
        every = math.ceil(12 / lane)
        names, tagged = self.traces.ch_names[self.rows], self._tagged_lanes()
        boxes, lowest = {}, -math.inf
        for index in tagged:  # where lanes are narrow, one name makes way for another
            boxes[index] = self._name_box(index)
            boxes[index].moveTop(max(boxes[index].top(), lowest))
            lowest = boxes[index].bottom()
        for index in range(every // 2, len(names), every):
            box = self._name_box(index)
            if not any(box.adjusted(0, 2, 0, -2).intersects(other) for other in boxes.values()):
                draw_text(painter, box, names[index], look.muted, RIGHT)
        for index, tag in tagged.items():
            box = boxes[index]
            fill_rounded(painter, box.adjusted(-1, 0, 3, 0), look.alarm if _is_fault(tag) else look.panel)
            ink = {BAD: look.muted, REFERENCE: look.accent}.get(tag, "#ffffff")
            draw_text(painter, box, f"{names[index]} {tag}", ink, RIGHT, bold=True)
        scale = f"{number(self._microvolts)} µV between traces"
        box = QRectF(area.left(), area.bottom() + 3, area.width(), 15)
        draw_text(painter, box, scale, look.muted, RIGHT)
        free = 0.0
        for second in range(math.ceil(self._seconds)):
            x = area.left() + second / self._seconds * area.width()
            if free <= x < area.right() - text_width(scale) - 20:
                draw_text(painter, QRectF(x - 15, box.top(), 30, 15), f"{second} s", look.muted, CENTRE)
                free = x + 28

    def _draw_flag_names(self, painter: QPainter) -> None:
        """Name the trials first, then the housekeeping where there is room left."""
        look, oldest, taken = theme.current(), self._oldest(self.traces.end), list[tuple[float, float]]()
        flags = [flag for flag in self.traces.flags if flag.sample >= oldest]
        # Qt is asked as little as possible: each call hands Python's lock to the processing thread.
        widths = {text: min(text_width(text), 140) for text in {flag.text for flag in flags}}
        across, right = self._area.width(), self.width()
        places = [(round(self._x(flag.sample, across)), flag) for flag in sorted(flags, key=lambda one: not one.colour)]
        for x, flag in places:
            if flag.colour:
                painter.fillRect(x - 1, 3, 3, _TOP - 3, QColor(flag.colour))
        for x, flag in places:
            width = widths[flag.text]
            left = x + 4 if x + 4 + width < right else x - 3 - width
            if not any(left < stop and left + width > start for start, stop in taken):
                painter.fillRect(QRectF(left - 1, 2, width + 2, 14), QColor(look.panel))  # over later ticks
                draw_text(painter, QRectF(left, 2, width, 14), flag.text, look.text if flag.colour else look.muted)
                taken.append((left - 4, left + width))

    def _draw_strip(self, painter: QPainter, strip: QRect) -> None:
        look, area, end = theme.current(), self._area, self.traces.end
        across = area.width()
        scale, oldest = across / self._length, self._oldest(end)
        leftmost, rightmost = strip.left() - 1, strip.right() + 1

        def rule(x: float, colour: str | QColor) -> None:
            if leftmost <= x <= rightmost:
                painter.fillRect(QRectF(round(x), area.top(), 1, area.height()), QColor(colour))

        for index, tag in self._tagged_lanes().items():
            if _is_fault(tag):
                height = min(max(self._lane, 5), 26)
                top = _TOP + (index + 0.5) * self._lane - height / 2
                painter.fillRect(QRectF(area.left(), top, across, height), faded(look.alarm, 0.3))
        for second in range(math.ceil(self._seconds)):
            rule(area.left() + second / self._seconds * area.width(), look.raised)
        for flag in self._flags():
            if flag.sample >= oldest and leftmost <= (x := self._x(flag.sample, across)) <= rightmost:
                rule(x, faded(flag.colour, 0.7) if flag.colour else look.border)
            if flag.n_samples:
                for _, first, last in self._pieces(max(flag.sample, oldest), min(flag.sample + flag.n_samples, end)):
                    span = QRectF(area.left() + first * scale, area.top(), (last - first) * scale, area.height())
                    painter.fillRect(span, faded(look.danger, 0.18))
        step = max(int(1.5 / scale), 2)
        low = int((strip.left() - 2 - area.left()) / scale // step - 1) * step
        high = int((strip.right() + 3 - area.left()) / scale // step + 2) * step
        for origin, first, last in self._pieces(oldest, end):
            self._draw_traces(painter, origin, max(-(-first // step) * step, low), min(last, high), step)
        rule(self._x(end, across) + 1, look.accent)

    def _draw_traces(self, painter: QPainter, origin: int, first: int, last: int, step: int) -> None:
        if last - first < step:
            return
        area, lane = self._area, self._lane
        data = envelope(self.traces.read(origin + first, origin + last, self.rows), step)
        swing = np.nan_to_num((data - self._offset(origin)[self.rows, None]) * (1e6 / self._microvolts))
        y = _TOP + lane * (np.arange(len(data))[:, None] + 0.5 - np.clip(swing, -_MAX_SWING, _MAX_SWING))
        x = area.left() + (first + np.arange(data.shape[1]) * step / 2) * area.width() / self._length
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, lane >= 8)
        look = theme.current()
        tagged = self._tagged_lanes()
        if len(ordinary := np.delete(y, list(tagged), axis=0)):
            painter.strokePath(rows_path(x, ordinary), pen(faded(look.text, 0.85) if lane >= 8 else look.muted, 0))
        for index, tag in tagged.items():
            own = y[index : index + 1]
            if tag == BAD:  # it keeps to its lane, so that it does not hide its neighbours
                own = np.clip(own, _TOP + index * lane, _TOP + (index + 1) * lane)
            ink = {BAD: faded(look.muted, 0.45), REFERENCE: QColor(look.accent)}.get(tag, QColor(look.danger))
            painter.strokePath(rows_path(x, own), pen(ink, 0))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)

    def _offset(self, origin: int) -> Array:
        """Each trace's level in the half second before a sweep; slow drifts would otherwise carry it off its lane."""
        if origin not in self._offsets:
            self._offsets = {key: value for key, value in self._offsets.items() if abs(key - origin) <= self._length}
            before = self.traces.read(max(origin - math.ceil(self.traces.sfreq / 2), 0), max(origin, 1))
            self._offsets[origin] = before.mean(axis=1)
        return self._offsets[origin]
