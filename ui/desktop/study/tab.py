"""What the study view's working tabs share: the choice of data at the side, one job, and room for its results."""

import copy
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLayout, QMenu, QPushButton, QWidget

from erpstudio.errors import UserError
from erpstudio.progress import Progress
from erpstudio.protocol.class_colours import class_colours
from erpstudio.protocol.definition import Protocol
from ui.desktop import theme
from ui.desktop.plots.base import Plot
from ui.desktop.study.selection import EVERYONE, OUTSIDE, DataSelection
from ui.desktop.widgets.buttons import button, menu_button
from ui.desktop.widgets.choosing import choose
from ui.desktop.widgets.decoder_fields import MethodChoice, electrodes_field, options_field
from ui.desktop.widgets.fields import Fields
from ui.desktop.widgets.frames import card, column, form, holder, row, scrolling
from ui.desktop.widgets.guide import Steps, guide
from ui.desktop.widgets.job_bar import JobBar
from ui.desktop.widgets.protocol_fields import PROTOCOL_FILES, markers_field, protocol_options
from ui.desktop.widgets.text import paragraph

_SPLITS = {
    None: "The strictest possible",
    "participants": "Participants left out",
    "sessions": "The last session",
    "runs": "Runs left out",
    "selections": "A speller's selections left out",
    "time": "Earlier against later",
}
CHOOSE_DATA = ("Choose the data", "Take a task of this study, of everyone or of one participant, or other files.")
"""The first of a tab's steps."""
Rows = list[tuple[str, QWidget | QLayout]]


class Tab(QWidget):
    """Results stay until the work is done again, under a line that says what they came from."""

    protocol_changed = Signal(object)

    def __init__(self, selection: DataSelection) -> None:
        super().__init__()
        self.selection, self.fields, self.bar = selection, Fields(selection, self), JobBar()
        self._caption, self._badge = paragraph(), theme.label("SIMULATED", "badge")
        self._protocol: Protocol | None = None
        self._badge.hide()
        self._tasks, self._people = self.fields.choice("task", {}), self.fields.choice("who", {})
        self._protocols = self.fields.choice("protocol", {})
        self.fields.changed.connect(self._refresh)

    def action(self, text: str, work: Callable[[], object], tip: str) -> QPushButton:
        """Return the tab's main button."""
        made = button(text, work, tip, "primary", "Ctrl+Return")
        self.bar.job.running_changed.connect(made.setDisabled)
        return made

    def source_rows(self) -> Rows:
        """Return the fields that choose the files."""
        menu = QMenu(self)
        menu.addAction("Files…", partial(choose, self, "Choose EEG files", "files", self.use_files))
        menu.addAction("A folder…", partial(choose, self, "Choose a folder of EEG files", "folder", self.use_files))
        other = menu_button("Other", menu, "Files that are not in this study")
        return [("Data", row((self._tasks, 1), other, gap=6)), ("Of", self._people)]

    def data_rows(self) -> Rows:
        """Return the fields that choose the trials."""
        own = partial(choose, self, "Open a protocol", "file", self._use_protocol, kinds=PROTOCOL_FILES)
        return [
            *self.source_rows(),
            ("Protocol", row((self._protocols, 1), button("Open…", own, "A protocol in a TOML file"), gap=6)),
            ("Markers", markers_field(self.fields, "events")),
            ("Electrodes", electrodes_field(self.fields, "electrodes")),
        ]

    def method_rows(self) -> Rows:
        """Return the fields that choose one method."""
        method = MethodChoice()
        method.chosen.connect(partial(setattr, self.selection, "method"))
        self.protocol_changed.connect(lambda protocol: method.offer(protocol, self.selection.method))
        return [("Method", method), ("Options", options_field(self.fields, "options"))]

    def validation_rows(self) -> Rows:
        """Return the fields that say what to classify, how to test, and where."""
        cluster = self.fields.line("cluster", "This computer", "A Dask scheduler's address, to run the folds there")
        split = self.fields.choice("split", _SPLITS, "What is kept apart between learning and testing")
        tip = "Average each participant's trials first. This is an easier task than the single trials of a live run"
        window = "The part of each epoch that the decoder reads, in ms, such as 0 to 800. The epochs end there"
        return [
            ("Window", self.fields.line("window", "To decode, such as 0 to 800 ms", window)),
            ("Classify", self.fields.check("averages", "Averages, not single trials", tip)),
            ("Test on", split),
            ("Run on", cluster),
        ]

    def lay_out(self, rows: Rows, buttons: list[QWidget], results: QLayout, purpose: str, steps: Steps = ()) -> None:
        """Put the fields and buttons at the side, and the results beside them. `steps` show until there are any."""
        settings = scrolling(holder(column(form(*rows), None)))
        theme.set_role(settings.widget() or settings, "panel")
        side = card("", (settings, 1), row(*buttons, None, gap=6))
        side.setFixedWidth(330)
        self._caption.setText(purpose)
        head = row((self._caption, 1), self._badge)
        self._results, self._guide = scrolling(holder(results)), card("", (guide("No results yet", steps), 1))
        main = column(head, self.bar, (self._guide, 1), (self._results, 1), gap=6)
        self.setLayout(row(side, (main, 1), margins=(12, 10, 12, 12)))
        self.show_results(not steps)

    def show_results(self, shown: bool = True) -> None:
        """Show the results, or else the steps that lead to them."""
        self._guide.setVisible(not shown)
        self._results.setVisible(shown)

    def start(self, what: str, work: Callable[[DataSelection, Progress], Any], show: Callable[[Any], object]) -> None:
        """Do work on the selection as it is now. Its result has `warnings` and `simulated`."""
        selection = copy.copy(self.selection)

        def finish(result: Any) -> None:
            self._caption.setText(selection.describe())
            self._badge.setVisible(result.simulated)
            for plot in self.findChildren(Plot):
                plot.stamp = "SIMULATED" if result.simulated else ""
            self.bar.banner.say(result.warnings)
            self.show_results()
            show(result)

        self.bar.job.start(what, partial(work, selection), finish)

    def add_to_caption(self, text: str) -> None:
        """Say more of how the results came about."""
        self._caption.setText(f"{self._caption.text()}. {text}")

    def colours(self, classes: Collection[str]) -> dict[str, str]:
        """Return the colours that these classes had while they were recorded, even if some others are absent."""
        known = self._protocol.classes if self._protocol else {}
        return class_colours(known, classes)

    def showEvent(self, event: QShowEvent) -> None:
        self._protocol = None  # another tab may have chosen another method
        self._refresh("")

    def _refresh(self, path: str) -> None:
        selection = self.selection
        if path not in ("", "task", "who", "protocol"):
            return
        if selection.who not in selection.people():
            selection.who = EVERYONE
        self._tasks.set_options(selection.tasks() or {"": "No runs yet"})
        self._people.set_options(selection.people())
        self._protocols.set_options({"": "As recorded", **protocol_options(selection.protocol, brief=True)})
        self.fields.refresh()
        try:
            protocol = selection.experiment()[0]
        except UserError:  # said when the work is asked for
            return
        if protocol != self._protocol:
            self._protocol = protocol
            self.protocol_changed.emit(protocol)

    def use_files(self, *paths: Path) -> None:
        """Work on files that are not in the study."""
        self.selection.outside = paths
        self.fields.set("task", OUTSIDE)

    def _use_protocol(self, path: Path) -> None:
        self.fields.set("protocol", str(path))
