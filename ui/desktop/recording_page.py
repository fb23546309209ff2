"""A recording: its live view while it runs, and its summary when it is over."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTabWidget

from erpstudio.live.config import SessionConfig
from erpstudio.live.events import Finished, LiveEvent
from erpstudio.live.session import Session
from ui.desktop.live.view import LiveView
from ui.desktop.summary import Summary


class RecordingPage(QTabWidget):
    """The tabs show only once there is a summary."""

    finished = Signal(object)

    def __init__(
        self, setup: SessionConfig, layout: bytes | None, listener: Callable[[LiveEvent], None] | None
    ) -> None:
        super().__init__(tabBarAutoHide=True, documentMode=True)
        self.session = Session(setup)
        if listener:
            self.session.subscribe(listener)
        self.result: Finished | None = None
        self.summary: Summary | None = None
        self._show(LiveView(self.session, layout))

    def _show(self, view: LiveView) -> None:
        """A view that it replaces is only hidden, since a question of its own may still be open."""
        self.clear()
        self.view = view
        self.addTab(view, "Live view, as it ended")
        view.finished.connect(self._finish)
        view.replaced.connect(self._show)

    def summarise(self, result: Finished) -> Summary:
        """Put the summary in front. It starts to write the report."""
        electrodes = self.view.model.electrodes
        good = [name for name in electrodes.names if name not in electrodes.bads]
        self.summary = Summary(self._setup_as_ended(), result, good)
        self.insertTab(0, self.summary, "Summary")
        self.setCurrentIndex(0)
        return self.summary

    def _setup_as_ended(self) -> SessionConfig:
        """Markers that were named during the run are in its protocol, and live decoding ended there."""
        setup = self.session.setup
        if self.session.protocol == setup.protocol:
            return setup
        decoding = replace(setup.decoding, mode="off")
        if self.session.protocol and setup.protocol and self.session.protocol.paradigm != setup.protocol.paradigm:
            decoding = replace(decoding, method=None, options={})
        return setup.changed(protocol=self.session.protocol, decoding=decoding)

    def _finish(self, result: Finished) -> None:
        self.result = result
        self.finished.emit(result)
