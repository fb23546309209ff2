"""Counting another program's markers as they arrive."""

from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal

from erpstudio.live.recording.marker_watch import MarkerWatch
from erpstudio.live.recording.preview import Preview
from ui.desktop.wizard.draft import Draft
from ui.desktop.wizard.listener import Listener, wait_for


class MarkerListener(QObject):
    """Counts markers into the draft. A trigger channel needs the amplifier, which only one reader may hold."""

    changed = Signal()
    """The draft's counts changed, or `error`, or whether it is listening."""
    freed = Signal()
    """It has let go of everything that it held."""

    def __init__(self, draft: Draft, amplifier: Listener, parent: QObject) -> None:
        super().__init__(parent)
        self._draft, self._amplifier = draft, amplifier
        self._watch: MarkerWatch | None = None
        self._stopping: list[MarkerWatch] = []
        self.error = ""
        self._timer = QTimer(self, interval=200)
        self._timer.timeout.connect(self._follow)

    @property
    def listening(self) -> bool:
        """Whether it has been started, and not stopped."""
        return self._watch is not None

    @property
    def is_free(self) -> bool:
        """Whether it holds nothing."""
        return not (self._watch or self._stopping)

    def listen(self) -> None:
        """Count the chosen source's markers from nothing."""
        draft = self._draft
        released: list[MarkerWatch | Preview] = [*self.release(), *self._amplifier.release()]
        draft.marker_counts = {}
        if source := draft.choices.device.markers:
            settings = draft.source().model_copy(update={"markers": (source,)})
            self._watch = MarkerWatch(settings, partial(wait_for, released))
            self._timer.start()
        self.changed.emit()

    def release(self) -> list[MarkerWatch]:
        """Stop listening, and return the watches that may still hold a device. The counts stay."""
        if self._watch:
            self._watch.stop()
            self._stopping.append(self._watch)
            self._watch, self.error = None, ""
            self.changed.emit()
        return list(self._stopping)

    def _follow(self) -> None:
        self._stopping = [watch for watch in self._stopping if not watch.stop()]
        if self.is_free:
            self._timer.stop()
            self.freed.emit()
        elif (watch := self._watch) and (watch.counts, watch.error) != (self._draft.marker_counts, self.error):
            self._draft.marker_counts, self.error = watch.counts, watch.error
            self.changed.emit()
