"""The live view: it takes a session's events, and redraws a little of itself at each frame."""

from collections import deque
from typing import TYPE_CHECKING, cast

from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtGui import QKeySequence, QShowEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QMenu, QMessageBox, QWidget

from erpstudio.live.events import LiveEvent, Notice, Remapped
from erpstudio.live.priority import yield_to_urgent
from ui.desktop.live.alert_bar import AlertBar
from ui.desktop.live.arrangements import Arrangement, Layouts
from ui.desktop.live.bars import ControlBar, HealthBar
from ui.desktop.live.docks import Dock, HiddenDocks
from ui.desktop.live.model import LiveModel, Topic
from ui.desktop.live.panels import averages as average_panels
from ui.desktop.live.panels import decoder as decoder_panels
from ui.desktop.live.panels import signal as signal_panels
from ui.desktop.live.panels import speller as speller_panels
from ui.desktop.live.panels import tables as table_panels
from ui.desktop.live.panels.base import Panel
from ui.desktop.plots.base import Plot
from ui.desktop.widgets.buttons import button
from ui.desktop.widgets.frames import column, row
from ui.desktop.widgets.marker_dialog import MarkerDialog

if TYPE_CHECKING:
    from erpstudio.live.session import Session

FRAME_MS = 16  # the longest whole number that gives 60 frames a second
PANELS: dict[str, type[Panel]] = {
    "eeg": signal_panels.EegPanel,
    "spectrum": signal_panels.SpectrumPanel,
    "log": table_panels.LogPanel,
    "flicker": signal_panels.FlickerPanel,
    "grid": speller_panels.FlickerSpellerPanel,
    "averages": average_panels.AveragesPanel,
    "head": average_panels.HeadAveragesPanel,
    "trials": table_panels.TrialsPanel,
    "voltage": average_panels.VoltagePanel,
    "selection": speller_panels.SelectionPanel,
    "prediction": decoder_panels.PredictionPanel,
    "tree": decoder_panels.TreePanel,
    "confusion": decoder_panels.ConfusionPanel,
    "learning": decoder_panels.LearningPanel,
    "importance": decoder_panels.ImportancePanel,
}


_Handover = tuple[LiveModel, deque[LiveEvent]]
"""What a view passes to its successor: the model, and the queue that the session goes on filling."""


class LiveView(QWidget):
    """Make it before the session starts. The session's threads only queue events, and never wait for drawing."""

    finished = Signal(object)
    """The session's `Finished`, once every panel shows the final state."""
    replaced = Signal(object)
    """With the view that takes its place, once the markers have other classes."""

    def __init__(self, session: "Session", layout: bytes | None = None, handed: "_Handover | None" = None) -> None:
        super().__init__()
        self._session = session
        self.model, self._events = handed or (LiveModel(session.setup), deque[LiveEvent]())
        self._arrangement, self._layouts = Arrangement.of(self.model), Layouts.read(layout)
        self._placed = False
        self._hidden: list[HiddenDocks] = []
        """Groups of empty panels. The last is the first to be filled."""
        self._awaiting_paint: list[QWidget] = []
        """They wait their turn to be drawn at a new size, since all at once would stall the view."""
        self.area = QMainWindow(dockNestingEnabled=True, animated=False)
        self.area.setWindowFlags(Qt.WindowType.Widget)
        self.area.setProperty("role", "docks")
        self.area.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.docks = {name: Dock(name, PANELS[name](self.model)) for name in self._arrangement.panels}
        self._stale = list(self.docks.values())
        self._sweep = cast(signal_panels.EegPanel, self.docks["eeg"].panel).sweep
        self.controls, self.banner = ControlBar(self.model), AlertBar(self.model.alerts)
        self.health = HealthBar(self.model, self._panels_menu())
        self.markers = button("Markers…", self._name_markers, "See the markers that arrive, and name their classes")
        self.markers.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        top = row((self.controls, 1), self.markers, gap=8)
        self.setLayout(column(top, self.banner, (self.area, 1), self.health, gap=5, margins=(6, 6, 6, 2)))
        self._arrangement.apply(self.area, self.docks)
        self._connect()
        self._show_status()
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.timer = QTimer(self, interval=FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self.timer.timeout.connect(self.advance)
        self.timer.start()
        if not handed:
            session.subscribe(self._events.append)

    def _connect(self) -> None:
        self._restack = QTimer(self, singleShot=True, interval=0)
        self._restack.timeout.connect(self._show_stacks)
        for dock in self.docks.values():
            for signal in (dock.dockLocationChanged, dock.topLevelChanged, dock.visibilityChanged):
                signal.connect(self._docks_moved)
        self._sweep.marked.connect(self._session.mark_bad)
        self.controls.noted.connect(self._session.note)
        self.controls.pause.clicked.connect(self._pause_or_resume)
        self.controls.repeat.clicked.connect(self._repeat)
        self.controls.stop.clicked.connect(self.confirm_close)
        self.banner.restart_asked.connect(self._restart)

    def _panels_menu(self) -> QMenu:
        menu = QMenu(self)
        menu.addActions([dock.toggleViewAction() for dock in self.docks.values()])
        menu.addSeparator()
        reset = menu.addAction("Reset the layout", self.reset_layout)
        reset.setShortcut(QKeySequence("Ctrl+0"))
        self.addAction(reset)
        return menu

    def advance(self) -> None:
        """Draw one frame: the sweep's newest columns, the bars, and the one panel that has waited longest."""
        yield_to_urgent()
        if busy := bool(self._awaiting_paint):
            self._awaiting_paint.pop(0).setUpdatesEnabled(True)
        self._take_events()
        self._sweep.advance()
        warming_up = not self.model.has_trials  # what is slow the first time is best done now, unseen
        dock = next((dock for dock in self._stale if dock.in_view or warming_up), None)
        if dock and not (busy or self._awaiting_paint):
            self._stale.remove(dock)
            dock.panel.refresh()
        if self.model.finished and self.timer.isActive():
            self.flush()  # if a panel fails, the next frame goes on from here
            self.timer.stop()
            self.finished.emit(self.model.finished)

    def flush(self) -> None:
        """Bring every panel up to date at once, seen or not."""
        self._take_events()
        while self._awaiting_paint:
            self._awaiting_paint.pop().setUpdatesEnabled(True)
        while self._stale:
            self._stale.pop(0).panel.refresh()
        for _ in range(3):  # each round reaches one level of parents
            QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        self._sweep.advance()

    def show_error(self, text: str) -> None:
        """Tell of an unexpected error without getting in the way of the recording."""
        self._events.append(Notice("alarm", text))

    def save_layout(self) -> bytes:
        """Return where the panels are, for the next view's `layout`."""
        if not self._placed:
            return self._layouts.model_dump_json().encode()
        self._open_panels(0)
        layouts = self._layouts.serialise(self._arrangement.name, self.area)
        self._hide_empty_panels()
        return layouts

    def reset_layout(self) -> None:
        """Put every panel back where it first was."""
        self._arrangement.apply(self.area, self.docks)
        self._hide_empty_panels()
        self._show_stacks()

    def _hide_empty_panels(self) -> None:
        """Leave their room to the others until they have something to show."""
        groups = self._arrangement.empty_panels(self.model)
        self._hidden = [HiddenDocks(self.area, [self.docks[name] for name in group]) for group in groups]

    def _open_panels(self, n_left: int) -> None:
        while len(self._hidden) > n_left:
            self._hidden.pop().restore()
        self._show_stacks()

    def confirm_close(self) -> bool:
        """Stop the session if the experimenter agrees; tell whether it is now stopping or over."""
        if self.model.finished or self.model.status.is_over:
            return True
        if not self._ask("Stop the recording?", "Everything recorded so far is kept.", "Stop recording"):
            return False
        self._session.stop()
        return True

    def _ask(self, question: str, detail: str, yes: str) -> bool:
        box = QMessageBox(QMessageBox.Icon.Question, "ERP Studio", question, parent=self)
        box.setInformativeText(detail)
        agree = box.addButton(yes, QMessageBox.ButtonRole.AcceptRole)
        box.setDefaultButton(box.addButton("Carry on", QMessageBox.ButtonRole.RejectRole))
        self.finished.connect(box.reject)
        box.exec()
        box.deleteLater()
        return box.clickedButton() is agree or self.model.finished is not None

    def _take_events(self) -> None:
        for _ in range(len(self._events)):
            if isinstance(event := self._events.popleft(), Remapped):
                self._hand_over(event)
                return
            self.model.apply(event)
        changes = self.model.take_changes()
        self._stale += [d for d in self.docks.values() if d.panel.topics & changes and d not in self._stale]
        if self._hidden and len(self._hidden) > (n_empty := len(self._arrangement.empty_panels(self.model))):
            self._open_panels(n_empty)
            panels = [dock.panel for dock in self.docks.values() if dock.in_view or dock.panel in self._awaiting_paint]
            self._awaiting_paint = [self.area, *panels]
            for widget in reversed(self._awaiting_paint):
                widget.setUpdatesEnabled(False)
        if changes & {Topic.START, Topic.STATUS, Topic.LOG, Topic.ELECTRODES}:
            self._show_status()
        if Topic.START in changes:
            for dock in self.docks.values():
                for plot in dock.findChildren(Plot):
                    plot.stamp = self.model.badge

    def _hand_over(self, event: Remapped) -> None:
        """Panels are built for their classes, so a new view goes on from here."""
        self.timer.stop()
        handed, self._events = (self.model.with_protocol(event.protocol), self._events), deque()
        successor = LiveView(self._session, self.save_layout(), handed)
        for dock in self.docks.values():
            dock.hide()
        self.replaced.emit(successor)

    def _name_markers(self) -> None:
        dialog = MarkerDialog(self, self._session)
        self.finished.connect(dialog.reject)
        self.replaced.connect(dialog.reject)
        dialog.show()

    def _show_status(self) -> None:
        self.markers.setVisible(self.model.setup.presenter is None)
        self.markers.setEnabled(self.model.status.state in ("recording", "no signal"))
        for widget in (self.controls, self.banner, self.health):
            widget.refresh()

    def _docks_moved(self) -> None:
        self._restack.start()

    def _show_stacks(self) -> None:
        """Bring every dock's tabs up to date with where the docks now are."""
        docks = self.docks.values()
        for dock in docks:
            others = self.area.tabifiedDockWidgets(dock)
            dock.set_stack([one for one in docks if one is dock or (one in others and not one.isHidden())])

    def _pause_or_resume(self) -> None:
        (self._session.resume if self.model.status.state == "paused" else self._session.pause)()

    def _repeat(self) -> None:
        if self._ask("Show this run again from its first trial?", "What was recorded of it is kept.", "Repeat run"):
            self._session.repeat_run()

    def _restart(self, helper: str) -> None:
        (self._session.restart_presenter if helper == "presenter" else self._session.restart_trainer)()

    def showEvent(self, event: QShowEvent) -> None:
        if not self._placed:
            self._placed = True
            self.setFocus()
            QTimer.singleShot(0, self, self._place)

    def _place(self) -> None:
        """Lay the docks out, now that the view knows its size."""
        self._arrangement.apply(self.area, self.docks)
        self._layouts.restore(self._arrangement.name, self.area)
        self._hide_empty_panels()
        self._show_stacks()
