"""Averages with their error bands, and a time cursor."""

from collections.abc import Sequence

from PySide6.QtCore import Signal

from erpstudio.processing.signal import Array
from ui.desktop.plots.chart import Chart
from ui.desktop.plots.curves import Curve, Mark


def wave(name: str, times: Array, mean: Array, sem: Array | None, colour: str = "", dashed: bool = False) -> Curve:
    """Turn an average in seconds and volts into a curve in ms and µV, with a band of one standard error."""
    low, high = (None, None) if sem is None else ((mean - sem) * 1e6, (mean + sem) * 1e6)
    return Curve(name, times * 1e3, mean * 1e6, colour, low, high, dashed)


class AveragesPlot(Chart):
    """Curves made by `wave`. Clicking or dragging asks for the cursor to move."""

    cursor_moved = Signal(float)
    """In seconds."""

    def __init__(self, name: str = "Averages", waiting: str = "Waiting for the first trial") -> None:
        super().__init__(name, "Time (ms)", "µV ± SEM", waiting)
        self._cursor: float | None = None
        self.picked.connect(self._pick)

    def set_waves(self, waves: Sequence[Curve], y_range: tuple[float, float] | None = None) -> None:
        """Replace the averages."""
        self.set_curves(waves, self._marks(), y_range)

    def set_cursor(self, time: float | None) -> None:
        """Show the cursor at a time in seconds, or hide it."""
        self._cursor = time
        self.set_marks(self._marks())

    def _marks(self) -> list[Mark]:
        zeros = [Mark(0), Mark(0, axis="x")]
        if self._cursor is None:
            return zeros
        return [*zeros, Mark(self._cursor * 1e3, f"{self._cursor * 1e3:.0f} ms", "x", strong=True)]

    def _pick(self, x: float) -> None:
        if self.curves:
            times = self.curves[0].x
            self.cursor_moved.emit(float(min(max(x, times[0]), times[-1])) / 1e3)
