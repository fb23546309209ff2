"""Every electrode's averages, each drawn small at its place on the head."""

from collections.abc import Mapping, Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QPainter

from erpstudio.processing.signal import Array
from erpstudio.storage.result_tables import Table
from ui.desktop import theme
from ui.desktop.plots.base import ElectrodePlot
from ui.desktop.plots.curves import rows_path
from ui.desktop.plots.painting import RIGHT, draw_text, number, pen, round_up, text_width
from ui.desktop.plots.scalp import ScalpLayout, scalp_of

_NAME_SIZE = 0.75
_MAX_POINTS = 20_000
"""Over all the curves. A judgement, so that drawing them takes a fraction of a frame."""
_SCALE_PERCENTILE = 99.5  # of all the voltages: a judgement, so that a few outliers do not set the scale


class HeadAverages(ElectrodePlot):
    """All electrodes share one scale, which a corner shows. Each pixel is the mean of the samples under it."""

    def __init__(self) -> None:
        super().__init__("Averages on the head", "Waiting for the first trial")
        self.ch_names: tuple[str, ...] = ()
        self.means: Mapping[str, Array] = {}
        self._times: Array = np.zeros(0)
        self._colours: Mapping[str, str] = {}
        self._caption = ""

    @property
    def is_empty(self) -> bool:
        return not self.means

    def set_means(
        self,
        ch_names: Sequence[str],
        times: Array,
        means: Mapping[str, Array],
        colours: Mapping[str, str],
        caption: str = "Each",
    ) -> None:
        """Show each class's (n_channels, n_times), in volts. `caption` comes before the span of time."""
        self._caption = caption
        self.ch_names, self._times, self.means, self._colours = tuple(ch_names), times, means, colours
        self.update()

    def table(self) -> Table:
        rows = [
            (name, time * 1e3, *values)
            for name, mean in self.means.items()
            for time, values in zip(self._times, (mean.T * 1e6).tolist(), strict=True)
        ]
        return Table(("class", "time (ms)", *(f"{name} (µV)" for name in self.ch_names)), rows)

    def electrode_at(self, point: QPointF) -> str:
        row = self._arrange().row_at(point)
        return "" if row is None else self.ch_names[row]

    def describe(self, point: QPointF) -> str:
        return self.electrode_at(point)

    def _arrange(self) -> ScalpLayout:
        return scalp_of(self.ch_names).arrange(QRectF(10, 4, max(self.width() - 20, 1), max(self.height() - 22, 1)))

    def draw(self, painter: QPainter) -> None:
        look, where, times = theme.current(), self._arrange(), self._times
        where.draw_head(painter, look.border)
        height = float(where.room.min())
        width, centres = 0.92 * height, where.points
        n_points = max(min(width, _MAX_POINTS / len(self.means) / len(centres)), 8)
        step = max(int(len(times) / n_points), 1)
        thinned = {
            name: mean[:, : len(times) // step * step].reshape(len(mean), -1, step).mean(axis=2) * 1e6
            for name, mean in self.means.items()
        }
        limit = round_up(float(np.percentile(np.abs(list(thinned.values())), _SCALE_PERCENTILE)))
        lefts, zero = centres[:, 0] - width / 2, max(-times[0], 0) / (times[-1] - times[0]) * width
        painter.setPen(pen(look.border))
        corners = list(zip(lefts.tolist(), centres[:, 1].tolist(), strict=True))
        for left, y in corners:
            painter.drawLine(QLineF(left, y, left + width, y))
            painter.drawLine(QLineF(left + zero, y - height / 4, left + zero, y + height / 4))
        for name, values in thinned.items():
            x = lefts[:, None] + np.linspace(0, width, values.shape[1])
            y = centres[:, 1:] - np.clip(values / limit, -1.5, 1.5) * height / 2
            painter.strokePath(rows_path(x, y), pen(theme.colour(self._colours.get(name, "text")), 0))
        for (left, y), name in zip(corners, scalp_of(self.ch_names).short_names, strict=True):
            # A name cut short would be another electrode's.
            if height >= 24 and text_width(name, _NAME_SIZE) <= height + 6:
                draw_text(painter, QRectF(left, y - 0.6 * height, height + 6, 11), name, look.text, size=_NAME_SIZE)
        scale = f"{self._caption} from {number(round(times[0] * 1e3, -1))} to {times[-1] * 1e3:.0f} ms"
        draw_text(painter, QRectF(10, self.height() - 17, self.width() - 20, 15), scale, look.muted)
        right, bottom = self.width() - 14, self.height() - 6
        painter.setPen(pen(look.text))
        painter.drawLine(QLineF(right, bottom, right, bottom - height / 2))
        draw_text(painter, QRectF(right - 86, bottom - 11, 80, 15), f"{number(limit)} µV", look.muted, RIGHT)
