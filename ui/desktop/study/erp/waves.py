"""The grand averages, on which a measurement window can be dragged."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QMouseEvent

from ui.desktop.plots.averages import AveragesPlot
from ui.desktop.plots.curves import Mark

_MIN_DRAG = 5
"""Pixels. A shorter movement is a click."""


class WavesPlot(AveragesPlot):
    """A click moves the cursor, and a drag chooses a window."""

    window_dragged = Signal(float, float)
    """In seconds."""

    def __init__(self, name: str, waiting: str) -> None:
        self._window: tuple[float, float] | None = None
        self._clusters: Sequence[tuple[float, float]] = ()
        self._pressed: tuple[float, float] | None = None
        super().__init__(name, waiting)

    def set_spans(self, window: tuple[float, float] | None, clusters: Sequence[tuple[float, float]] = ()) -> None:
        """Show the measurement window, and the times of significant clusters."""
        self._window, self._clusters = window, clusters
        self.set_marks(self._marks())

    def _marks(self) -> list[Mark]:
        spans = [(*span, True) for span in self._clusters] + ([(*self._window, False)] if self._window else [])
        return super()._marks() + [Mark(1e3 * a, axis="x", strong=bar, until=1e3 * b) for a, b, bar in spans]

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not (isinstance(event, QMouseEvent) and self.curves):
            return False
        point, times = event.position(), self.curves[0].x
        x = self._view.getViewBox().mapSceneToView(self._view.mapToScene(point.toPoint())).x()
        time = round(float(np.clip(x, times[0], times[-1]))) / 1e3
        if event.type() == QEvent.Type.MouseButtonPress and event.button() == Qt.MouseButton.LeftButton:
            self._pressed = (point.x(), time)
        elif self._pressed:
            dragged, window = abs(point.x() - self._pressed[0]) >= _MIN_DRAG, sorted((self._pressed[1], time))
            if dragged:
                self.set_spans((window[0], window[1]), self._clusters)
            if event.type() == QEvent.Type.MouseButtonRelease:
                self._pressed = None
                if dragged:
                    self.window_dragged.emit(*window)
                else:
                    self.cursor_moved.emit(time)
        return True
