"""What a decoder relies on, over the scalp and over time, for each node."""

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QWidget

from ui.desktop.plots.chart import Chart
from ui.desktop.plots.curves import Curve
from ui.desktop.plots.head_map import HeadMap
from ui.desktop.widgets.fields import Choice
from ui.desktop.widgets.frames import column, row
from ui.desktop.widgets.plot_card import plot_card

if TYPE_CHECKING:
    from erpstudio.analysis.channel_selection.results import ChannelSelection

_NOTHING = "This measure has nothing to show here"


class ImportanceView(QWidget):
    """One measure and one node at a time."""

    def __init__(self) -> None:
        super().__init__()
        self._channel_selection: ChannelSelection | None = None
        self.measure, self.node = Choice(), Choice()
        self.head = HeadMap("Electrode importance", _NOTHING)
        self.course = Chart("Importance over time", "Time (ms)", "Importance", _NOTHING, legend=False)
        for choice, name in ((self.measure, "Measure"), (self.node, "Decision")):
            choice.setToolTip(name)
            choice.currentIndexChanged.connect(self._draw)
        plots = row((plot_card("Over the scalp", self.head), 1), (plot_card("Over time", self.course), 1))
        self.setLayout(column(row((self.measure, 1), (self.node, 1)), (plots, 1)))

    def show_phase(self, channel_selection: "ChannelSelection") -> None:
        """Show one phase."""
        self._channel_selection, tree = channel_selection, channel_selection.tree
        self.measure.set_options({name: name[:1].upper() + name[1:] for name in channel_selection.measures})
        self.node.set_options({None: "All decisions", **{node: " | ".join(tree.children(node)) for node in tree.nodes}})
        self._draw()

    def _draw(self) -> None:
        assert self._channel_selection is not None
        measure = self._channel_selection.measures[self.measure.value]
        found = measure.overall if self.node.value is None else measure.nodes.get(self.node.value)
        self.head.clear()
        self.course.set_curves([])
        if found and found.channels is not None:
            self.head.set_values(self._channel_selection.ch_names, found.channels, found.measure)
        if found and found.times is not None and found.over_time is not None:
            self.course.set_labels("Time (ms)", found.measure[:1].upper() + found.measure[1:])
            self.course.set_curves([Curve(found.measure, found.times * 1e3, found.over_time)])
