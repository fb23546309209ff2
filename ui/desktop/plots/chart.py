"""A chart of curves over two labelled axes."""

import html
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QLayout

from erpstudio.storage.result_tables import Table
from ui.desktop import theme
from ui.desktop.plots.base import Plot
from ui.desktop.plots.curves import Curve, Curves, Mark
from ui.desktop.plots.legend import Legend
from ui.desktop.plots.painting import font, number, pen, round_up
from ui.desktop.widgets.frames import column

Range = tuple[float, float]
_MIN_FILL, _PADDING = 0.6, 0.08  # shares of the y range: judgements, between a steady axis and wasted room


def fit_range(curves: Sequence[Curve], levels: Sequence[float], old: Range | None) -> Range:
    """Return a range of y for curves and levels. The old one stays while it holds them and they fill over half."""
    parts = [part for curve in curves for part in (curve.y, curve.low, curve.high) if part is not None]
    values = np.concatenate([*parts, levels])
    finite = values[np.isfinite(values)]
    low, high = float(finite.min()), float(finite.max())
    if old and old[0] <= low and high <= old[1] and high - low > _MIN_FILL * (old[1] - old[0]):
        return old
    room = _PADDING * (high - low) or 1.0
    return low - room, high + room


class _Axis(pg.AxisItem):
    """An axis with one level of well-spaced ticks."""

    whole = False

    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        spacing = abs(high - low) / max(size / (26 if self.orientation == "left" else 48), 2)
        return [(round_up(max(spacing, 1) if self.whole else spacing, (1, 2, 5, 10)), 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [number(round(value, 12) + 0.0).replace(",", "") for value in values]


class Chart(Plot):
    """Curves with bands, a legend and marks. Pointing at a name in the legend brings its curve forward."""

    picked = Signal(float)
    """The x under the pointer, while it is pressed."""

    def __init__(
        self,
        name: str,
        x_label: str,
        y_label: str,
        waiting: str = "Nothing to show yet",
        legend: bool = True,
        whole_x: bool = False,
    ) -> None:
        super().__init__(name, waiting)
        self._labels, self._has_legend = (x_label, y_label), legend
        self._y_range: Range | None = None
        self._foremost = self._pointed = ""
        self._legend, self._item = Legend(), Curves()
        axes = {side: _Axis(side) for side in ("left", "bottom")}
        axes["bottom"].whole = whole_x
        self._view = pg.PlotWidget(axisItems=axes, enableMenu=False)
        self._view.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self._view.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._view.setMouseEnabled(False, False)
        self._view.hideButtons()
        self._view.getPlotItem().layout.setContentsMargins(6, 7, 16, 4)
        self._view.addItem(self._item, ignoreBounds=True)
        self._view.viewport().installEventFilter(self)
        self._view.hide()
        self._layout = column(self._legend, (self._view, 1), gap=0)
        self._layout.setSizeConstraint(QLayout.SizeConstraint.SetNoConstraint)
        self.setLayout(self._layout)
        self._legend.pointed.connect(self._emphasise)
        theme.follow(self._restyle)

    @property
    def curves(self) -> Sequence[Curve]:
        """What is drawn."""
        return self._item.curves

    @property
    def is_empty(self) -> bool:
        return not self.curves

    def set_curves(self, curves: Sequence[Curve], marks: Sequence[Mark] = (), y_range: Range | None = None) -> None:
        """Replace all that is drawn. Unless `y_range` is given, the axis follows the curves, calmly."""
        self._item.curves = curves = [curve for curve in curves if np.isfinite(curve.y).any()]
        self.set_marks(marks)
        if self._has_legend:
            self._legend.set_entries([(c.name, c.colour, c.dashed) for c in curves])
        self._view.setVisible(bool(curves))
        if curves:
            first, last = min(curve.x.min() for curve in curves), max(curve.x.max() for curve in curves)
            room = 1.0 if first == last else 0.02 * (last - first) if any(curve.points for curve in curves) else 0.0
            self._y_range = y_range or fit_range(curves, [m.value for m in marks if m.axis == "y"], self._y_range)
            self._view.setRange(xRange=(first - room, last + room), yRange=self._y_range, padding=0)

    def set_marks(self, marks: Sequence[Mark]) -> None:
        """Replace the marks alone."""
        self._item.marks = marks
        self._item.update()

    def set_labels(self, x_label: str, y_label: str) -> None:
        """Rename the axes."""
        if (x_label, y_label) != self._labels:
            self._labels = (x_label, y_label)
            self._restyle()

    def share_legend(self, legend: Legend) -> None:
        """Follow a legend that serves several charts. This one's own then shows only in saved pictures."""
        self._legend.hide()
        legend.pointed.connect(self._emphasise)

    def save(self, path: Path) -> None:
        shared = self._legend.isHidden()
        self._show_legend(True)
        try:
            super().save(path)
        finally:
            self._show_legend(not shared)

    def _show_legend(self, shown: bool) -> None:
        self._legend.setVisible(shown)
        for _ in range(2):  # the legend learns its width first, and then asks for its height
            self._layout.activate()

    def table(self) -> Table:
        rows: list[tuple[object, ...]] = []
        for curve in self.curves:
            bands = [[None] * len(curve.x) if band is None else band for band in (curve.low, curve.high)]
            rows += [(curve.name, *row) for row in zip(curve.x, curve.y, *bands, strict=True)]
        return Table(("curve", *self._labels, "band low", "band high"), rows)

    def set_foremost(self, name: str) -> None:
        """Bring one curve forward while the legend points at none; with an empty name, none."""
        self._foremost = name
        self._emphasise(self._pointed)

    def _emphasise(self, name: str) -> None:
        self._pointed, self._item.emphasised = name, name or self._foremost
        self._item.update()

    def _restyle(self) -> None:
        look = theme.current()
        self._view.setBackground(look.panel)
        for side, text in zip(("bottom", "left"), self._labels, strict=True):
            axis = self._view.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setPen(pen(look.border))
            axis.setTextPen(pen(look.muted))
            axis.setStyle(tickFont=font(), tickLength=3, tickAlpha=255, hideOverlappingLabels=False)
            axis.label.setFont(font())
            axis.setLabel(html.escape(text), color=look.muted)
        self._view.getAxis("bottom").setHeight(2 * self.fontMetrics().height() + 2)
        self._view.getAxis("left").setWidth(46 if self._labels[1] else 32)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QMouseEvent):
            return False
        if event.buttons() & Qt.MouseButton.LeftButton:
            point = self._view.mapToScene(event.position().toPoint())
            self.picked.emit(self._view.getViewBox().mapSceneToView(point).x())
        return True
